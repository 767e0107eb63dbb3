"""Lists the public surface of whichever Wearline is on the Python path.

Run on a release, it writes tests/data/7ac1b18/surface.toml; CONTRIBUTING.md says how.
"""

import argparse
import ast
import dataclasses
import dis
import inspect
import json
import os
import re
import shlex
import tempfile
import textwrap
import threading
import typing
import urllib.request
from collections import defaultdict
from contextlib import chdir, closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import typer

from compatibility import bench
from compatibility.bench import SAMPLES, run, run_json
from support import EXAMPLES, eventually
from support.servers import Lab

Listing = dict[str, set[str]]  # each subject's members

JSON_COMMANDS = [
    "wearline assess examples/bench.csv --tj T1",
    "wearline assess examples/bench.csv --tj T1 --model all",
    "wearline assess examples/day.csv --converter converter.toml",
    "wearline assess examples/day.csv --converter examples/converters/plant-100kw.toml",
    "wearline backtest --ledger ledger --at 2020-10-15",
    "wearline calibrate examples/field/modules.csv",
    "wearline calibrate --ledger ledger",
    "wearline compare examples/replay/release.rec examples/replay/release.rec --tj T1",
    "wearline device examples/devices/made-up-igbt.xml",
    "wearline drift examples/degradation.csv --threshold +5%",
    "wearline drift examples/degradation.csv --threshold +5% --score",
    "wearline fit examples/lives.csv",
    "wearline fit-model examples/models/cycling.csv",
    "wearline fleet --ledger ledger",
    "wearline fleet roof --ledger ledger",
    "wearline losses converter.toml power_w=150000 ambient_c=25",
    "wearline map examples/peyghami/half-bridge.toml --sink 60 --points 5",
    "wearline margin --stress normal:mean=900,deviation=60 --strength normal:mean=1200,deviation=90",
    "wearline models",
    "wearline plan --ledger ledger --planned-cost 2000 --failure-cost 12000",
    "wearline records --ledger ledger",
    "wearline system examples/systems/cooling-tree.xml examples/systems/cooling-data.xml --mission 100",
    "wearline system examples/systems/handbooks.toml",
    "wearline system examples/systems/repair.toml --simulate 100",
    "wearline system examples/systems/spare-leg.toml",
    "wearline what-if examples/day.csv --converter converter.toml --derate 0.9",
    "wearline zth examples/devices/zth.csv",
    "wearline-edge status roof.toml",
    "wearline-edge status store.json",
]
_BOARD_RUNNER = "wearline_edge.ports.micropython.runner"
_API_ANSWERS = ["fleet", "converters", "converters/roof", "converters/roof/history", "records"]


def python_objects() -> dict[str, object]:
    """The public names, those of the MicroPython examples, and what the pytest fixtures give."""
    import wearline
    from wearline_edge.wear.models import find_model
    from wearline_edge.wear.odometer import Odometer
    from wearline_sim.testing.broker import Broker
    from wearline_sim.testing.fixtures import Agent, Controller, Run

    found = {f"wearline.{name}": getattr(wearline, name) for name in wearline.__all__}
    return found | {
        "wearline.life_model().cycles_to_failure": type(
            wearline.life_model("cips08-infineon")
        ).cycles_to_failure,
        "wearline_edge.wear.models.find_model": find_model,
        "wearline_edge.wear.odometer.Odometer": Odometer.__init__,
        "wearline_edge.wear.odometer.Odometer.feed_block": Odometer.feed_block,
        "wearline_edge.wear.odometer.Odometer.reading": Odometer.reading,
        "wearline_agent": Agent,
        "wearline_agent.count()": Run,
        "wearline_broker": Broker,
        "wearline_controller": Controller,
    }


def signatures() -> dict[str, str]:
    found = {f"{_BOARD_RUNNER}.run": _board_signature()}
    for name, thing in python_objects().items():
        if inspect.isfunction(thing):
            found[name] = _signature(thing)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            if name.startswith("wearline."):  # users do not build what a fixture gives
                found[name] = _signature(thing)
            for method, function in inspect.getmembers(thing, inspect.isroutine):
                if not method.startswith("_") and function.__module__.startswith("wearline"):
                    found[f"{name}.{method}"] = _signature(function)
    return found


def _board_signature() -> str:
    """From the source, since only MicroPython can import that module."""
    module = ast.parse(Path(find_spec(_BOARD_RUNNER).origin).read_text())
    (function,) = (each for each in module.body if getattr(each, "name", "") == "run")
    for each in function.args.args:
        each.annotation = None
    return f"({ast.unparse(function.args)})"


