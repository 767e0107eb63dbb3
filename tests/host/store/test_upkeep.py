"""The ledger's file: earlier formats, backups, thinning, floods and backfills."""

import sqlite3

import pytest

from support import EXAMPLES, ROOT
from support.fleets import time_ms
from support.reports import device, payload
from wearline.errors import InputError
from wearline.service import flood
from wearline.service.inbox import Inbox
from wearline.store.ledger import MOST_EPOCHS, Ledger
from wearline.store.upkeep import sole_host

TABLES = ("identity", "reports", "epochs", "spectra", "outbox", "set_aside")
PLANT = EXAMPLES / "converters/plant-100kw.toml"


def contents(path):
    db = sqlite3.connect(path)
    return [db.execute(f"SELECT * FROM {table}").fetchall() for table in TABLES]


def devices(wearline, path):
    fleet = wearline("fleet", "--ledger", path, "--json").json["converters"]
    return {each["name"]: each["devices"] for each in fleet}


@pytest.fixture
def format_1(tmp_path):
    path = tmp_path / "old.sqlite"
    sqlite3.connect(path).executescript((ROOT / "tests/data/format-1/ledger.sql").read_text())
    return path


def test_a_ledger_of_format_1_opens_whole_and_takes_records(format_1, wearline):
    before = contents(format_1)
    assert all(before) and devices(wearline, format_1)["roof"][0]["damage"] == pytest.approx(0.05)
    wearline("record", "commissioning", "roof", "--date", "2011-01-17", "--ledger", format_1)
    assert devices(wearline, format_1)["roof"][0]["prior_age_years"] == pytest.approx(2, abs=0.01)
    assert contents(format_1) == before


def test_a_read_only_ledger_of_format_1_can_be_read(format_1, wearline, monkeypatch):
    connect, before = sqlite3.connect, format_1.read_bytes()
    # As for a user who may not write it; permissions would not stop root.
    monkeypatch.setattr(
        sqlite3, "connect", lambda path, **more: connect(f"file:{path}?mode=ro", uri=True, **more)
    )
    assert list(devices(wearline, format_1)) == ["roof"] and format_1.read_bytes() == before
    assert "readonly" in wearline("record", "retirement", "roof", "--ledger", format_1, code=2).err


def test_a_backup_restores_and_nothing_is_overwritten(book, wearline, tmp_path, write):
    book.run("roof", 0.1, 2).record("roof", "commissioning", -1)
    copy, then = tmp_path / "copy", devices(wearline, book.path)
    with sole_host(book.path):
        wearline("backup", copy, "--ledger", book.path)
        assert "a host is running" in wearline("restore", copy, "--ledger", book.path, code=2).err
    assert "exists already" in wearline("backup", copy, "--ledger", book.path, code=2).err
    book.run("barn", 0.1, 1).ledger.close()
    for bad in (write(copy.read_bytes()[:-9000], "cut"), write("text " * 50)):
        wearline("restore", bad, "--ledger", book.path, code=2)
    wearline("restore", copy, "--ledger", book.path)
    assert devices(wearline, book.path) == then
    (aside,) = tmp_path.glob("*.before-*[0-9]")
    assert sorted(Ledger(aside).converters()) == ["barn", "roof"]


def test_thinning_bounds_the_history_and_changes_no_total(book, wearline):
    book.run("roof", 0.1, 1.5, every=1 / 730).run(
        "roof", 0.1, 3.5, start=1.5, every=1 / 730, module=2
    )
    book.record("roof", "failure", 1.2, cause="wear-out")
    before = book.fleet().cases["roof"]
    wearline("thin", "--ledger", book.path)
    after, times = book.fleet().cases["roof"], [row[0] for row in book.ledger.timetable("roof")]
    assert (after.totals, after.retired) == (before.totals, before.retired)
    assert [s.damage for s in after.spans] == pytest.approx([s.damage for s in before.spans])
    assert len(times) == pytest.approx(5 + 88 + 640 / 7 + 3 * 365 / 28, abs=6)
    assert wearline("thin", "--ledger", book.path).out.startswith("0 reports")


