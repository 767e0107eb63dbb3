"""Logs whose rows, dates or units of time are not where a plain table has them."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from support import design
from wearline.converter.mission import read_mission
from wearline.errors import InputError
from wearline.readers.logs.reading import join_tables
from wearline.readers.tables.files import InputFile
from wearline.readers.tables.table import table_of
from wearline.readers.times.reading import TimeOptions


def read(paths, *names, **options):
    def pick(table, _):
        return {name: table.numbers(table.find(name)) for name in names}

    files = [InputFile(path) for path in (paths if isinstance(paths, list) else [paths])]
    return join_tables(files, pick, TimeOptions(**options))


def seconds(history):
    return list((history.time_us - history.time_us[0]) / 1e6)


def stamps(history):
    return [f"{datetime.fromtimestamp(us / 1e6, UTC):%m-%d %H:%M}" for us in history.time_us]


@pytest.mark.parametrize(
    ("header", "start", "step_s", "guess"),
    [
        ("ms_today", 40_000_000, 0.5, "milliseconds, by its name"),
        ("TimeUS", 0, 0.0005, "microseconds, by its name"),
        ("elapsedMillis", 40_000, 0.5, "milliseconds, by its name"),
        ("t", 0, 500, "seconds;"),
        ("time", 1_750_000_000, 500, "seconds since 1970, by its size"),
        ("time", 1_750_000_000_000, 0.5, "milliseconds since 1970, by its size"),
    ],
)
def test_a_guessed_unit_of_time_is_stated(write, header, start, step_s, guess):
    history = read(write(f"{header},tj\n{start},40\n{start + 500},50\n"), "tj")
    assert seconds(history) == [0, step_s] and f"taken as {guess}" in str(history.notes[0])


def test_a_unit_of_time_that_is_given_needs_no_note(write):
    for header, column in (("t (ms)", None), ("t", "t (ms)")):
        history = read(write(f"{header},tj\n0,40\n500,50\n"), "tj", column=column)
        assert (seconds(history), history.notes) == ([0, 0.5], [])


def test_milliseconds_of_the_day_run_on_past_midnight(write):
    history = read(write("ms_today,tj\n86399000,40\n500,50\n"), "tj")
    assert (seconds(history), list(history.fields["tj"])) == ([0, 1.5], [40, 50])


def test_a_frame_is_read_as_a_file_is():
    times = pd.to_datetime(["2024-03-14 10:05", "2024-03-14 10:00"])
    table = table_of(pd.DataFrame({"tj": [50.0, 40.0]}, times), "frame")
    history = join_tables([table], lambda table, _: {"tj": table.numbers(1)}, TimeOptions())
    assert (seconds(history), list(history.fields["tj"])) == ([0, 300], [40, 50])


def day(preamble, *clocks):
    rows = "".join(f"{clock};{40 + i};1\n" for i, clock in enumerate(clocks))
    return f"{preamble}\nTime;tj;load\n{rows}"


@pytest.mark.parametrize(
    "spelling",
    [
        "Date: {}/03/2024",
        "Datum;{}.03.24",
        "# Start time: 2024-03-{} 00:00",
        "Exported 2024-05-01\nFirmware 1.2.34\nReport for March {}, 2024",
        "[info]\nDate=202403{}\n[data]",
    ],
)
def test_times_of_day_take_the_date_above_them(write, spelling):
    late, early = day(spelling.format(14), "23:00", "00:30"), day(spelling.format(15), "05:00")
    expected = ["03-14 23:00", "03-15 00:30", "03-15 05:00"]
    assert stamps(read([write(early, "b"), write(late, "a")], "tj")) == expected
    assert stamps(read(write(late + early), "tj")) == expected


def test_files_without_any_date_are_said_to_share_a_day(write):
    files = [write(day("Roof", *clocks), clocks[0][:2]) for clocks in (["09:00"], ["05:00"])]
    assert "no date, so all start on one day" in str(read(files, "tj").notes[0])


def test_other_sections_are_left_out_with_a_note(write):
    text = (
        "[channels]\n1;tj\n2;load\n[data]\nTime;tj;load\n[start]\n10:00;40;1\n10:05;50;1\n"
        "[restart]\n10:10;60;1\n[events]\nTime;code;count\n10:07;999;2\n[summary]\nYield;12\n"
    )
    history = read(write(text), "tj")
    assert list(history.fields["tj"]) == [40, 50, 60] and "lines 12 to 15" in str(history.notes[0])


def long_table(header="time,entity_id,state", template="{0},{1},{2}", **values):
    rows = [(t, name, value) for name, pairs in values.items() for t, value in pairs]
    return header + "\n" + "".join(template.format(*row) + "\n" for row in rows)


POWER = [(60 * i + 2, 10.0 * i) for i in range(6)]
SINK = [(0, 30), (120, 32), (240, "unavailable"), (300, 35)]
SAME = {
    "sorted by name": long_table(power=POWER, sink=SINK),
    "InfluxDB": long_table(
        ",result,table,_time,_value,_field,_measurement",
        ",,0,{0},{2},{1},pv",
        power=POWER,
        sink=SINK,
    ),
    "a file for each name": [long_table(sink=SINK), long_table(power=POWER)],
    "JSON, a list for each name": json.dumps(
        [
            [{"t": t, "entity_id": name, "state": value} for t, value in pairs]
            for name, pairs in (("power", POWER), ("sink", SINK))
        ]
    ),
}


@pytest.mark.parametrize("case", SAME)
def test_values_that_come_at_different_times_make_whole_rows(write, case):
    texts = SAME[case] if isinstance(SAME[case], list) else [SAME[case]]
    history = read([write(text, str(i)) for i, text in enumerate(texts)], "sink", "power")
    assert seconds(history) == [0, 60, 120, 180, 240, 300]
    assert list(history.fields["power"]) == [0, 10, 20, 30, 40, 50]
    assert history.fields["sink"] == pytest.approx([30, 30, 32, 32, np.nan, 35], nan_ok=True)
    assert "different times" in str(history.notes[-1])


def test_messages_that_each_have_one_field_make_whole_rows(write):
    rows = [
        f'{{"t": {10 * i}, "p": {i}}}\n{{"t": {10 * i + 1}, "c": {30 + i}}}\n' for i in range(3)
    ]
    history = read(write("".join(rows)), "p", "c")
    assert [list(values) for values in history.fields.values()] == [[0, 1, 2], [30, 31, 32]]


def test_a_silent_sensor_is_not_held_for_ever_but_a_zero_is(write):
    clock = [(600 * i, i) for i in range(30)]
    text = long_table(a=clock, sink=[(0, 30), (600, 31)], power=[(0, 5), (600, 0)])
    fields = read(write(text), "a", "sink", "power").fields
    assert np.count_nonzero(fields["sink"] == 31) == 11 and fields["power"][-1] == 0


def test_names_and_units_in_the_rows_make_an_operating_point(write):
    text = "time,signal,value,unit\n" + "".join(
        f"{t},Pac,{t / 60},kW\n{t + 1},Cooler,{86 + t / 60 * 9},°F\n" for t in (0, 60, 120)
    )
    fields = read_mission([write(text)], design("plant-100kw"), {"sink_c": "Cooler"}, TimeOptions())
    assert list(fields.fields["power_w"]) == [0, 1000, 2000]
    assert fields.fields["sink_c"] == pytest.approx([30, 35, 40])
    with pytest.raises(InputError, match="'Pac' comes in W and kW"):
        read(write(text + "180,Pac,900,W\n"), "Pac")


def test_the_column_of_values_is_never_counted_as_one_series(write):
    path = write(long_table(power=POWER, sink=SINK))
    with pytest.raises(InputError, match=r"values of 'power', 'sink'.*--select 'entity_id=power'"):
        read(path, "state")
    assert len(read(path, "state", select=("entity_id=sink",)).time_us) == 4


def test_the_phases_of_one_signal_are_no_names(write):
    rows = [f"{t},{('ramp', 'dwell')[t // 10 % 2]},{t}\n" for t in range(40)]
    history = read(write("time,label,value\n" + "".join(rows)), "value")
    assert list(history.fields["value"]) == list(range(40))


def test_inverters_are_still_told_apart_in_a_table_with_one_value_a_row(write):
    rows = [f"{t},{sn},{name},{t}\n" for t in range(4) for sn in "AB" for name in ("p", "c")]
    path = write("time,inverter,signal,value\n" + "".join(rows))
    with pytest.raises(InputError, match="'inverter' names several inverters"):
        read(path, "p", "c")
    assert seconds(read(path, "p", "c", select=("inverter=B",))) == [0, 1, 2, 3]


def test_a_value_that_its_row_names_a_temperature_loses_its_sleeping_zeros(wearline, write):
    readings = [(300 * i, value) for i, value in enumerate([40, 55, 0, 0, 40])]
    path = write(long_table(**{"sensor.roof_temperature": readings}))
    result = wearline("cycles", path, "--column", "state", "--csv")
    assert [row.split(",")[0] for row in result.out.splitlines()[1:]] == ["15", "15"]
    assert "2 zeros of a sleeping inverter" in " ".join(result.err.split())