def _signature(function) -> str:
    """Without annotations and `self`. A default that is no literal is written as `...`."""
    parameters = []
    for each in inspect.signature(function).parameters.values():
        default = each.default
        try:
            ast.literal_eval(repr(default))
        except (ValueError, SyntaxError):
            default = each.empty if default is each.empty else ...
        if each.name != "self":
            parameters.append(each.replace(annotation=each.empty, default=default))
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def names() -> Listing:
    import wearline
    from wearline_sim import plugin

    options = mock.Mock()
    plugin.pytest_addoption(options)
    found = {
        "wearline": set(wearline.__all__),
        "pytest fixtures": {name for name in vars(plugin) if name.startswith("wearline_")},
        "pytest options": {call.args[0] for call in options.getgroup().addoption.call_args_list},
    }
    for name, thing in python_objects().items():
        if inspect.isclass(thing):
            found[name] = _attributes(thing)
        elif inspect.isfunction(thing) and thing.__module__.startswith("wearline."):
            with suppress(NameError):  # a type that is imported only for the type checker
                result = typing.get_type_hints(thing).get("return")
                kinds = typing.get_args(result) or [result]
                own = [kind for kind in kinds if kind.__module__.startswith("wearline.")]
                found[f"{name}()"] = set().union(*map(_attributes, own))
    return {name: members for name, members in found.items() if members}


def _attributes(kind: type) -> set[str]:
    found = set()
    for base in kind.__mro__:
        if base.__module__.startswith("wearline"):
            found |= {*vars(base), *inspect.get_annotations(base)}
            if inspect.isfunction(base.__init__) and not dataclasses.is_dataclass(base):
                steps = dis.get_instructions(base.__init__)
                found |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return {name for name in found if not name.startswith(("_", "model_config"))}


def flags() -> Listing:
    from wearline_edge.ports.cpython.cli import _parser

    return {
        **_typer_flags("wearline", _command_of("wearline")),
        **_argparse_flags("wearline-edge", _parser()),
        **_typer_flags("wearline-sim", _command_of("wearline-sim")),
        **_typer_flags("wearline-sim record", _command_of("wearline-sim", "record")),
    }


def _command_of(*words: str):
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        run(*words)
    return typer.main.get_command(call.call_args.args[0])


def _typer_flags(name: str, command) -> Listing:
    found = {name: set()}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for number, each in enumerate(arguments, 1):
        found[name].add(f"argument {number}")
        if each.nargs != 1:
            found[name].add(f"argument {number}, repeated")
    for each in (each for each in command.params if each not in arguments):
        for flag in (*each.opts, *each.secondary_opts):
            found[name].add(flag if each.is_flag else f"{flag} VALUE")
            if each.multiple:
                found[name].add(f"{flag}, repeated")
            if each.envvar:
                found[name].add(f"{flag} from {each.envvar}")
    for word, below in getattr(command, "commands", {}).items():
        found |= _typer_flags(f"{name} {word}", below)
    return found


def _argparse_flags(name: str, parser: argparse.ArgumentParser) -> Listing:
    found = {name: set()}
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for word, below in action.choices.items():
                found |= _argparse_flags(f"{name} {word}", below)
        elif not action.option_strings:
            found[name].add(f"argument {action.dest}")
        for flag in action.option_strings:
            found[name].add(flag if action.nargs == 0 else f"{flag} VALUE")
    return found


def json_keys(command: str, folder: Path) -> Listing:
    """`folder` holds the unpacked samples."""
    (folder / "examples").symlink_to(EXAMPLES)
    with chdir(folder):
        return _keys(run_json(*shlex.split(command)), "top")


def _keys(value: object, path: str) -> Listing:
    """The keys of each object, by its path. The entries of a list are taken together."""
    found = defaultdict(set)
    below = []
    if isinstance(value, dict) and value:
        found[path] = set(value)
        below = [(each, f"{path}.{key}".removeprefix("top.")) for key, each in value.items()]
    elif isinstance(value, list):
        below = [(each, f"{path}[]") for each in value]
    for each, its_path in below:
        for subject, keys in _keys(each, its_path).items():
            found[subject] |= keys
    return dict(found)


