"""`wearline configure`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from wearline_edge.wear.models import DEFAULT_MODEL

from ..errors import InputError
from . import options

_INPUT = "Input (standard input by default)"


def configure(
    converter: options.ConverterFile,
    name: Annotated[
        str | None, Option(help="The converter's name in the fleet.", show_default="the file's")
    ] = None,
    serial: Annotated[str | None, Option(metavar="PORT", rich_help_panel=_INPUT)] = None,
    topic: Annotated[
        str | None, Option(help="Samples come by MQTT.", rich_help_panel=_INPUT)
    ] = None,
    tcp: Annotated[str | None, Option(metavar="HOST[:PORT]", rich_help_panel=_INPUT)] = None,
    sunspec: Annotated[
        bool, Option("--sunspec", help="Poll SunSpec, not lines.", rich_help_panel=_INPUT)
    ] = False,
    broker: Annotated[
        str | None, Option(metavar="URL", help="mqtt://user@host:port, or mqtts:// for TLS.")
    ] = None,
    model: Annotated[str, Option(metavar="NAME", help=options.MODEL_HELP)] = DEFAULT_MODEL,
    prior_age: Annotated[float, Option(metavar="YEARS", help="Service until now.")] = 0.0,
    per_leg: Annotated[
        bool, Option("--per-leg", help="An odometer for each leg, so that one can be replaced.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE.json", help="A new file.", show_default="standard output")
    ] = None,
) -> None:
    """Turn a converter file into an agent's configuration: one JSON file, also for MicroPython."""
    from wearline_edge.config.agent import CONFIG_FORMAT, parse_agent
    from wearline_edge.config.converter import parse_converter
    from wearline_edge.ports.cpython.broker import broker_from_url
    from wearline_edge.ports.cpython.files import read_converter
    from wearline_edge.settings import SettingsTable

    from ..views.text import terminal
    from ..wear.models import life_model

    sources = {
        key: value for key, value in (("serial", serial), ("topic", topic), ("tcp", tcp)) if value
    }
    if len(sources) > 1 or (topic and not broker):
        raise InputError("give one of --serial, --tcp, or --topic with --broker")
    settings = read_converter(converter)
    design, source = parse_converter(SettingsTable(settings)), settings.pop("source", {})
    if isinstance(source, dict) and source.get("positive") == "charging":
        terminal.warn(["The agent takes power as positive when inverting, unlike source.positive."])
    legs = range(1, design.legs + 1) if per_leg else ()
    devices: list[dict[str, Any]] = [
        {"name": f"{p.name}_{leg}", "part": p.name, "count": p.count // design.legs, "leg": leg}
        for leg in legs
        for p in design.positions
    ]
    whole: list[Any] = [*design.positions * (not per_leg), *design.banks]
    devices += [{"name": part.name, "part": part.name, "count": part.count} for part in whole]
    config = {
        "format": CONFIG_FORMAT,
        "name": name or converter.stem,
        "model": life_model(model).name,
        "input": (sources or {"file": "-"}) | ({"protocol": "sunspec"} if sunspec else {}),
        "devices": [
            device | {"prior_age_years": prior_age} if prior_age else device for device in devices
        ],
        "converter": settings,
    }
    if broker:
        address = vars(broker_from_url(broker))
        config["mqtt"] = {
            key: address[key] for key in ("host", "port", "tls", "username") if address[key]
        }
    parse_agent(config)
    lines = (f"  {json.dumps(key)}: {_spread(value)}" for key, value in config.items())
    text = "{\n" + ",\n".join(lines) + "\n}"
    if out is None:
        print(text)
        return
    with out.open("x", encoding="utf-8") as file:  # an edited configuration is never overwritten
        print(text, file=file)
    print(f"Wrote {out}. Try it with: wearline-edge check {out}")


def _spread(value: Any) -> str:
    """One line for each entry, which keeps a list of numbers together."""
    if isinstance(value, dict):
        rows = [f"{json.dumps(key)}: {json.dumps(each)}" for key, each in value.items()]
        return "{\n    " + ",\n    ".join(rows) + "\n  }"
    if isinstance(value, list):
        return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
    return json.dumps(value)
