"""Field records: how they come in, and what they mean for each part's history."""

import json

import pytest

from support.fleets import date


def spans(book, name="roof"):
    """Entry, damage, parts and whether they wore out."""
    return [
        (pytest.approx(s.entry, abs=1e-6), pytest.approx(s.damage, abs=1e-6), s.parts, s.failed)
        for s in book.fleet().cases[name].spans
    ]


def test_a_failure_takes_one_part_at_the_damage_of_its_date(book):
    book.run("roof", 0.1, 5, count=6).record("roof", "failure", 3.1, cause="wear-out")
    book.record("roof", "replacement", 3.2)
    assert spans(book) == [(0, 0.31, 1, True), (0, 0.32, 5, False), (0, 0.18, 6, False)]
    assert book.fleet().forecasts["roof"].devices[0].life_used == pytest.approx(0.18)


def test_a_random_failure_censors_and_has_a_rate_of_its_own(book):
    book.run("roof", 0.1, 5).record("roof", "failure", 2, cause="overvoltage", device="T1")
    book.record("roof", "replacement", 2).record("roof", "failure", 4, cause="cooling")
    assert spans(book) == [(0, 0.2, 1, False), (0, 0.3, 1, False)]
    random = book.fleet().summary().random
    assert (random.seen, random.expected_per_year) == pytest.approx((2, 2.5 / 15), rel=0.01)


@pytest.mark.parametrize("recorded", [None, 1.99, 2.0, 2.01])
def test_a_new_module_number_is_a_replacement_whether_or_not_it_is_recorded(book, recorded):
    book.run("roof", 0.1, 2).run("roof", 0.1, 1, start=2, module=2)
    book.record("roof", "failure", 1.99, cause="wear-out")
    if recorded:
        book.record("roof", "replacement", recorded)
    forecast = book.fleet().forecasts["roof"]
    assert spans(book)[0] == (0, 0.199, 1, True) and sum(span[3] for span in spans(book)) == 1
    assert forecast.devices[0].life_used == pytest.approx(0.1, abs=0.0011)
    assert forecast.converter.status == "life-limiting"


def test_a_failure_noticed_after_the_old_modules_last_report_is_still_its_own(book):
    book.run("roof", 0.1, 2).run("roof", 0.1, 1, start=2, module=2)
    book.record("roof", "failure", 2.05, cause="wear-out")
    assert spans(book) == [(0, 0.2, 1, True), (0, 0.1, 1, False)]


def test_a_commissioning_gives_the_age_and_that_time_is_no_evidence(book):
    book.run("roof", 0.1, 2).record("roof", "commissioning", -3)
    book.record("roof", "failure", -2, cause="wear-out").record("roof", "replacement", -1.5)
    assert spans(book) == [(0.15, 0.35, 1, False)]
    forecast = book.fleet().forecasts["roof"]
    assert forecast.devices[0].prior_age_years == pytest.approx(1.5)
    assert "before monitoring began" in forecast.notes[0]


def test_the_failed_come_first_the_retired_last_and_neither_is_expected_to_fail(book):
    for name in ("old", "broken", "roof"):
        book.run(name, 0.1, 4)
    book.record("old", "retirement", 3).record("broken", "failure", 3.5, cause="wear-out")
    summary = book.fleet().summary()
    assert [(n, f.converter.status) for n, f in summary.forecasts.items()] == [
        ("broken", "failed"),
        ("roof", "life-limiting"),
        ("old", "retired"),
    ]
    risk = summary.forecasts["roof"].converter.risk_next_year
    assert summary.years[0].expected_failures == pytest.approx(risk)
    assert spans(book, "old") == [(0, 0.3, 1, False)]


def test_part_types_learn_apart_and_a_replacement_can_change_the_type(book):
    for n in range(8):
        book.run(f"c{n}", 0.1, 3).record(f"c{n}", "commissioning", 0, part_type="weak")
        book.record(f"c{n}", "failure", 0.8 + n / 20, cause="wear-out")
        book.record(f"c{n}", "replacement", 1.2, part_type="FF300/2" if n else None)
    found = {c.part_type: c for c in book.fleet().summary().calibrations}
    assert {name: (c.failures, c.survivors) for name, c in found.items()} == {
        "weak igbt": (8, 1),
        "FF300/2 igbt": (0, 7),
    }
    assert (
        found["weak igbt"].posterior.life_factor
        < 0.1
        < 1
        < found["FF300/2 igbt"].posterior.life_factor
    )