def service(folder: Path) -> dict[str, Listing]:
    """What a host on the sample ledger, and one of its agents, show to others."""
    from wearline_sim.testing.broker import running_broker

    with running_broker() as broker, _influxdb() as (url, lines), closing(Lab(folder)) as lab:
        places = ["--ledger", folder / "ledger", "--influx-url", url, "--influx-database", "fleet"]
        run("wearline", "rebuild", *places)
        host = lab.start(
            "wearline", "serve", *places, "--broker", broker.url, "--http", "127.0.0.1:0"
        )
        host.await_output("subscribed")
        bench.feed_agent(lab, folder / "roof.toml", bench.roof_line(bench.ROOF_SAMPLES), broker.url)
        eventually(lambda: any(line.startswith("wearline_host") for line in lines))
        found = {"http": _http(re.search(r"the page is at (\S+)/", host.output)[1])}
        host.stop()
        found["mqtt"] = {"topics": {topic for topic, _ in broker.messages}}
        for topic, payload in broker.messages:
            if payload.startswith(b"{"):
                found["mqtt"] |= _keys(json.loads(payload), topic)
        login = broker.url.replace("//", "//host@")
        found["secrets"] = {"variables": _secrets_read(login, places)}
    return found | {"influxdb": _points(lines)}


def _secrets_read(broker_url: str, options: list[object]) -> set[str]:
    """A host reads its secrets before it refuses the page's address; a client, as it is made."""
    from wearline_edge.ports.cpython.broker import broker_from_url, make_client

    with mock.patch.object(os.environ, "get", wraps=os.environ.get) as get:
        run("wearline", "serve", *options, "--broker", broker_url, "--http", "no:port", code=2)
        make_client(broker_from_url(broker_url))
    asked = (call.args[0] for call in get.call_args_list)
    return {name for name in asked if re.match("WEARLINE_.*(TOKEN|PASSWORD)", name)}


@contextmanager
def _influxdb():
    """Yields the address of a stand-in that takes every write, and the lines that it took."""
    lines = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            lines.extend(self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines())
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", lines
        server.shutdown()


def _points(lines: list[str]) -> Listing:
    """InfluxDB refuses a field whose type changes, so the type is part of the promise."""
    found = defaultdict(set)
    for line in lines:
        series, fields, _ = re.sub(r'"(\\.|[^"])*"', '""', line).replace("\\ ", "_").split(" ")
        measurement, *tags = series.split(",")
        found[measurement] |= {f"tag {tag.partition('=')[0]}" for tag in tags}
        for name, value in (field.split("=") for field in fields.split(",")):
            kinds = {'"': "string", "e": "boolean", "i": "integer"}  # by the last character
            found[measurement].add(f"{kinds.get(value[-1], 'float')} {name}")
    return dict(found)


def _http(url: str) -> Listing:
    def get(path: str) -> str:
        with urllib.request.urlopen(url + path, timeout=30) as response:
            return response.read().decode()

    found = {"metrics": set(re.findall(r"(?m)^wearline_\w+", get("/metrics"))), "routes": set()}
    for path, methods in json.loads(get("/api/openapi.json"))["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            queries = [each for each in operation.get("parameters", []) if each["in"] == "query"]
            found["routes"] |= {route, *(f"{route}?{each['name']}" for each in queries)}
    for path in ("/health", *(f"/api/{path}" for path in _API_ANSWERS)):
        found |= _keys(json.loads(get(path)), path)
    return found


def _toml(table: str, entries: Listing | dict[str, str]) -> str:
    lines = [f"[{table}]"]
    for subject, members in sorted(entries.items()):
        if isinstance(members, str):
            lines.append(f"{json.dumps(subject)} = {json.dumps(members)}")
            continue
        words = ", ".join(json.dumps(each).replace(" ", "\0") for each in sorted(members))
        line = f"{json.dumps(subject)} = [{words}]"
        rows = textwrap.wrap(
            line, 110, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        lines += [row.replace("\0", " ") for row in rows]
    return "\n".join(lines) + "\n"


def main() -> None:
    tables = {"names": names(), "signatures": signatures(), "flags": flags()}
    for command in JSON_COMMANDS:
        with tempfile.TemporaryDirectory() as name:
            keys = json_keys(command, bench.unpack_samples(Path(name)))
        tables[f"json.{json.dumps(command)}"] = keys
    with tempfile.TemporaryDirectory() as name:
        tables |= service(bench.unpack_samples(Path(name)))
    head = "# The public surface of commit 7ac1b18, from tests/compatibility/surface.py. Do not edit.\n"
    text = "\n".join([head, *(_toml(table, entries) for table, entries in tables.items())])
    (SAMPLES / "surface.toml").write_text(text)


if __name__ == "__main__":
    main()
