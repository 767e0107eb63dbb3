"""The posterior against quadrature and known truths, and `wearline calibrate` on a file."""

import numpy as np
import pytest
from scipy import integrate, stats

import wearline as wl
from support.fleets import AT_ONE, PARTS, from_the_prior, make_fleet
from wearline.fleet.totals import Tally
from wearline.lifetime.calibration import WeibullPrior
from wearline.lifetime.evidence import Parts
from wearline.lifetime.model_error import WEIGHTS
from wearline.lifetime.part_life import UncertainLife, Wearing, first_to_fail
from wearline.lifetime.predictive import at_uncertain_pace

DAMAGE, FAILED = np.array([0.2, 0.35, 0.5, 0.3, 0.6]), np.array([1, 1, 1, 0, 0], dtype=bool)
COUNTS, ENTRY = np.array([1, 1, 2, 40, 9]), np.array([0, 0.1, 0, 0.2, 0])


def updated(*record):
    return WeibullPrior().updated_by(Parts.of(*record))


def density(ln_factor, ln_shape):
    """Prior times likelihood, from SciPy's distributions."""
    shape = np.exp(ln_shape)[..., None]
    life = stats.weibull_min(shape, scale=np.exp(ln_factor)[..., None] / AT_ONE ** (1 / shape))
    each = np.where(FAILED, life.logpdf(DAMAGE), life.logsf(DAMAGE)) - life.logsf(ENTRY)
    prior = stats.norm.pdf(ln_factor, 0, np.log(10) / 1.644854)
    return prior * stats.norm.pdf(ln_shape, np.log(3), np.log(3) / 1.644854) * np.exp(each @ COUNTS)


