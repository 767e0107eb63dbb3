"""Everything public in commit 7ac1b18 is still there. Additions are allowed."""

import ast
import tomllib

import pytest

from compatibility import surface
from compatibility.bench import SAMPLES, unpack_samples

RELEASED = tomllib.loads((SAMPLES / "surface.toml").read_text())


def lost(released, now):
    missing = {key: sorted({*members} - now.get(key, set())) for key, members in released.items()}
    return {key: members for key, members in missing.items() if members}


def breaks(released: str, now: str) -> list[str]:
    """Why a call that fitted the released signature may not fit today's, or mean something else."""
    old, new = (ast.parse(f"def f{text}: pass").body[0].args for text in (released, now))
    old_defaults, new_defaults = _defaults(old), _defaults(new)
    places = [each.arg for each in new.args]
    found = [
        f"{each.arg} has moved"
        for n, each in enumerate(old.args)
        if places[n : n + 1] != [each.arg]
    ]
    for name, default in old_defaults.items():
        if name not in new_defaults:
            found.append(f"{name} is gone")
        elif default not in (None, new_defaults[name]):
            found.append(f"{name} has another default")
    added = new_defaults.keys() - old_defaults.keys()
    found += [f"{name} is new and required" for name in added if new_defaults[name] is None]
    if (old.vararg and not new.vararg) or (old.kwarg and not new.kwarg):
        found.append("it no longer takes any number of arguments")
    return found


def _defaults(arguments):
    """Each parameter's default as source, or None if it is required."""
    required = [None] * (len(arguments.args) - len(arguments.defaults))
    values = [*required, *arguments.defaults, *arguments.kw_defaults]
    names = [each.arg for each in (*arguments.args, *arguments.kwonlyargs)]
    return {name: value and ast.unparse(value) for name, value in zip(names, values, strict=True)}


@pytest.mark.parametrize(
    ("now", "why"),
    [
        ("(a, b=1, c=2, *, d=3)", None),
        ("(a=0, b=1, *, c=2)", None),
        ("(a, *, b=1, c=2)", "b has moved"),
        ("(a, b=1)", "c is gone"),
        ("(a, b=5, *, c=2)", "b has another default"),
        ("(a, b=1, *, c=2, d)", "d is new and required"),
    ],
)
def test_a_change_of_signature_is_judged_by_the_calls_that_it_breaks(now, why):
    assert breaks("(a, b=1, *, c=2)", now) == ([why] if why else [])


def test_names_attributes_and_fixtures():
    assert lost(RELEASED["names"], surface.names()) == {}


def test_signatures():
    now = surface.signatures()
    assert RELEASED["signatures"].keys() - now.keys() == set()
    found = {name: breaks(released, now[name]) for name, released in RELEASED["signatures"].items()}
    assert {name: why for name, why in found.items() if why} == {}


def test_commands_flags_and_their_environment_variables():
    now = surface.flags()
    assert RELEASED["flags"].keys() - now.keys() == set()
    assert lost(RELEASED["flags"], now) == {}


def test_the_list_has_the_json_of_every_command_that_had_any():
    for command, flags in RELEASED["flags"].items():
        if "--json" in flags:
            assert any(
                each.startswith(f"{command} ") or each == command for each in RELEASED["json"]
            )


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keys(command, tmp_path):
    now = surface.json_keys(command, unpack_samples(tmp_path))
    assert lost(RELEASED["json"][command], now) == {}


def test_routes_metrics_topics_secrets_and_influxdb_fields(tmp_path):
    now = surface.service(unpack_samples(tmp_path))
    tables = "http", "mqtt", "secrets", "influxdb"
    assert {table: gone for table in tables if (gone := lost(RELEASED[table], now[table]))} == {}
