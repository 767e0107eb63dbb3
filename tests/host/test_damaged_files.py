"""Every reader of files, fed damaged ones: an answer or a refusal, and nothing else."""

import gzip
import json
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pvlib
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import EXAMPLES, design, recordings, reports, samples
from support.damage import damaged
from wearline.converter.mission import read_mission
from wearline.devices.files import import_device, read_zth
from wearline.errors import InputError
from wearline.fleet.intake import import_records
from wearline.lifetime.monte_carlo import MonteCarlo
from wearline.lifetime.tolerances import parse_tolerance
from wearline.readers.datasets.cycling import read_cycling_tests
from wearline.readers.datasets.lives import read_lives
from wearline.readers.datasets.records import read_fates
from wearline.readers.logs.columns import read_junctions
from wearline.readers.logs.reading import join_tables
from wearline.readers.tables.reading import parse_table, read_table
from wearline.readers.times.reading import TimeOptions
from wearline.service.host import Host
from wearline.store.ledger import Ledger
from wearline.system.api import solve_system
from wearline.system.model.file import Model
from wearline.wear.models import life_model
from wearline_edge.ports.cpython.files import read_agent_config, read_converter, read_model
from wearline_edge.settings import ConfigError
from wearline_sim.faults.scenario import Scenario
from wearline_sim.replay.recording import read_recording

PLANT = design("plant-100kw")
ROWS = [["time", "Tj"], *([f"2024-01-13 10:0{i}", 40.5 + i] for i in range(5))]


def temperatures(path, **options):
    history = join_tables(
        [read_table(path)], lambda table, _: read_junctions(table, ["Tj"]), TimeOptions(**options)
    )
    assert np.all(np.diff(history.time_us) > 0)
    assert len(history.fields["tj0"]) == len(history.time_us)


def sunshine(path):
    power_w = read_mission([path], PLANT, {}, TimeOptions()).fields["power_w"]
    assert not np.any((power_w < 0) | (power_w > 1.0001 * PLANT["rated_va"]))


def lives(path):
    read = read_lives(path)
    assert np.isfinite(read.lower).all() and (read.counts >= 0).all() and (read.upper > 0).all()


def chain(path):
    system = path.with_name("chain.toml")
    system.write_text(
        f'unit = "hours"\n[chain.c]\nstates = {{ up = 1, down = 0 }}\ntransitions = "{path.name}"\n'
    )
    Model(system)


def tree(path):
    solve_system(
        path.rename(path.with_suffix(".xml")), EXAMPLES / "systems/cooling-data.xml", mission=100
    )


def report(path):
    path.with_name("ledger").unlink(missing_ok=True)
    ledger = Ledger(path.with_name("ledger"), create=True)
    host = Host(ledger, "wearline", MonteCarlo(1000), keep_outbox=True)
    host.ingest([("wearline/roof/report", path.read_bytes())])
    ledger.close()


def service_log(path):
    path.with_name("ledger").unlink(missing_ok=True)
    with closing(Ledger(path.with_name("ledger"), create=True)) as ledger:
        filed, _ = import_records(ledger, path)
        assert {record.id for record, _ in filed} == {r.id for r in ledger.records.current()}


def fates(path):
    read = read_fates(path, None)
    assert np.all((read.entry >= 0) & (read.damage >= read.entry) & (read.counts >= 0))
    assert np.isfinite(read.damage).all() and (read.damage[read.failed] > 0).all()


def recording(path):
    times_us = [at_us for at_us, _ in read_recording(path).chunks]
    assert times_us == sorted(times_us)


def scenario(path):
    played = recordings.recorded((f"t={recordings.T0 + 5 * i} T1=40 D1=41" for i in range(60)), 5)
    assert Scenario.read(path.rename(path.with_suffix(".toml"))).apply(played).chunks


def example(name, lines=None):
    return b"".join((EXAMPLES / name).read_bytes().splitlines(keepends=True)[:lines])


def stamped(spelling):
    return "time,Tj\n" + "".join(f"{spelling.format(i)},{40 + i % 2 * 9}\n" for i in range(1, 7))


def transistor():
    curve, energy = [[0, 1, 1.5, 2], [0, 50, 150, 250]], [[50, 100, 200], [0.005, 0.01, 0.02]]
    switching = [{"dataset_type": "graph_i_e", "t_j": 125, "v_supply": 600, "graph_i_e": energy}]
    switch = {
        "channel": [{"t_j": tj_c, "v_g": 15, "graph_v_i": curve} for tj_c in (25, 125)],
        "thermal_foster": {"r_th_vector": [0.05, 0.07], "tau_vector": [0.01, 0.1]},
    }
    device = {"name": "X", "type": "IGBT", "i_cont": 200, "v_abs_max": 1200}
    return json.dumps(
        {**device, "switch": {**switch, "e_on": switching, "e_off": switching}}, indent=1
    )


def pvlib_year(name):
    return b"".join(
        (Path(pvlib.__file__).parent / "data" / name).read_bytes().splitlines(True)[:26]
    )


