"""Users' files, through `wearline cycles`."""

import gzip
import io
from datetime import date, datetime, time

import pandas as pd
import pytest

from support import samples, shared

HEADER = "swing_k,mean_c,count,t_on_s\n"
PLAIN = "time_s,tj\n0,41.5\n60,90\n120,41.5\n"
VALUES = [41.5, 90, 41.5]
EXPECTED = HEADER + "48.5,65.75,0.5,60\n" * 2


def stamped(*stamps, header="time,tj"):
    return header + "\n" + "".join(f"{s},{v}\n" for s, v in zip(stamps, VALUES, strict=True))


def parquet():
    frame = pd.DataFrame(
        {"tj": [41.5, 90, 41.5]}, pd.date_range("2024-01-01", periods=3, freq="min", tz="CET")
    )
    buffer = io.BytesIO()
    frame.to_parquet(buffer)
    return buffer.getvalue()


SAME = {
    "plain": PLAIN,
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "bom": PLAIN.encode("utf-8-sig"),
    "a stray semicolon": "time_s,note,tj\n0,;1;,41.5\n60,ok,90\n120,ok,41.5\n",
    "old mac": PLAIN.replace("\n", "\r"),
    "gzip": gzip.compress(PLAIN.encode()),
    "parquet": parquet(),
    "declared separator": "sep=;\ntime_s;tj\n0;41,500\n60;90\n120;41,500\n",
    "quoted commas": 'time_s,tj\n0,"41,5"\n60,"90,0"\n120,"41,5"\n',
    "no header": "  0.0  4.15e1\n 60.0  9.0e1\n120.0  4.15e1\n",
    "numpy header": "# time tj\n0 41.5\n60 90\n120 41.5\n",
    "preamble, units, footer": "Logger 7\nRated,125\n\ntime,tj\nmin,K\n"
    "0,314.65\n1,363.15\n\n2,314.65\nEnd of export\n",
    "fahrenheit": "t [ms],Tj (°F)\n0,106.7\n60000,194\n120000,106.7\n".encode("cp1252"),
    "trailing separators": "time_s,tj,,\n0,41.5,,\n60,90,,\n120,41.5,,\n,,,\n",
    "joined files": "time_s,tj\n0,41.5\n60,90\ntime_s,tj\n60,90\n120,41.5\n",
    "newest first": stamped(120, 60, 0),
    "epoch ms": stamped(1790000000000, 1790000060000, 1790000120000),
    "offsets": stamped(
        "2025-10-26T02:59:00+02:00", "2025-10-26T02:00:00+01:00", "2025-10-26T01:01:00Z"
    ),
    "end of day": stamped("13/01/2024 23:59", "13/01/2024 24:00", "14/01/2024 00:01"),
    "american": stamped("1/13/2024 11:59 AM", "1/13/2024 12:00 PM", "1/13/2024 12:01 PM"),
    "unit spelt out": stamped(0, 1, 2, header="Time (mins),tj"),
    "unit inside the name": "time,Tj_degF_avg\n0,106.7\n60,194\n120,106.7\n",
    "units row": "time,tj\nmsec,degC\n0,41.5\n60000,90\n120000,41.5\n",
    "shuffled": "time_s,tj\n60,90\n120,41.5\n0,41.5\n",
    "clock": stamped("23:59:00", "00:00:00", "00:01:00"),
    "digits": stamped(202401132359, 202401140000, 202401140001),
    "date and time": stamped(
        "01.02.2024,23:59", "02.02.2024,00:00", "02.02.2024,00:01", header="Datum,Zeit,tj"
    ),
    "unset clock": "time,tj\n1790000000,41.5\n0,60\n1790000060,90\n1790000120,41.5\n",
    "ruled and joined": "time_s,tj\n------,--\n0,41.5\n60,90\n=======\ntime_s,tj\n120,41.5\n",
    "totals": "time_s,tj\n0,41.5\n60,90\n120,41.5\nAverage,57.7\nRows:,3\n",
    "long preamble": "Channels\t1\n" + "Remark\n" * 500 + PLAIN,
    "Campbell": '"TOA5","Roof","CR1000"\n"TIMESTAMP","Tj_Avg"\n"TS","Deg F"\n"","Avg"\n'
    '"2024-01-01 00:00:00",106.7\n"2024-01-01 00:01:00",194\n"2024-01-01 00:02:00",106.7\n',
    "last header empty": "time_s,\n0,41.5\n60,90\n120,41.5\n",
    "units in the cells": "time,Tj\n0 min,106.7 °F\n1 min,194°F\n120 s,106.7 °F\n",
    "tenths": "time,Tj (0.1 °C)\n0,415\n30,-32768\n60,900\n120,415\n",
    "degree sign lost": "time,Tj (?F)\n0,106.7\n60,194\n120,106.7\n",
    "degree sign from DOS": "time,Tj (°F)\n0,106.7\n60,194\n120,106.7\n".encode("cp850"),
    "Chinese": "时间,温度(℉)\n2024/1/1 0:00,106.7\n2024/1/1 0:01,194\n2024/1/1 0:02,106.7\n".encode(
        "gbk"
    ),
    "a spreadsheet's error": "time_s,tj\n0,41.5\n30,#DIV/0!\n60,90\n120,41.5\n",
    "a temperature by its name": "time_s,InvTemp\n0,41.5\n20,0\n40,-9999\n60,90\n120,41.5\n",
    "date in parts": ",Year,Month,Day,Hour,Minute,tj\n0,2023,12,31,23,59,41.5\n1,2023,12,31,24,0,90\n"
    "2,2024,1,1,0,1,41.5\n",
    "day of the year": stamped(
        "2024,60,23:59", "2024,61,00:00", "2024,61,00:01", header="Year,DOY,MST,tj"
    ),
    "date in digits": stamped(
        "20240113,23:59", "20240114,00:00", "20240114,00:01", header="Date,Time,tj"
    ),
    "month by name": stamped(*(f"13-Jan-2024 10:0{i}" for i in range(3)), header="Logged,tj"),
    "points in the clock": stamped(*(f"13.1.2024 10.0{i}.00" for i in range(3))),
    "a spreadsheet's days": stamped(*(45300 + i / 1440 for i in range(3)), header="Date,tj"),
    "summer time ends": stamped("2025-10-26 02:59 DST", "2025-10-26 02:00", "2025-10-26 02:01"),
    "zone by name": stamped("2025-11-02 01:59 EDT", "2025-11-02 01:00 EST", "2025-11-02 01:01 EST"),
    "a stamp that stands still": stamped(
        *(f"2024-01-01 06:00,2024-01-01 10:0{i}" for i in range(3)), header="Started,Logged,tj"
    ),
    "Parquet with date and time": samples.parquet(
        day=pd.to_datetime(["2024-01-01"] * 3), at=pd.to_timedelta([0, 1, 2], "min"), tj=VALUES
    ),
    "spaces in the date": stamped(*(f"13 01 2018 00:0{i}" for i in range(3))),
    "clock in digits": stamped(
        "2024,13,59", "2024,13,100", "2024,13,101", header="Year,DOY,MST,tj"
    ),
    "spaces around a status": "t status tj\n0 ok 41.5\n30 off unavailable\n60 ok 90\n120 ok 41.5\n",
    "LabVIEW": "***End_of_Header***\t\nTime\ttj\tComment\n0\t41.5\n60\t90\n120\t41.5\n",
    "zip": samples.archive(log=PLAIN),
    "workbook": samples.workbook(
        cover=[["Monthly report"]],
        log=[[], [None, "Plant", 7], [None, "Time", "Tj (℃)"]]
        + [[None, datetime(2024, 1, 1, 0, i), value] for i, value in enumerate(VALUES)],
    ),
    "workbook with typed text": samples.workbook(
        log=[["Date", "Time", "tj"]]
        + [[date(2024, 1, 1), time(0, i), value] for i, value in enumerate([41.5, "90", "41,5"])]
    ),
    "HTML called xls": "<html><table><tr><th colspan=2>Plant<tr><th>time_s<th>tj"
    "<tr><td>0<td>41.5<tr><td>60<td><b>90</b><tr><td>120<td>41.5&nbsp;</table>",
    "XML called xls": '<?xml version="1.0"?><Workbook><Worksheet ss:Name="a"><Table>'
    + "".join(
        f'<Row><Cell><Data>{t}</Data></Cell><Cell ss:Index="3"><Data>{c}</Data></Cell></Row>'
        for t, c in zip(("time_s", 0, 60, 120), ("tj", *VALUES), strict=True)
    ),
    "blanks and sentinels": "time_s,tj_c\n0,41.5\n10,N/A\n20,-3276.8\n30,0\n40,\n60,90\n120,41.5\n",
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_cycles(wearline, write, name):
    assert wearline("cycles", write(SAME[name]), "--csv").out == EXPECTED


@pytest.mark.parametrize(
    "text", ["41.5\n90\n41.5", "tj\n41.5\n90\n41.5\n", "tj\n41,5\n90,0\n41,5\n", "41,5\n90\n41,5\n"]
)
def test_one_column_needs_neither_name_nor_header(wearline, write, text):
    assert wearline("cycles", write(text), "--csv", "--step", 60).out == EXPECTED
    assert "1 s apart" in wearline("cycles", write(text), "--csv").err


@pytest.mark.parametrize("text", ["", "tj\n", "55\n", "55\n55\n55\n", "NaN\nNaN\n"])
def test_nothing_to_count_is_no_error(wearline, write, text):
    assert wearline("cycles", write(text), "--csv").out == HEADER


def test_only_a_known_temperature_is_screened(wearline, write):
    values = "\n60\n20\n0\n0\n15\n60\n"
    assert wearline("cycles", write("load" + values), "--csv").out.count("\n60,30,0.5") == 2
    result = wearline("cycles", write("Tj (℃)" + values), "--csv")
    assert result.out.count("\n45,37.5,0.5") == 2 and "2 zeros of a sleeping inverter" in result.err
    assert "\n60,30" in wearline("cycles", write("Tj (℃)" + values), "--csv", "--keep-zeros").out


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sep=;\nt;tj\n0;41,500\n1;42;7\n2;43\n", (), "line 4: 3 fields"),
        ("t,tj\n0,40\n1\n2,43\n", (), "line 3: 1 field"),
        ("t,tj\n0,40\n\n1,hot\n2,43\n", (), "line 4: 'hot' in column 'tj' is not a number"),
        ("tj\n40\n41\nhot\n", (), "line 4: 'hot'"),
        ("t,tj\n0,hot\n1,41\n2,43\n", (), "line 2: 'hot'"),
        ("t,tj\n0,40\n1,inf\n2,43\n", (), "line 3: the value in column 'tj' is infinite"),
        (
            "time,tj\n2024-01-01 00:00,40\n2024-13-01 00:00,41\n",
            (),
            "line 3: '2024-13-01 00:00' is not a time",
        ),
        ("time,tj\n01/02/2024,40\n01/03/2024,41\n", (), "--day-first"),
        ("time,tj\n45300.5,40\n45300.6,41\n", (), "spreadsheet's days"),
        ('t,tj\n0,"1,234"\n1,"2,345"\n', (), "decimals or thousands"),
        ("t,tj\n0,40\n0,50\n1,41\n1,51\n", (), "several inverters"),
        (
            "t,tj\n" + "".join(f"{i % 20 + i // 20 / 2},{40 + i // 20 * 50}\n" for i in range(40)),
            (),
            "overlap",
        ),
        (
            "t,Inverter,tj\n" + "".join(f"{i},inv{i % 2},40\n" for i in range(8)),
            (),
            "several inverters",
        ),
        ("time (ticks),tj\n0,40\n5,50\n", ("--time", "time (ticks)"), "the unit 'ticks'"),
        ("date,tj\n24-03-01,40\n24-03-02,50\n24-03-13,40\n", (), "two-digit year"),
        (
            "time,tj\n2025-03-30 02:30,40\n",
            ("--timezone", "Europe/Berlin"),
            "line 2: this time does not exist",
        ),
        ("t,a,b\n0,1,2\n", (), "--column: 'a', 'b'"),
        ("t,tj_igbt\n0,1\n", ("--column", "tj_igtb"), "did you mean 'tj_igbt'"),
        ("t,tj,tj\n0,1,2\n", ("--column", "tj"), "more than one column"),
        (b"PK\x03\x04", (), "damaged or locked"),
        ("t,tj,tj\n0,1,2\n", ("--column", "tj"), "give its number, 2 or 3"),
        ("t,INVTemp(℃),Pac\n0,1,2\n", ("--column", "temp"), "did you mean 'INVTemp(℃)'"),
        ("t;p\n0;950\n1;1.200\n2;12.500\n", (), "line 3: the point of '1.200'"),
        ('t,tj,note\n0,40,"a\n1,50,b\n2,40,c\n', (), "line 2: a cell runs on"),
        (samples.archive(a=PLAIN, b=PLAIN), (), "holds 2 files"),
        (samples.workbook(a=[[1], [2]], b=[[3], [4]]), (), "data.csv#a'"),
        (samples.workbook(a=[["t", "tj"], [0, 1], [1, "hot"], [2, 3]]), (), "line 3: 'hot'"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), (), "damaged or locked workbook"),
        (b"PAR1....", (), "damaged Parquet"),
        (b"\x1f\x8b\x08", (), "ended before"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_fault_is_one_line_that_names_file_place_and_cause(
    wearline, write, text, options, message
):
    result = wearline("cycles", write(text), "--csv", *options, code=2)
    assert result.out == "" and result.err.count("\n") == 1
    assert "data.csv" in result.err and message in result.err


def test_the_hour_that_comes_twice_is_kept_an_hour_apart(wearline, write):
    path = write(stamped("2025-10-26 02:30", "2025-10-26 02:30", "2025-10-26 03:30"))
    assert wearline("cycles", path, "--csv", "--timezone", "Europe/Berlin").out == EXPECTED.replace(
        ",60", ",3600"
    )
    assert "--timezone" in wearline("cycles", path, "--timezone", "Berlin", code=2).err


def test_a_record_that_starts_before_2001_is_whole(wearline, write):
    path = write(
        "date,tj\n"
        + "".join(
            f"{year}-{month}-15,{year - 1950}\n"
            for year in range(1998, 2006)
            for month in ("01", "07")
        )
    )
    assert wearline("cycles", path, "--csv").out.startswith(HEADER + "7,51.5,0.5")


def test_a_missing_file_is_named(wearline):
    assert "absent.csv: No such file" in wearline("cycles", "absent.csv", code=2).err


def test_the_sea_record_reads_as_time_and_signal(wearline):
    # The `rainflow` package counts 1,085.5 cycles in its second column.
    assert "9,524 samples, 1,085.5 cycles" in wearline("cycles", shared("rf_wafo_sea.dat")).words
