"""A log that is read in blocks gives what the same log gives in memory."""

import gzip
import io
import sys
import zipfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from support import EXAMPLES, design
from wearline import InputError
from wearline.converter.mission import read_mission
from wearline.readers.logs import alignment, mixtures, order, spill, stream, survey
from wearline.readers.tables import files
from wearline.readers.tables.formats import delimited, file_format, json_records
from wearline.readers.times.reading import TimeOptions

ROWS = 1200


@pytest.fixture
def in_blocks(monkeypatch):
    """Once called, every file is long, and has a few hundred rows in a block."""

    def shrink():
        monkeypatch.setattr(files, "BLOCK_BYTES", 8000)
        monkeypatch.setattr(delimited, "HEAD_ROWS", 100)
        monkeypatch.setattr(delimited, "TAIL_CHARACTERS", 500)
        monkeypatch.setattr(file_format, "BLOCK_ROWS", 300)
        monkeypatch.setattr(json_records, "_BLOCK_CELLS", 900)
        monkeypatch.setattr(survey, "WHOLE_ROWS", 10)
        monkeypatch.setattr(survey, "FIRST_ROWS", 20)
        monkeypatch.setattr(survey, "SPREAD_CELLS", 0)
        monkeypatch.setattr(mixtures, "_WINDOW_CELLS", 900)
        monkeypatch.setattr(spill, "_BYTES_IN_MEMORY", 1000)
        monkeypatch.setattr(order, "STRETCH_ROWS", 256)
        monkeypatch.setattr(alignment, "PIECE_ROWS", 101)
        monkeypatch.setattr(stream, "PIECE_ROWS", 257)
        monkeypatch.setattr(stream, "_EXCERPTS", 31)
        monkeypatch.setattr(stream, "_EXCERPT_ROWS", 8)

    return shrink


def log(step="10min", start="2024-03-09", **more):
    random, n = np.random.default_rng(5), np.arange(ROWS)
    time = pd.date_range(start, periods=ROWS, freq=step)
    power_w = np.round(np.maximum(8e4 * np.sin(n / 23), 0) * random.uniform(0.5, 1, ROWS), 1)
    frame = pd.DataFrame({"time": time, "power_w": power_w, "sink_c": np.round(40 + power_w / 4e3)})
    return frame.assign(**more)


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def changed(content, line, new):
    lines = content.splitlines(keepends=True)
    return "".join([*lines[: line - 1], new, *lines[line:]])


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", content)
    return packed.getvalue()


def disordered():
    frame = log()
    frame.loc[[300, 900], "time"] = pd.NaT
    frame.loc[500:520, "time"] = pd.date_range("1970-01-01", periods=21, freq="10min")
    frame.loc[700, "time"] = pd.Timestamp("2037-01-01")
    frame.loc[::97, "power_w"] = -9999999 // 10 + 1
    return csv(frame.iloc[np.r_[800:ROWS, :400, 380:800]])


def autumn():
    """The hour that comes twice is longer than a block."""
    frame = log("10s", "2025-10-26 00:00Z")
    return csv(frame.assign(time=frame.time.dt.tz_convert("Europe/Berlin").dt.tz_localize(None)))


def two_inverters():
    return csv(pd.concat([log(inverter="A"), log(inverter="B", sink_c=9)]).sort_values("time"))


def named_once():
    """Each inverter's name stands only in its first row."""
    rows = [log(inverter=[name] + [""] * (ROWS - 1)) for name in "BA"]
    return csv(pd.concat([rows[0].assign(sink_c=9), rows[1]]))