READERS = {
    "portal export": (temperatures, samples.portal_export()),
    "ISO stamps": (temperatures, stamped("2024-01-13T10:0{}:00+01:00")),
    "local stamps": (lambda p: temperatures(p, timezone="CET"), stamped("1/13/24 1:0{} PM")),
    "spelt stamps": (temperatures, stamped("13 Jan 2024 10:0{} CET")),
    "epoch stamps": (temperatures, stamped("179000000{}000")),
    "clock": (temperatures, stamped("23:5{}:00")),
    "UTF-16": (temperatures, samples.portal_export().encode("utf-16")),
    "GBK": (temperatures, ("时间,Tj(℃)\n" + stamped("2024/1/13 10:0{}")[8:]).encode("gbk")),
    "gzip": (temperatures, gzip.compress(samples.portal_export().encode(), mtime=0)),
    "zip": (temperatures, samples.archive(log=samples.portal_export())),
    "xlsx": (temperatures, samples.workbook(log=ROWS)),
    "HTML": (
        temperatures,
        "<table>\n" + "".join(f"<tr><td>{a}<td colspan=1>{b}\n" for a, b in ROWS),
    ),
    "Parquet": (temperatures, samples.parquet(time=np.arange(5).astype("M8[s]"), Tj=np.ones(5))),
    "JSON Lines": (temperatures, "".join(f'{{"t": {i}, "a": {{"Tj": 4{i}}}}}\n' for i in range(5))),
    "JSON columns": (temperatures, '{"t": [0, 1, 2], "Tj": [40.5, null, "41"]}'),
    "one value a row": (temperatures, "t,name,value,unit\n0,Tj,40,C\n1,P,2,W\n2,Tj,41,C\n"),
    "sections": (temperatures, "[a]\nDate: 13.01.2024\n[b]\n" + stamped("10:0{}") + "[c]\nEnd\n"),
    "Rigol": (temperatures, "X,Tj,Start,Increment\nSequence,Volt,0,1e-2\n0,40\n1,50\n2,45\n"),
    "LTspice": (temperatures, "time\tTj\nStep Information: R=1  (Run: 1/1)\n0\t40\n1\t50\n"),
    "NSRDB": (sunshine, samples.nsrdb()),
    "PVGIS year": (sunshine, samples.pvgis_year()),
    "PVGIS JSON": (sunshine, samples.pvgis_year(as_json=True)),
    "PVGIS series": (sunshine, samples.pvgis_series(0)),
    "EPW": (sunshine, samples.epw()),
    "TMY3": (sunshine, pvlib_year("723170TYA.CSV")),
    "TMY2": (sunshine, pvlib_year("12839.tm2")),
    "lives": (lives, example("lives.csv")),
    "cycling": (read_cycling_tests, example("models/cycling.csv", 8)),
    "Zth": (read_zth, example("devices/zth.csv")),
    "chain": (chain, "from,to,rate\nup,worn,0.25\nworn,up,12.5\nworn,down,0.125\n"),
    "converter": (read_converter, example("converters/storage-npc-200kw.toml")),
    "agent TOML": (read_agent_config, example("agents/measured.toml")),
    "agent JSON": (read_agent_config, example("micropython/agent.json")),
    "model": (
        lambda p: read_model(str(p.rename(p.with_suffix(".toml")))),
        example("models/vendor-curve.toml"),
    ),
    "model text": (
        lambda p: life_model(p.read_text("latin-1")),
        "cips08-infineon:factor=2,weibull_shape=3",
    ),
    "tolerance": (
        lambda p: parse_tolerance(p.read_text("latin-1"), 0.05),
        "swing_k=uniform:width=0.1",
    ),
    "system": (Model, example("systems/plant.toml")),
    "system with a chain": (Model, example("systems/repair.toml")),
    "system of converters": (Model, example("systems/multilevel-npc.toml")),
    "Open-PSA": (tree, example("systems/cooling-tree.xml")),
    "PLECS": (import_device, example("devices/made-up-igbt.xml")),
    "transistordatabase": (import_device, transistor()),
    "report": (report, reports.payload(reports.device(0.01))),
    "service log": (service_log, example("field/service-log.csv")),
    "fates": (fates, example("field/modules.csv")),
    "recording": (recording, example("replay/release.rec", 8)),
    "scenario": (scenario, example("replay/bad-day.toml").replace(b"0.0004", b"0.01")),
}


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("name", READERS)
def test_the_whole_file_is_read(write, name):
    read, content = READERS[name]
    read(write(content))


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused(write, name, data):
    read, content = READERS[name]
    with suppress(InputError, ConfigError):
        read(write(data.draw(damaged(as_bytes(content)))))


def test_a_vendors_number_past_all_bounds_is_refused(write):
    with pytest.raises(InputError, match="absurdly"):
        import_device(write(transistor().replace("1200", "9" * 400)))


TABLES = {
    "semicolons": samples.portal_export(),
    "remarks last": "time,Tj,note\n" + "".join(f"{60 * i},{40 + i}.125,ok\n" for i in range(12)),
}


@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=40)
@given(row=st.integers(-12, -1), data=st.data())
def test_damage_to_one_row_changes_no_other(name, row, data):
    def readings(lines):
        table = parse_table(b"\n".join(lines) + b"\n", "log")
        return table.measurements(table.find("Tj"), "temperature").tolist()

    lines = TABLES[name].encode().splitlines()
    others = readings(lines)
    del others[row]
    lines[row] = data.draw(damaged(lines[row]))
    with suppress(InputError):
        read = iter(readings(lines))
        assert all(value in read for value in others)