def test_the_command_is_idempotent_and_corrects_and_withdraws(book, wearline):
    book.run("roof", 0.1, 2)

    def record(*more, day="2015-03-01"):
        return wearline(
            "record", "failure", "roof", "--date", day, "--ledger", book.path, *more
        ).out

    def listed():
        return wearline("records", "--ledger", book.path, "--json").json

    first = record("--cause", "unknown")
    assert first.startswith("added") and record("--cause", "unknown").startswith("unchanged")
    assert record("--cause", "Wear out").startswith("corrected")
    record_id = first.split()[-1]
    assert record("--cause", "wear-out", "--id", record_id, day="2015-02-01").startswith(
        "corrected"
    )
    assert [(r["date"], r["cause"]) for r in listed()] == [("2015-02-01T12:00:00Z", "wear-out")]
    wearline("records", "--withdraw", record_id, "--ledger", book.path)
    assert listed() == [] and not book.fleet().is_learning


def test_importing_again_undoes_no_correction_and_an_export_reads_back(book, wearline, write):
    book.run("roof", 0.1, 2).run('=a "b", <i>', 0.1, 2)
    table = write(
        "Converter;Event;Date;Cause;Note\nroof;Failed;25.03.2015;unknown;+1 spare\n"
        '"=a ""b"", <i>";commissioning;01.02.2013;;"two\nlines; =1+1"\n'
    )

    def records(*more):
        return wearline("records", "--ledger", book.path, *more)

    assert records("--import", table).out == "2 added\n"
    assert records("--import", table).out == "2 unchanged\n"
    wearline(
        "record",
        "failure",
        "roof",
        "--date",
        "2015-03-25",
        "--cause",
        "wear-out",
        "--ledger",
        book.path,
    )
    assert records("--import", table).out == "1 outdated, 1 unchanged\n"
    exported = records("--csv").out
    assert "'=a" in exported and ",=" not in exported and "2013-02-01" in exported
    assert records("--import", write(exported, "again.csv")).out == "2 unchanged\n"
    assert [r["cause"] for r in records("--json").json] == [None, "wear-out"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            "rof,failure,2015-01-01,,wear-out",
            "no converter 'rof' has reported; did you mean 'roof'",
        ),
        ("roof,failure,2015-01-01,T9,wear-out", "no device 'T9', but T1"),
        ("roof,failure,2015-01-01,,", "choose a cause"),
        ("roof,failure,2015-01-01,,bond wire", "cause is 'bond wire'; choose from wear-out"),
        ("roof,wash,2015-01-01,,", "event is 'wash'"),
        ("roof,retirement,2215-01-01,,", "date"),
        ("roof,retirement,2099-01-01,,", "in the future"),
        ("roof,retirement,,,", "date"),
        ("roof,failure,2014-06-01,,moisture", "give each an id"),
        ("a/b,commissioning,2015-01-01,,", "converter must not contain '/'"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_filed(book, wearline, write, row, cause):
    book.run("roof", 0.1, 2)
    table = write(f"converter,event,date,device,cause\nroof,failure,2014-06-01,,random\n{row}\n")
    error = wearline("records", "--import", table, "--ledger", book.path, code=2).err
    assert "line 3" in error and cause in error and not book.ledger.records


def test_a_record_waits_for_its_converter_and_is_stored_with_its_format(book):
    book.record("barn", "commissioning", -1, group="north")
    assert book.fleet().forecasts == {}
    assert book.run("barn", 0.1, 1).fleet().forecasts["barn"].group == "north"
    (body,) = book.ledger._db.execute("SELECT body FROM records").fetchone()
    assert json.loads(body)["format"] == 1 and json.loads(body)["date"][:10] == date(-1)[:10]
