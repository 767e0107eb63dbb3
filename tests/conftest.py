import json
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings

from support.markers import TESTS, markers_of
from support.servers import Lab
from support.systems import solve  # noqa: F401

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if isinstance(item, pytest.Function) and item.path.is_relative_to(TESTS):
            for marker in markers_of(item):
                item.add_marker(marker)


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.close()


def _runner(main, monkeypatch, capsys):
    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["wearline", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            sys.exit(main())
        out, err = capsys.readouterr()
        assert (ending.value.code or 0) == code, err
        data = (
            json.loads(out, parse_constant=pytest.fail)
            if "--json" in arguments and not code
            else None
        )
        return SimpleNamespace(out=out, err=err, json=data, words=" ".join(out.split()))

    return run


@pytest.fixture
def wearline(monkeypatch, capsys):
    from wearline.cli.main import main

    return _runner(main, monkeypatch, capsys)


@pytest.fixture
def wearline_sim(monkeypatch, capsys):
    from wearline_sim.cli import main

    return _runner(main, monkeypatch, capsys)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def toml(write):
    import tomli_w

    return lambda settings, name="file.toml": write(tomli_w.dumps(settings), name)


@pytest.fixture
def today(monkeypatch):
    """Sets the day from which fleets forecast, as a year of the made-up fleets."""
    from support.fleets import time_ms

    return lambda year: monkeypatch.setattr("wearline.fleet.fleet.clock_ms", lambda: time_ms(year))


@pytest.fixture
def book(tmp_path):
    from support.ledgers import Book

    return Book(tmp_path / "wearline.sqlite")
