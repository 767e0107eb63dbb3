"""The ways in which tools write life data, and the notes on columns that are left out."""

import math

import lifelines
import pytest
from scipy import stats

# One failure before 20, three from 20 to 40, two at 55, and four survivors at 70.
CENSORED = stats.CensoredData([55] * 2, left=[20], right=[70] * 4, interval=[(20, 40)] * 3)
INTERVALS = {
    "blanks": "lower,upper,count|,20,1|20,40,3|55,55,2|70,,4",
    "zero and inf": "left,right,n|0,20,1|20,40,3|55,55,2|70,Inf,4",
    "zeros": "from,to,qty|0,20,1|20,40,3|55,55,2|70,0,4",
    "infinities": "lower_bound,upper_bound,count|-inf,20,1|20,40,3|55,55,2|70,∞,4",
    "units": "Start (h),End (h),count|,20,1|20,40,3|55,55,2|70,,4",
    "R interval2": "time,time2,count|NA,20,1|20,40,3|55,55,2|70,NA,4",
    "R interval": "time,time2,event,count|20,20,2,1|20,40,3,3|55,1,1,2|70,1,0,4",
    "words": "time,time2,status,count|20,,left,1|20,40,interval,3|55,,failed,2|70,,right,4",
    "failed or running": "time,time2,status,count|0,20,F,1|20,40,F,3|55,55,F,2|70,,S,4",
    "Minitab": "Start,End,Frequency|*,20,1|20,40,3|55,55,2|70,*,4",
    "JMP": "Time Left,Time Right,Freq|.,20,1|20,40,3|55,55,2|70,.,4",
    "Weibull++": "Number in State,Last Inspected,State F or S,State End Time"
    "|1,0,F,20|3,20,F,40|2,55,F,55|4,70,S,70",
    "last inspection": "last_inspection,time,status,count|0,20,F,1|20,40,F,3|,55,F,2|60,70,S,4",
}
ENTRIES = {
    "entry": "entry,time,status|10,30,failed|,45,failed|25,60,failed|20,70,running",
    "truncation": "Truncation Time,Months,Censor|10,30,F|0,45,F|25,60,F|20,70,C",
    "exit": "entry_age,exit_age,status|10,30,F|0,45,F|25,60,F|20,70,C",
    "counting process": "start,stop,event|10,30,1|0,45,1|25,60,1|20,70,0",
    "with intervals": "entry,lower,upper|10,30,30|0,45,45|25,60,60|20,70,",
}


@pytest.fixture
def fit(wearline, write):
    return lambda rows, code=0: wearline("fit", write(rows.replace("|", "\n")), "--json", code=code)


@pytest.mark.parametrize("layout", INTERVALS)
def test_layouts_of_intervals(fit, layout):
    shape, _, scale = stats.weibull_min.fit(CENSORED, floc=0)
    result = fit(INTERVALS[layout])
    assert (result.json["shape"], result.json["scale"]) == pytest.approx((shape, scale), rel=1e-4)
    kinds = "failures", "survivors", "interval_censored", "left_censored"
    assert [result.json[kind] for kind in kinds] == [6, 4, 3, 1]
    assert "Not used" not in result.err


@pytest.mark.parametrize("layout", ENTRIES)
def test_layouts_of_late_entry(fit, layout):
    theirs = lifelines.WeibullFitter().fit([30, 45, 60, 70], [1, 1, 1, 0], entry=[10, 0, 25, 20])
    ours = fit(ENTRIES[layout]).json
    assert (ours["shape"], ours["scale"]) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-4)
    assert ours["late_entries"] == 3


def test_headers_with_two_meanings_get_a_note_on_how_they_were_read(fit):
    assert "'entry' is empty in 1 of 4 rows" in fit(ENTRIES["entry"]).err
    assert "(late entry)" in fit(ENTRIES["counting process"]).err
    assert "between which each unit failed" in fit(INTERVALS["Minitab"]).err


def test_left_censoring_needs_no_second_column(wearline, write):
    path = write("time,status,count\n5,left,3\n5,running,7\n")
    result = wearline("fit", path, "--distribution", "exponential", "--json").json
    assert result["mean"] == pytest.approx(-5 / math.log(0.7))
    assert "give --shape" in wearline("fit", path, code=2).err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "start,end,status|1,5,failed|2,7,failed|3,9,running",
            "may be an interval or a late entry",
        ),
        ("time,time2,status|1,5,failed|2,7,failed", "call them 'entry' and 'time'"),
        ("start,stop,status|1,5,failed|2,7,failed|9,,running", "may be an interval"),
        ("start,stop,dead|1,5,1|2,7,1|3,9,0", "'dead' seems to say which units failed"),
        ("time,censor|5,0|6,1", "line 2: status '0'"),
        ("lower,upper|1,5|7,6", "line 3: 'lower' and 'upper' must be positive and in rising order"),
        ("lower,upper|1,5|2,#REF!|3,9", "line 3: '#REF!' in column 'upper' is not a time"),
        ("lower,upper|1,5|2,unknown|3,9", "line 3: 'unknown'"),
        ("lower,upper|1,5|-1,6", "line 3"),
        ("lower,upper,count|1,5,1|,,2|6,7,1", "line 3: 'lower' and 'upper' are both empty"),
        ("lower,upper,status|1,5,failed|6,8,running", "line 3: a survivor has one time"),
        ("lower,upper,status|1,5,failed|6,,interval", "line 3: a failure needs a time"),
        ("time,status|5,failed|6,interval", "line 3: an interval needs two columns"),
        ("entry,time,status|1,5,failed|7,6,running", "line 3: the entry, 7"),
        ("entry_days,time_hours,status|1,50,failed|2,60,failed", "in days and hours"),
    ],
)
def test_doubtful_tables_are_refused_with_the_fix(fit, rows, message):
    assert message in fit(rows, code=2).err


@pytest.mark.parametrize(
    ("header", "a", "b", "advice"),
    [
        ("Failure Mode", "bond", "solder", "one failure mode"),
        ("batch", "A", "B", "one population"),
        ("Temperature (°C)", 85, 125, "different stresses"),
        ("weight", 0.5, 2, "not weighted"),
        ("age", 1, 2, "other end of an interval"),
        ("Ofen", "x", "y", ""),
    ],
)
def test_an_unused_column_gets_a_note_beside_a_count(fit, header, a, b, advice):
    result = fit(f"time,status,count,{header}|5,failed,2,{a}|7,failed,1,{b}|9,running,4,{b}")
    assert f"Not used: {header!r}" in result.err and advice in result.err
    assert header in result.json["notes"][0]


@pytest.mark.parametrize("cause", ["cause", "remark"])
def test_calibrate_names_unused_columns_beside_a_count(wearline, write, cause):
    path = write(
        f"damage,status,count,{cause},temp_c,site\n0.3,failed,1,wear-out,80,a\n0.4,running,9,,60,b\n"
    )
    notes = wearline("calibrate", path, "--json").err
    assert "'temp_c'" in notes and "'site'" in notes and "'cause'" not in notes


def test_fit_model_names_unused_columns(wearline, write):
    tests = (40, 9e5), (40, 7e5), (60, 1e5), (60, 1.3e5), (80, 3e4), (80, 2e4)
    path = write("swing_k,cycles,count,mode\n" + "".join(f"{k},{n:.0f},2,bond\n" for k, n in tests))
    assert "not used: 'count', 'mode'" in wearline("fit-model", path, "--json").err
