"""Each format gives the series that was written in it, or is refused by its name."""

import bz2
import io
import json
import lzma
import pickle
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from wearline.errors import InputError
from wearline.readers.logs.reading import join_tables
from wearline.readers.tables.files import InputFile
from wearline.readers.times.reading import TimeOptions

TJ = [35.0, 80.5, 42.0, 71.0, 36.0]
SECONDS = [0, 0.25, 0.5, 0.75, 1]
ROWS = list(zip(SECONDS, TJ, strict=True))
RECORDS = [{"t": t, "Tj": tj} for t, tj in ROWS]


def read(path, *names, **options):
    def pick(table, _):
        return {name: table.measurements(table.find(name), "temperature") for name in names}

    return join_tables([InputFile(path)], pick, TimeOptions(**options))


def assert_series(history, name="Tj"):
    assert history.fields[name] == pytest.approx(TJ)
    assert (history.time_us - history.time_us[0]) / 1e6 == pytest.approx(SECONDS, abs=2e-6)


def lines(template, rows=ROWS):
    return "".join(template.format(*row, n=n) + "\n" for n, row in enumerate(rows))


def matlab(**variables):
    savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


SAME = {
    "JSON Lines": "".join(json.dumps(record) + "\r\n" for record in RECORDS),
    "JSON Lines in UTF-16": "\n".join(map(json.dumps, RECORDS)).encode("utf-16"),
    "nested JSON": lines('{{"Time": {0}, "on": true, "sensors": {{"Tj": "{1}", "v": [1, 2]}}}}'),
    "a JSON array": json.dumps(RECORDS, indent=2),
    "records in an object": json.dumps({"site": {"tags": ["a"]}, "data": RECORDS}),
    "columns in an object": json.dumps({"t": SECONDS, "Tj": TJ, "site": "roof"}),
    "MATLAB vectors": matlab(t=SECONDS, Tj=np.array(TJ)[:, None], rth=[1, 2], fs=4, name="x"),
    "a MATLAB structure": matlab(run={"time": SECONDS, "chip": {"Tj": TJ}}),
    "Rigol with an increment": "X,Tj,Start,Increment,\r\nSequence,Volt,-5e-01,2.5e-01\r\n"
    + lines("{n},{1},"),
    "Rigol through a spreadsheet": 'Bench 2\n"X";"Tj";"START";"INCREMENT"\nSequence;Volt;-0,5;0,25\n'
    + lines("{n};{1};;").replace(".", ","),
    "JSON with a comment, in a fence": f"```json\n// bench 2\n{json.dumps(RECORDS)}\n```",
    "full-width digits": "t,Tj\n" + lines("{},{}").replace("8", "\uff18"),
    "Rigol with tInc": "Tj,t0 = -0.5s, tInc = 0.25s,\n" + lines("{1},,"),
    "Tektronix": "Record Length,5,,0,35,\nSample Interval,0.25,,0.25,80.5,\nSource,Tj,,0.5,42,\n"
    + lines(",,,{},{},", ROWS[3:]),
    "Keysight": "x-axis,Tj\nsecond,Volt\n" + lines("{:+.3E},{:+.3E}"),
    "Siglent": "Record Length,Analog:5\nSource,Tj\nSecond,Volt\n" + lines("{},{}"),
    "a stated interval": "Sample interval: 250 ms\nTj,load\n" + lines("{1},3"),
    "a stated rate": "# Sampling rate (Hz): 4\nTj\n" + lines("{1}"),
    "milliseconds behind a colon": "Scan,Time,Tj\n"
    + "".join(f"{i},03/15/2024 10:00:0{i // 4}:{i % 4 * 250:03},{TJ[i]}\n" for i in range(5)),
    "bzip2": bz2.compress(("t,Tj\n" + lines("{},{}")).encode()),
    "xz": lzma.compress(("t,Tj\n" + lines("{},{}")).encode()),
}


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_series(write, name):
    assert_series(read(write(SAME[name]), "Tj"))


def test_a_matlab_matrix_has_numbered_columns(write):
    for matrix in (np.array(ROWS), np.array(ROWS).T):
        assert_series(read(write(matlab(log=matrix)), "log_2", column="log_1"), "log_2")


def test_a_matlab_vector_is_never_put_on_a_time_of_another_length(write):
    path = write(matlab(t1=np.arange(9.0), load=np.ones(9), t2=SECONDS, Tj=TJ), "run.mat")
    with pytest.raises(InputError, match=r"5 values, not 9; read it as .*run.mat#Tj"):
        read(path, "Tj", column="t1")
    assert_series(read(path.with_name("run.mat#Tj"), "Tj", column="t2"))


def test_the_runs_of_a_stepped_simulation_are_read_one_by_one(write):
    runs = [("1", lines("{}\t9")), ("4.7", lines("{}\t{}"))]
    path = write(
        "time\tTj\n" + "".join(f"Step Information: R={r}  (Run: 1/2)\n{t}" for r, t in runs)
    )
    with pytest.raises(InputError, match=r"several runs \('R=1', 'R=4.7'\)"):
        read(path, "Tj")
    assert_series(read(path, "Tj", select=("Step Information=R=4.7",)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"t": 0, "Tj": 1}\n\n{"t": 1, "Tj": }\n{"t": 2}\n', "line 3: not valid JSON"),
        ('{"t": 0, "Tj": 1}\n{"t": 1, "Tj": "hot"}\n', "line 2: 'hot' in column 'Tj'"),
        ('{"t": 0, "Tj": 1}\n7\n', "line 2: this is no JSON object"),
        ('{"a":' * 20_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_in_json_is_placed(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text), "Tj")


def mdf(path, *groups):
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        for group in groups:
            file.append(
                [Signal(np.array(v), np.array(t, float), u, name) for name, u, t, v in group]
            )
        return file.save(path / "run.mf4")


def tdms(path, *channels):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path / "run.tdms") as writer:
        for name, unit, step_s, values in channels:
            timing = {"wf_increment": step_s, "wf_start_offset": 0.0} if step_s else {}
            properties = {"unit_string": unit} | timing
            for part in np.split(np.array(values), [2]):
                writer.write_segment([ChannelObject("bench", name, part, properties)])
    return path / "run.tdms"