def test_a_flood_leaves_its_newest_report_and_takes_no_room_from_others(book, monkeypatch):
    monkeypatch.setattr(flood, "BURST", 10)
    monkeypatch.setattr(flood, "PER_SECOND", 0)
    inbox = Inbox(book.ledger, "wearline", keep_outbox=False)
    inbox.file([("wearline/barn/report", b"{")])
    for start in range(0, 3000, 500):
        numbers = reversed(range(start, start + 500))
        noise = [("wearline/loud/report", payload(device(n / 1e4), sequence=n)) for n in numbers]
        inbox.file(
            [
                *noise,
                ("wearline/loud/report", b"}"),
                (f"wearline/c{start}/report", payload(device(0.1))),
            ]
        )
    assert book.ledger.last_reports("loud")[0].devices[0].damage == 0.2999
    assert (len(book.ledger.timetable("loud")), len(book.ledger.converters())) == (11, 7)
    for _ in range(1100):
        book.ledger.set_aside("wearline/loud/report", "noise", b"")
    assert book.ledger.refusals()[0][0] == "wearline/barn/report"


def test_a_gateway_that_forgets_itself_at_every_start_is_stopped_at_the_limit(book):
    messages = [
        ("wearline/roof/report", payload(device(0.1), epoch=n)) for n in range(MOST_EPOCHS + 1)
    ]
    Inbox(book.ledger, "wearline", keep_outbox=False).file(messages)
    assert len(book.ledger.last_reports("roof")) == MOST_EPOCHS
    assert "one too many" in book.ledger.refusals()[0][1]


def test_two_hosts_cannot_share_a_ledger(book):
    with sole_host(book.path), pytest.raises(InputError, match="a host is running"):
        sole_host(book.path).__enter__()


def log(days, watts=90_000):
    hours = range(24 * days + 1)
    rows = (
        f"{time_ms(0) // 1000 + 3600 * h},{watts * (h % 24 in range(8, 17))},{20 + h % 7}\n"
        for h in hours
    )
    return "time,power_w,ambient_c\n" + "".join(rows)


def test_a_backfill_equals_assess_and_doing_it_again_counts_nothing_twice(book, wearline, write):
    files = write(log(4), "roof.7.csv"), write(log(3, 50_000), "barn.csv")
    for _ in range(2):
        wearline("backfill", *files, "--converter", PLANT, "--ledger", book.path)
    expected = wearline("assess", files[0], "--converter", PLANT, "--json").json["devices"]
    stored = devices(wearline, book.path)["roof.7"]
    assert [d["damage"] for d in stored] == pytest.approx(
        [d["damage"] for d in expected], rel=1e-3, abs=0
    )
    assert len(book.ledger.timetable("roof.7")) == 5
    wearline("calibrate", "--ledger", book.path, "--model", "lesit", "--model", "skim63")


def test_a_backfill_stops_where_the_agent_began_and_a_bad_file_stops_no_other(
    book, wearline, write
):
    start_s, day = time_ms(0) // 1000, 1 / 365.25
    rows = "".join(f"{start_s + 3600 * h},{40 + 50 * (h % 2)}\n" for h in range(97))
    book.run("roof", 0.1, 1, start=2 * day)
    files = write("time,T1\nx,y\n", "bad.csv"), write("time,T1\n" + rows, "roof.csv")
    result = wearline("backfill", *files, "--tj", "T1", "--ledger", book.path, code=2)
    assert "48 rows are left out" in result.err and "1 of 2 logs were not counted" in result.err
    forecast = book.fleet().forecasts["roof"]
    assert (
        forecast.duration_s == pytest.approx(367.25 * 86_400) and forecast.devices[0].damage > 0.1
    )
    assert not any("overlap" in note for note in forecast.notes)
