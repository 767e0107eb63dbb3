"""A history that is taken in pieces, on threads or by compiled formulas gives the same result."""

import threading
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import design, semikron_nf
from wearline import InputError
from wearline.analysis import pipeline
from wearline.analysis.counting import assess_edge, assess_fast, assess_ways
from wearline.analysis.pipeline import CountingPlan
from wearline.converter.temperatures import junctions
from wearline.kernels import formulas
from wearline.kernels.screening import Screen
from wearline.readers.logs import stream
from wearline.readers.logs.history import History
from wearline.wear import detail
from wearline.wear.batch import Method
from wearline.wear.odometers import Meter
from wearline_edge.config.monitor import parse_monitor
from wearline_edge.inputs.checks import Limits, TemperatureCheck
from wearline_edge.settings import SettingsTable

NAN = float("nan")


def assert_same(ours, theirs, rel=1e-10):
    assert ours.rejected == theirs.rejected
    for device, other in zip(ours.devices, theirs.devices, strict=True):
        for key, value in other:
            near = pytest.approx(value, rel=rel, abs=0) if isinstance(value, float) else value
            assert getattr(device, key) == near, key


def rough_log(rated_va, rows=400):
    """With nights, outages, idling, empty cells, sentinels, spikes and sleeping zeros."""
    random = np.random.default_rng(3)

    def spoil(values, *faults):
        return np.where(random.random(rows) < 0.08, random.choice(faults, rows), values)

    steps_s = spoil(np.full(rows, 300), 1, 11 * 3600, 22 * 3600)
    power_w = spoil(rated_va * np.repeat(random.uniform(-1, 1, rows // 2), 2), 0, 0, NAN, 1e15)
    power_w[77] = 1e9
    sink_c = spoil(np.round(40 + random.normal(0, 0.7, rows).cumsum()), NAN, -999, 0, 149)
    fields = {"power_w": power_w, "sink_c": sink_c, "ambient_c": spoil(sink_c - 9, NAN)}
    return History("log", np.cumsum(steps_s) * 1_000_000, fields | {"T1": 2 * sink_c - 50})


@pytest.mark.parametrize(("converter", "gate_k"), [(None, 0), (None, 3), ("storage-npc-200kw", 0)])
def test_every_size_of_piece_gives_the_agents_report(monkeypatch, converter, gate_k):
    what = {"converter": design(converter)} if converter else {"devices": ["T1"]}
    config = parse_monitor(SettingsTable({"gate_k": gate_k, **what}))
    log = rough_log(150e3, 120 if converter else 400)
    whole = assess_fast(log, config)[0]
    assert_same(whole, assess_edge(log, config, lambda _: None), 1e-6)
    assert len(whole.rejected) >= 3 and all(device.damage for device in whole.devices)
    for size in (7, 64) if converter else (1, 2, 3, 64):
        monkeypatch.setattr(stream, "PIECE_ROWS", size)
        assert_same(assess_fast(log, config)[0], whole)


def test_devices_are_counted_side_by_side(monkeypatch):
    meeting, feed = threading.Barrier(3, timeout=30), Meter.feed
    monkeypatch.setattr(pipeline, "cores", lambda: 3)
    monkeypatch.setattr(Meter, "feed", lambda *arguments: (meeting.wait(), feed(*arguments)))
    fields = {f"T{swing}": np.array([40.0, 40 + swing, 40]) for swing in (30, 50, 70)}
    log = History("", np.arange(3) * 2_000_000, fields)
    report = assess_fast(log, parse_monitor(SettingsTable({"devices": list(fields)})))[0]
    expected = [1 / semikron_nf(swing, 40 + swing / 2, 2) for swing in (30, 50, 70)]
    assert [device.damage for device in report.devices] == pytest.approx(expected, abs=0, rel=1e-9)


def test_other_counts_and_rules_hold_in_pieces(monkeypatch):
    config, log = parse_monitor(SettingsTable({"converter": design("plant-100kw")})), rough_log(9e4)
    methods = (
        Method("peak"),
        Method(rule="double-linear"),
        Method("level-crossing", "manson-halford"),
    )
    ways = [CountingPlan("lesit", method) for method in methods]
    whole = assess_ways(log, config, ways)
    monkeypatch.setattr(stream, "PIECE_ROWS", 37)
    for (ours, _), (theirs, _) in zip(assess_ways(log, config, ways), whole, strict=True):
        assert_same(ours, theirs, 1e-6)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_an_overcurrent_across_pieces_is_refused(monkeypatch, size):
    monkeypatch.setattr(stream, "PIECE_ROWS", size)
    power_w = np.zeros(80)
    power_w[40:43] = 4e5, 5e5, 4e5
    log = History("", np.arange(80) * 10**6, {"power_w": power_w, "sink_c": np.full(80, 40.0)})
    with pytest.raises(InputError, match=r"from 40 s the current stays over 3 .* peaks at 5\.0"):
        assess_fast(log, parse_monitor(SettingsTable({"converter": design("plant-100kw")})))


READINGS = st.lists(
    st.tuples(
        st.sampled_from([0.0, 0.0, 3.0, 40.0, 40.5, 22.0, 140.0, -50.0, 999.0, NAN]),
        st.sampled_from([1, 1, 100, 3000, 9000]),
        st.sampled_from([0.0, 0.2, 0.9]),
        st.sampled_from([1, 1, 1, 2, 30]),
    ),
    min_size=1,
    max_size=25,
)
LIMITS = st.builds(
    Limits, st.booleans(), st.sampled_from([None, 0, 4]), st.sampled_from([None, None, 0, 50])
)


@settings(max_examples=150)
@given(
    READINGS,
    st.sampled_from(["T1", "sink_c", "ambient_c"]),
    LIMITS,
    st.booleans(),
    st.integers(1, 9),
)
def test_the_twin_checks_agree_in_pieces(readings, field, limits, has_load, size):
    temp_c, steps_s, share = np.repeat(readings, [r[3] for r in readings], axis=0).T[:3]
    rows = {"temp_c": temp_c, "time_us": np.cumsum(steps_s).astype(np.int64) * 10**6}
    rows |= {"share": share} if has_load else {}
    passed, rejected = [], Counter()
    agents = TemperatureCheck(
        field, limits, lambda _, us, __: passed.append(us), lambda why, _: rejected.update([why])
    )
    for value, time_us, load in zip(temp_c, rows["time_us"].tolist(), share, strict=True):
        agents.feed(value, time_us, None, load if has_load else None, None)
    agents.flush()

    screen, ours = Screen(field, limits), []
    for start in range(0, len(temp_c), size):
        piece = {name: each[start : start + size] for name, each in rows.items()}
        ours += screen.passed(piece, start + size >= len(temp_c))["time_us"].tolist()
    assert (ours, screen.rejected) == (passed, rejected)


@pytest.mark.parametrize("name", ["sic-flying-40kw", "storage-npc-200kw"])
def test_compiled_formulas_give_the_agents_report(monkeypatch, name):
    monkeypatch.setattr(formulas, "COMPILE_FROM", 0)
    converter = design(name)
    config, log = (
        parse_monitor(SettingsTable({"converter": converter})),
        rough_log(converter["rated_va"], 90),
    )
    assert_same(assess_fast(log, config)[0], assess_edge(log, config, lambda _: None), 1e-6)


@pytest.mark.parametrize("most_recordings", [6, 2])
def test_a_formula_is_compiled_again_for_a_sample_that_needs_more(monkeypatch, most_recordings):
    converter = parse_monitor(SettingsTable({"converter": design("plant-100kw")})).converter
    usual = {"power_w": 5e4, "reactive_var": 0, "frequency_hz": 50, "dc_v": 700, "sink_c": 40}
    fields = {name: np.full(83, float(value)) for name, value in usual.items()}
    fields["reactive_var"][20], fields["dc_v"][41], fields["frequency_hz"][82] = 3e4, 600, 0.7
    arguments = converter, np.arange(83) * 10**6, fields, "sink_c"
    by_numpy = junctions(*arguments)
    monkeypatch.setattr(formulas, "COMPILE_FROM", 0)
    monkeypatch.setattr(formulas, "_SLICE", 5)
    monkeypatch.setattr(formulas, "_MOST_RECORDINGS", most_recordings)
    for name, values in vars(junctions(*arguments)).items():
        assert values == pytest.approx(getattr(by_numpy, name), rel=1e-12)


def test_the_detail_of_a_long_history_is_bounded_and_adds_up(monkeypatch):
    rows, random = 300_000, np.random.default_rng(4)
    tj_c = 80 + 30 * np.sin(np.arange(rows) / 9000) + random.uniform(-15, 15, rows)
    log = History("", np.arange(rows) * 10**6, {"T1": tj_c})
    config = parse_monitor(SettingsTable({"devices": ["T1"]}))

    def figures():
        """What handbook rates take: an Arrhenius sum over time, and a power law over cycles."""
        wear = assess_fast(log, config)[1][0]
        assert wear.damage.sum() == pytest.approx(wear.fields["damage"], rel=1e-9, abs=0)
        assert wear.booked[1].sum() == pytest.approx(wear.fields["damage"], rel=1e-9, abs=0)
        assert (wear.outline[1].min(), wear.outline[1].max()) == (tj_c.min(), tj_c.max())
        assert len(wear.outline[0]) < 3100
        heat = wear.observed_us @ np.exp(-8000 / (wear.trace.tj_c + 273.15))
        cycling = wear.count @ (wear.swing_k**4 * wear.between_reversals_s ** (1 / 3))
        return len(wear.count), len(wear.observed_us), wear.count.sum(), heat, cycling

    merged = figures()
    assert max(merged[:2]) <= detail.MOST_ROWS
    monkeypatch.setattr(stream, "PIECE_ROWS", 23_456)
    assert figures() == pytest.approx(merged, rel=1e-9)
    monkeypatch.setattr(detail, "MOST_ROWS", rows)
    assert figures()[2:] == pytest.approx(merged[2:], rel=3e-3)