KELVIN = [tj + 273.15 for tj in TJ]


def test_mdf_and_tdms_channels_have_their_times_and_units(tmp_path):
    assert_series(read(mdf(tmp_path, [("Tj", "K", SECONDS, KELVIN)]), "Tj"))
    assert_series(read(tdms(tmp_path, ("Tj", "K", 0.25, KELVIN)), "Tj"))


def test_channels_of_different_rates_are_aligned(tmp_path):
    slow = [20.0, 21.0, 22.0]
    for path in (
        mdf(tmp_path, [("Tj", "K", SECONDS, KELVIN)], [("sink", "degC", [0, 0.5, 1], slow)]),
        tdms(tmp_path, ("sink", "degC", 0.5, slow), ("Tj", "K", 0.25, KELVIN)),
    ):
        assert_series(both := read(path, "sink", "Tj"))
        assert list(both.fields["sink"]) == [20, 20, 21, 21, 22]
        assert list(read(path, "sink").fields["sink"]) == slow


def test_a_tdms_channel_of_stamps_is_the_time(tmp_path):
    stamps = np.datetime64("2025-03-01T12:00", "us") + (np.array(SECONDS) * 1e6).astype("m8[us]")
    history = read(tdms(tmp_path, ("Stamp", "", None, stamps), ("Tj", "", None, TJ)), "Tj")
    assert_series(history)
    assert history.time_us[0] == stamps[0].astype(int)


def test_mdf_recordings_are_joined_by_their_start_times(tmp_path):
    from asammdf import MDF, Signal

    files = []
    for hour in (11, 10):
        with MDF(version="4.10") as file:
            file.append(Signal(np.array(TJ) + hour, np.array(SECONDS), name="Tj"))
            file.header.start_time = datetime(2025, 3, 1, hour, tzinfo=UTC)
            files.append(InputFile(file.save(tmp_path / f"{hour}.mf4")))
    history = join_tables(files, lambda table, _: {"Tj": table.numbers(1)}, TimeOptions())
    assert list(history.fields["Tj"][::5]) == [45, 46]
    assert history.time_us[5] == datetime(2025, 3, 1, 11, tzinfo=UTC).timestamp() * 1e6


def test_an_invalid_mdf_sample_is_no_reading(tmp_path):
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        invalid = np.arange(5) == 1
        file.append(Signal(np.array(TJ), np.array(SECONDS), name="Tj", invalidation_bits=invalid))
        path = file.save(tmp_path / "run.mf4")
    assert list(np.isnan(read(path, "Tj").fields["Tj"])) == list(invalid)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    paths = mdf(tmp_path, [("Tj", "", SECONDS, TJ)]), tdms(tmp_path, ("Tj", "", 0.25, TJ))
    for module, path in zip(("asammdf", "nptdms"), paths, strict=True):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(InputError, match=r"pip install 'wearline\[instruments\]'"):
            read(path, "Tj")


def test_a_binary_file_that_is_cut_off_is_refused(tmp_path, write):
    wholes = mdf(tmp_path, [("Tj", "", SECONDS, TJ)]), tdms(tmp_path, ("Tj", "", 0.25, TJ))
    cut = matlab(Tj=TJ)[:-9], wholes[0].read_bytes()[:700], wholes[1].read_bytes()[:-9]
    for name, content in zip(("MATLAB", "MDF", "TDMS"), cut, strict=True):
        with pytest.raises(InputError, match=name):
            read(write(content), "Tj")


def test_a_matlab_file_on_which_scipy_crashes_is_refused(write):
    savemat(file := io.BytesIO(), {"Tj": TJ})
    content = bytearray(file.getvalue())
    content[-48] = 0  # the type of its five numbers
    with pytest.raises(InputError, match="MATLAB file cannot be read"):
        read(write(content), "Tj")


def hdf5(path, header=b""):
    with h5py.File(path, "w", userblock_size=512 if header else 0) as file:
        file["Tj"] = TJ
    with path.open("r+b") as file:
        file.write(header)


def database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("create table log (tj)")


UNREAD = {
    "HDF5": hdf5,
    "MATLAB 7.3": lambda path: hdf5(path, b"MATLAB 7.3 MAT-file, Platform: GLNXA64"),
    "SQLite": database,
    "Feather": lambda path: pd.DataFrame(RECORDS).to_feather(path),
    "NumPy": lambda path: np.save(path, TJ),
    "pickle": lambda path: path.write_bytes(pickle.dumps(TJ)),
    "PDF": lambda path: path.write_text("%PDF-1.7\n1 0 obj\n"),
    "Solar-Log": lambda path: path.write_text('m[mi++]="01.03.24 12:00:00|900;950;70;400;41"\n'),
    "array of arrays": lambda path: path.write_text(json.dumps(ROWS)),
}


@pytest.mark.parametrize("name", UNREAD)
def test_a_format_that_is_not_read_is_refused_by_its_name(tmp_path, name):
    UNREAD[name](path := tmp_path / "log.npy")
    with pytest.raises(InputError, match=f"{name}.* which is not read"):
        read(path, "Tj")