def test_the_posterior_equals_brute_force():
    a, b = np.meshgrid(np.linspace(-2.5, 4, 700), np.linspace(-1.5, 3, 400))
    weights, posterior = density(a, b), updated(DAMAGE, FAILED, COUNTS, ENTRY)
    evidence = integrate.trapezoid(integrate.trapezoid(weights, a[0]), b[:, 0])
    assert posterior.ln_evidence == pytest.approx(np.log(evidence), abs=1e-3)
    b10 = np.exp(a) * (-np.log(0.9) / AT_ONE) ** np.exp(-b)
    for name, values in (("b10_damage", b10), ("shape", np.exp(b)), ("life_factor", np.exp(a))):
        low, high = getattr(posterior.estimate, f"{name}_90")
        expected = np.quantile(values, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
        assert [low, getattr(posterior.estimate, name), high] == pytest.approx(expected, rel=0.012)


def test_with_no_record_it_is_the_prior():
    prior = wl.calibrate([], [])
    assert (prior.life_factor, *prior.life_factor_90) == pytest.approx((1, 0.1, 10), rel=0.012)
    assert (prior.shape, *prior.shape_90) == pytest.approx((3, 1, 9), rel=0.012)


def test_survival_alone_lengthens_the_life_and_leaves_it_finite():
    lows, middles = zip(
        *(
            (found.b10_damage_90[0], found.b10_damage)
            for found in (wl.calibrate([d], [False], counts=500) for d in (0, 0.05, 0.3, 1, 1e4))
        ),
        strict=True,
    )
    assert np.all(np.diff(lows) > 0) and np.all(np.diff(middles) > 0)
    assert lows[3] > 1 and np.isfinite(middles).all()


@pytest.mark.parametrize(("shape", "scale"), [(1.5, 0.01), (3, 1), (9, 40)])
def test_many_failures_outweigh_the_prior(shape, scale):
    lives = stats.weibull_min.rvs(shape, scale=scale, size=4000, random_state=1)
    fitted = stats.weibull_min(*stats.weibull_min.fit(lives, floc=0))
    found = wl.calibrate(lives, True)
    assert (found.b10_damage, found.shape) == pytest.approx(
        (fitted.ppf(0.1), fitted.args[0]), rel=5e-3
    )


def test_parts_that_were_first_watched_late_do_not_flatter_the_life():
    lives = np.random.default_rng(0).weibull(3, 6000)
    seen = lives[lives > 0.8]
    true_b10 = (-np.log(0.9)) ** (1 / 3)
    assert wl.calibrate(seen, True, entry=0.8).b10_damage == pytest.approx(true_b10, rel=0.08)
    assert wl.calibrate(seen, True).b10_damage > 1.5 * true_b10


def test_intervals_for_next_years_failures_cover_as_they_say():
    """The quick form of the benchmark `coverage`, which goes through a ledger."""
    random, inside, levels = np.random.default_rng(0), [], []
    for _ in range(100):
        truth = make_fleet(random, 150, *from_the_prior(random))
        worn = truth.rate * (np.minimum(truth.dies, 4) - truth.born)
        entry, dead = truth.rate * np.maximum(-truth.born, 0), truth.dies <= 4
        counts = np.concatenate([PARTS - dead, dead])
        failed = np.repeat([False, True], len(dead)) & np.tile(dead, 2)
        posterior, tally = updated(np.tile(worn, 2), failed, counts, np.tile(entry, 2)), Tally(1)
        for used, rate in zip(worn[~dead], truth.rate[~dead], strict=True):
            life = UncertainLife(Wearing(posterior.scatter, used, rate), posterior.draws)
            tally.add(-np.expm1(-PARTS * life.hazards(np.ones(1))))
        count = np.array([np.sum(~dead & (truth.dies <= 5))])
        inside.append(tally.quantile(0.05) <= count <= tally.quantile(0.95))
        below = tally.up_to(count - 1)[0] if count[0] else 0.0
        levels.append(random.uniform(below, tally.up_to(count)[0]))
    # Counts are whole numbers; spreading each over its step of the distribution undoes that.
    assert np.mean(inside) >= 0.9 and 0.85 <= np.mean(abs(np.array(levels) - 0.5) < 0.45) <= 0.95


def test_a_predictive_life_is_the_mean_over_the_draws_of_the_error():
    posterior, years = updated(DAMAGE, FAILED, COUNTS), np.array([0.3, 1, 6, 12])
    shape = 3 / posterior.draws.stretch[:, None]
    scale = np.exp(posterior.draws.ln_factor)[:, None] / AT_ONE ** (1 / shape)
    life = stats.weibull_min(shape, scale=scale)
    working = np.exp(life.logsf(0.3 + 0.05 * years) - life.logsf(0.3))
    part = UncertainLife(Wearing(posterior.scatter, 0.3, 0.05), posterior.draws)
    assert part.unreliability(years) == pytest.approx(1 - WEIGHTS @ working, rel=0.01)
    assert np.mean(part.draw(100_000, np.random.default_rng(0)) < 6) == pytest.approx(
        1 - WEIGHTS @ working[:, 2], abs=0.005
    )
    six = first_to_fail([(part, 6)]).unreliability(years)
    assert six == pytest.approx(1 - WEIGHTS @ working**6, rel=0.01)
    assert six[2] < 1 - (WEIGHTS @ working[:, 2]) ** 6 - 0.01  # which independent errors would give


def test_an_uncertain_pace_adds_its_variance_to_a_lognormals():
    widened, exact = at_uncertain_pace(wl.Lognormal(8, 0.4), 0.3), stats.lognorm(0.5, scale=8)
    assert widened.quantiles([0.05, 0.5, 0.95]) == pytest.approx(
        exact.ppf([0.05, 0.5, 0.95]), rel=5e-3
    )


def test_a_file_gives_prior_and_posterior(wearline, write):
    rows = zip(DAMAGE, np.where(FAILED, "failed", "running"), COUNTS, ENTRY, strict=True)
    path = write("damage,status,count,entry\n" + "".join("{},{},{},{}\n".format(*r) for r in rows))
    result, expected = (
        wearline("calibrate", path, "--json").json,
        wl.calibrate(DAMAGE, FAILED, counts=COUNTS, entry=ENTRY),
    )
    assert [result["b10_damage"], *result["b10_damage_90"]] == [
        expected.b10_damage,
        *expected.b10_damage_90,
    ]
    assert (result["failures"], result["survivors"]) == (4, 49)
    assert result["prior"]["life_factor"] == pytest.approx(1)
    assert result["prior"]["life_factor_90"] == pytest.approx([0.1, 10], rel=0.01)
    assert "3 (1-9) 4 worn out, 49 not posterior" in wearline("calibrate", path).words


def test_a_failure_of_another_cause_censors_wear_out(wearline, write):
    def b10(last):
        path = write(f"damage;status;cause\n0,5;failed;Wear out\n0,4;running;\n0,1;{last}\n")
        return wearline("calibrate", path, "--json").json["b10_damage"]

    assert b10("failed;overvoltage") == b10("running;") > 1.2 * b10("failed;wear-out")


def test_a_record_far_from_the_prior_is_doubted(wearline, write):
    path = write("damage,status\n" + "".join(f"{80 + n},failed\n" for n in range(30)))
    assert "Check that the damage is a fraction" in wearline("calibrate", path).err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("damage,status\n0.5,failed\n-1,running\n", "line 3: the damage"),
        ("damage,status\n0,failed\n", "line 2: the damage"),
        ("damage,status\n1,failed\n,running\n2,failed\n", "line 3: the damage"),
        ("damage,status\n0.5,dead\n", "line 2: status 'dead'"),
        ("damage,stauts\n0.5,failed\n", "did you mean 'stauts'"),
        ("damage,status,entry\n0.5,failed,0.6\n", "line 2: the entry"),
        ("damage,status,cause\n0.5,failed,bond wire\n", "line 2: the cause is 'bond wire'"),
        ("damage,status,part_type\n0.5,failed,a\n0.5,failed,b\n", "--part-type"),
    ],
)
def test_a_bad_record_is_refused_by_its_line(wearline, write, text, cause):
    assert cause in wearline("calibrate", write(text), code=2).err