def one_value_a_row():
    """All of the power, then all of the temperature, which comes a second later."""
    rows = log().melt("time", var_name="signal")
    return csv(rows.assign(time=rows.time + pd.to_timedelta(rows.index // ROWS, "s")))


def daily_sections():
    days = log().groupby(log().time.dt.date)
    return "".join(
        f"[info]\nDate: {day:%m/%d/%Y}\n[data]\n{csv(rows, date_format='%H:%M')}"
        for day, rows in days
    )


def json_lines():
    """A key comes for the first time in a late block."""
    frame = log().astype({"time": str})
    parts = frame[:900], frame[900:].assign(remark="ok")
    return "".join(part.to_json(orient="records", lines=True) for part in parts)


SEMICOLONS = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "lineterminator": "\r\n"}
CASES = {
    "a preamble, comments, a header again and a footer": lambda: (
        "Plant 7\n\n"
        + changed(changed(csv(log()), 400, "# restart\n\n"), 700, "time,power_w,sink_c\n")
        + "\nEnd of export\n"
    ),
    "decimal commas in UTF-16": lambda: csv(log(), **SEMICOLONS).encode("utf-16"),
    "month first, which only late rows show": lambda: csv(log(), date_format="%m/%d/%Y %H:%M"),
    "times of day, zipped": lambda: zipped(csv(log("190min"), date_format="%H:%M:%S")),
    "seconds that pass a spreadsheet's days": lambda: csv(
        log(time=np.arange(ROWS) * 60), lineterminator="\r"
    ),
    "newest first, gzipped": lambda: gzip.compress(csv(log()[::-1]).encode()),
    "quoted line ends": lambda: csv(log(remark=["a\nb", "", "c"] * 400)),
    "disorder and sentinels": disordered,
    "Parquet": lambda: log().set_index("time").to_parquet(row_group_size=500),
    "Parquet with an even index": lambda: log().drop(columns="time").rename_axis("t").to_parquet(),
    "three files": lambda: [csv(log()[900:]), log()[:50].to_parquet(), csv(log()[40:900])],
    "summer time": lambda: (autumn(), TimeOptions(timezone="Europe/Berlin")),
    "one of two inverters": lambda: (two_inverters(), TimeOptions(select=("inverter=A",))),
    "an inverter that is named once": lambda: (named_once(), TimeOptions(select=("inverter=A",))),
    "one value a row": one_value_a_row,
    "a section for each day": daily_sections,
    "a file for each day, and only the last shows the month first": lambda: [
        csv(rows, date_format="%m/%d/%Y %H:%M")
        for _, rows in log(start="2024-03-05").groupby(np.arange(ROWS) // 144)
    ],
    "JSON Lines": json_lines,
    "a JSON array in one line": lambda: log().astype({"time": str}).to_json(orient="records"),
    "Windows-1252 after many blocks of ASCII": lambda: csv(
        log(remark=[""] * 1100 + ["5 °C"] * 100)
    ).encode("cp1252"),
    "a step": lambda: ([csv(log()), csv(log())], TimeOptions(step_s=0.1)),
}
FAULTS = {
    "line 901: 'x' in column": lambda: changed(csv(log()), 901, "2024-03-15 05:50:00,x,40\n"),
    "line 902: 4 fields": lambda: changed(csv(log()), 902, "2024-03-15 06:00:00,1,2,3\n"),
    "line 903: a NUL": lambda: changed(csv(log()), 903, "\0\0\n"),
    "row 1001: 'x' in": lambda: log(sink_c=["40"] * 1000 + ["x"] + ["4"] * 199).to_parquet(),
    "names several inverters": two_inverters,
    "column 'inverter' names": lambda: [csv(log(inverter="A")[:600]), csv(log(inverter="B")[600:])],
    "'inverter' names several inverters .'B', 'A'": named_once,
    "no row has 'C'": lambda: (two_inverters(), TimeOptions(select=("inverter=C",))),
    "repeat a time with other values": autumn,
    "overlap those before": lambda: [csv(log()), csv(log(start="2024-03-09 00:05"))],
    "have no zone": lambda: [csv(log()), csv(log(start="2024-04-09 00:00Z"))],
    "end-of-stream": lambda: gzip.compress(csv(log()).encode())[:-300],
}


def reader(write, made, converter="plant-100kw"):
    contents, options = made if isinstance(made, tuple) else (made, TimeOptions())
    contents = contents if isinstance(contents, list) else [contents]
    paths = [write(content, f"log{i}") for i, content in enumerate(contents)]
    return lambda: read_mission(paths, design(converter), {}, options)


def assert_equal(ours, whole):
    assert (ours.notes, ours.is_local) == (whole.notes, whole.is_local)
    np.testing.assert_equal((ours.time_us, ours.fields), (whole.time_us, whole.fields))


@pytest.mark.parametrize("case", CASES)
def test_blocks_give_the_same_history(write, in_blocks, case):
    read = reader(write, CASES[case]())
    whole = read()
    assert len(whole.time_us) > ROWS - 30
    in_blocks()
    assert_equal(read(), whole)


@pytest.mark.parametrize("message", FAULTS)
def test_blocks_give_the_same_refusal(write, in_blocks, message):
    read = reader(write, FAULTS[message]())
    with pytest.raises(InputError, match=message) as whole:
        read()
    in_blocks()
    with pytest.raises(InputError) as ours:
        read()
    assert str(ours.value) == str(whole.value)


@pytest.mark.parametrize(
    ("converter", "columns"),
    [
        # A calm, in which the turbine only draws power, must not turn its sign round.
        ("wind-100kw", {"power_w": np.r_[np.full(600, -300.0), np.linspace(0, 9e4, 600)]}),
        ("traction-150kw", {"speed (km/h)": 50 + 40 * np.sin(np.arange(ROWS) / 40)}),
    ],
)
def test_a_source_makes_the_same_of_pieces(write, in_blocks, converter, columns):
    frame = log("1s").drop(columns="power_w").assign(**columns)
    read = reader(write, csv(frame), converter)
    whole = read()
    in_blocks()
    assert_equal(read(), whole)


def test_assess_prints_the_same_for_a_piped_log_in_blocks(wearline, write, in_blocks, monkeypatch):
    content, converter = disordered(), EXAMPLES / "converters/plant-100kw.toml"
    whole = wearline("assess", write(content), "--converter", converter, "--json").json
    in_blocks()
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(content.encode())))
    ours = wearline("assess", "-", "--converter", converter, "--json").json
    assert (ours["rejected"], ours["samples"]) == (whole["rejected"], whole["samples"])
    for part, other in zip(ours["devices"], whole["devices"], strict=True):
        for key in ("damage", "inverting_damage", "coverage", "peak_c", "b10_years"):
            assert part[key] == pytest.approx(other[key], rel=1e-9, abs=0) and part[key] > 0


def test_an_endless_line_is_refused(wearline, write):
    error = wearline("assess", write("t,tj\n" + "1," * 3_000_000), "--tj", "tj", code=2).err
    assert "a line is longer than 4 MiB" in error
