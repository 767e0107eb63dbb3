"""How well the fleet's forecasts learn, on made-up fleets that go through a ledger."""

import numpy as np

import wearline as wl
from bench.profiles import measured_years, weather_years
from bench.scale import sampled_strengths
from support.fleets import AT_ONE, MODEL, PARTS, from_the_prior, make_fleet
from support.ledgers import Book
from support.reports import device, payload
from wearline.analysis.counting import assess_fast
from wearline.fleet.history.seasons import blind_spread
from wearline_edge.config.monitor import parse_monitor
from wearline_edge.settings import SettingsTable

_FLEETS = 200


def _forecast(folder, truth, now):
    book = Book(folder / "ledger")
    fleet = book.take(truth.messages(now)).records(truth.failures(now)).fleet(learn=True)
    book.ledger.close()
    book.path.unlink()
    return fleet


def measure_coverage(folder):
    for name, other in (
        ("the prior's own", {}),
        ("an exponent 1.3 times the model's", {"exponent": 1.3}),
        ("lognormal scatter", {"lognormal": True}),
    ):
        random, inside, levels = np.random.default_rng(0), [], []
        for _ in range(_FLEETS):
            truth = make_fleet(random, 150, *from_the_prior(random), **other)
            totals = _forecast(folder, truth, 4).totals
            count = np.sum((truth.dies > 4) & (truth.dies <= 5))
            low, high = totals.years()[0].failures_90
            inside.append(low <= count <= high)
            below, within = (
                totals.stops.up_to(np.array([n]))[0] if n >= 0 else 0 for n in (count - 1, count)
            )
            levels.append(random.uniform(below, within))
        spread = np.mean(abs(np.array(levels) - 0.5) < 0.45)
        yield (
            f"truth with {name}: {np.mean(inside):.1%} of {_FLEETS} intervals hold the count, and "
            f"{spread:.1%} with whole numbers allowed for; target 85 to 95%",
            None if other else bool(0.85 <= spread <= 0.95),
        )


def measure_no_records(folder):
    """Each converter has a truth of its own, and is forecast if it has survived until today."""
    for name, model in (("Weibull", MODEL), ("the Monte Carlo's", "semikron-baseplate")):
        random, messages, left = np.random.default_rng(0), [], []
        while len(left) < 2000:
            (factor, shape), age = from_the_prior(random), random.uniform(0, 15)
            reading = device(0.04 * random.lognormal(0, 1), count=PARTS, prior_age_years=age)
            if model == MODEL:
                strengths = (random.exponential(size=PARTS) / AT_ONE) ** (1 / 3)
            else:
                strengths = random.choice(sampled_strengths(reading, random), PARTS)
            life = factor * strengths.min() ** (3 / shape) / reading["damage"]
            if life > age + 1:
                messages.append((f"wearline/c{len(left)}/report", payload(reading, model=model)))
                left.append(life - age - 1)
        forecasts = Book(folder / f"{len(name)}.sqlite").take(messages).fleet().forecasts
        wholes = [forecasts[f"c{i}"].converter for i in range(len(left))]
        low, high = np.transpose([whole.remaining_90_years for whole in wholes])
        inside = np.mean((low < left) & (left < high))
        yield (
            f"{name} scatter: the 90% interval of remaining life holds {inside:.1%} of {len(left):,} "
            f"(target 85 to 95%); {np.sum(np.array(left) < 1)} fail within a year, and "
            f"{sum(whole.risk_next_year for whole in wholes):.0f} were expected",
            bool(0.85 <= inside <= 0.95),
        )


def measure_learning(folder):
    for factor in (1 / 3, 3):
        errors, hits = [], []
        for seed in range(30):
            truth = make_fleet(
                np.random.default_rng(seed), 500, factor, 3.5, typical=0.054 * factor
            )
            order = np.argsort(truth.dies)
            now, running = truth.dies[order[19]], order[20:]
            forecasts = _forecast(folder, truth, now).forecasts
            each = [forecasts[f"c{i}"] for i in running]
            ages = np.minimum(truth.dies, now) - truth.born
            calendar = wl.fit_weibull(ages[order[:20]], ages[running])
            b10 = [[f.converter.b10_years for f in each], [f.uncorrected.b10_years for f in each]]
            b10.append([calendar.b_life(10)] * len(each))
            errors.append(np.median(abs(b10 / truth.b10_years[running] - 1), axis=1))
            wear = [f.converter.damage_per_year for f in each]
            ranks = (
                np.lexsort((wear, [f.converter.risk_next_year for f in each])),
                np.lexsort((wear, [f.uncorrected.risk_next_year for f in each])),
                np.argsort(calendar.hazard(ages[running] + 0.5)),
            )
            hits.append([np.sum(rank[-len(each) // 10 :] < 20) for rank in ranks])
        ours, plain, by_age = np.median(errors, axis=0)
        found = "{:.1f}, {:.1f} and {:.1f}".format(*np.mean(hits, axis=0))
        yield (
            f"true life {factor:.2g} times the model's: median B10 error {ours:.1%} (target 15%; under it "
            f"in {np.mean(np.array(errors)[:, 0] < 0.15):.0%} of 30 fleets), uncorrected {plain:.0%}, by "
            f"calendar age {by_age:.0%}; of the next 20 failures, {found} are in the top tenth",
            bool(ours < 0.15),
        )


def measure_seasons(_):
    """Every window of so many days in each year, against that year's rate."""
    years = []
    for _, converter, mission in (*weather_years(), *measured_years()):
        report, wears = assess_fast(mission, parse_monitor(SettingsTable({"converter": converter})))
        wear = wears[np.argmax([device.damage for device in report.devices])]
        days = np.bincount((wear.end_us - mission.time_us[0]) // 86_400_000_000, wear.damage, 365)
        years.append(np.cumsum([0, *np.tile(days[:365] / days[:365].mean(), 2)]))
    for days in (7, 30, 91, 182, 273):
        paces = np.array([(done[days : days + 365] - done[:365]) / days for done in years])
        inside = abs(np.log(np.maximum(paces, 1e-9))) < 1.645 * blind_spread(days / 365.25)
        yield (
            f"{days} days and no peer: the 90% interval holds the year's rate in {inside.mean():.0%} of "
            f"windows, and {inside.mean(axis=1).min():.0%} at the worst of {len(years)} sites",
            None,
        )
