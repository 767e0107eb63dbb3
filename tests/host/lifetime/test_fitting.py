import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support import EXAMPLES, shared


@pytest.mark.parametrize(
    ("failures", "survivors", "shape", "scale", "far"),
    [
        ([2, 4, 7], [8] * 500, 1.35782, 346.981, True),
        ([5], [3, 8, 10], 2.06290, 13.8360, False),
    ],
)
def test_heavily_censored_fits(failures, survivors, shape, scale, far):
    fit = wl.fit_weibull(failures, survivors)
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=1e-5)
    assert fit.far_extrapolation == far


@pytest.mark.parametrize("unit", [1, 1e8, 1e-100, 1e250])
def test_a_steep_fit_overflows_in_no_unit(unit):
    assert wl.fit_weibull(np.array([9.8, 9.9, 10, 10.1, 10.2]) * unit, []).shape == pytest.approx(
        79.2292, rel=1e-5
    )


def test_no_finite_maximum_is_said_and_a_shape_settles_it():
    with pytest.raises(wl.InputError, match="no finite maximum"):
        wl.fit_weibull([12], [3, 5, 8])
    assert wl.fit_weibull([12], [3, 5, 8], shape=3).scale == pytest.approx(13.374, abs=5e-4)


def test_equal_times_have_no_spread():
    with pytest.raises(wl.InputError, match="no spread"):
        wl.fit_weibull([7, 7, 7, 7], [])


def test_no_failure_gives_a_bound_and_no_fit(wearline, write):
    assert wl.weibull_scale_bound([5] * 20, shape=3) == pytest.approx(10.278, abs=5e-4)
    path = write("time,status,count\n5,running,20\n")
    result = wearline("fit", path, "--shape", 3, "--json").json
    assert (result["scale"], result["scale_lower_90"]) == (None, pytest.approx(10.278, abs=5e-4))
    assert "--shape" in wearline("fit", path, code=2).err


def test_fits_equal_scipy_and_their_bounds_cover():
    random, covered = np.random.default_rng(0), np.zeros(2)
    for trial in range(400):
        lives = 10 * random.weibull(2.5, 120)
        failures, survivors = lives[lives < 10], np.full((lives >= 10).sum(), 10.0)
        fit = wl.fit_weibull(failures, survivors)
        covered += [fit.shape_90[0] < 2.5 < fit.shape_90[1], fit.scale_90[0] < 10 < fit.scale_90[1]]
        if trial < 3:
            shape, _, scale = stats.weibull_min.fit(
                stats.CensoredData(failures, right=survivors), floc=0
            )
            assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert covered / 400 == pytest.approx([0.9, 0.9], abs=3 * np.sqrt(0.09 / 400))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("life_bearingcage.csv", (2.03532, 11792.18, -76.4369)),
        ("life_fan.csv", (1.05845, 26296.84, -135.1527)),
    ],
)
def test_published_life_data(wearline, name, expected):
    fit = wearline("fit", shared(name), "--json").json
    assert (fit["shape"], fit["scale"], fit["log_likelihood"]) == pytest.approx(expected, rel=1e-5)


def test_a_column_that_may_be_a_count_is_not_ignored_silently(wearline, write):
    rows = "\n2,failed,1\n4,failed,1\n7,failed,1\n8,running,500\n"
    assert wearline("fit", write("time,status,Number" + rows), "--json").json["survivors"] == 500
    assert "if 'Anzahl' is a count" in wearline("fit", write("time,status,Anzahl" + rows)).err


def test_the_table_marks_a_far_extrapolation(wearline, write):
    path = write("Time;Status;Count\n2;Failed;1\n4;failed;1\n7,0;failed;1\n8;running;500\n")
    words = wearline("fit", path).words
    assert "1.35782" in words and "far extrapolation" in words
    assert "7 failed, 73 running" in wearline("fit", EXAMPLES / "lives.csv").words


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status\n5,failed\n6,broken\n", "line 3: status 'broken'"),
        ("time,status\n5,1\n6,0\n", "line 2: status '1'"),
        ("time,status\n5,failed\n-6,failed\n", "line 3: the time must be a positive number"),
        ("time,status\n5,failed\nsoon,failed\n7,failed\n", "line 3: 'soon'"),
        ("time,status\n5,failed\n6,failed\nsoon,failed\n", "line 4: 'soon'"),
        ("time,status\nsoon,failed\n5,failed\n6,failed\n", "line 2: 'soon'"),
        ("time,status,count\n5,failed,1.5\n", "line 2: the count"),
        ("a,b\n5,failed\n", "needs the columns time and status"),
        ("", "no rows"),
    ],
)
def test_faulty_life_data_is_named(wearline, write, text, message):
    assert message in wearline("fit", write(text), code=2).err
