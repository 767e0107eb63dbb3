"""A system's results in words and tables. Shared by terminal and page."""

from collections.abc import Iterator
from typing import Any

from ...system.results import Estimate, Logic, States, Summary, SystemResult, TreeResult
from .sheet import Sheet

_MOST_ROWS = 12
_SYMBOLS = {"hours": "h", "days": "d", "years": "y"}


def number(value: float | None, missing: str = "-") -> str:
    if value is None:
        return missing
    return f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:.5g}"


def chance(value: float, rest: float | None = None) -> str:
    """With enough digits to show how far it is from 1."""
    rest = 1 - value if rest is None else rest
    if 0 < rest < 1e-9:
        return f"1 - {rest:.2e}"
    if 0 < rest < 1e-3:
        return f"{value:.{2 - int(f'{rest:e}'.split('e')[1])}f}"
    return f"{value:.5g}"


def verdict(result: SystemResult | TreeResult) -> str:
    if isinstance(result, TreeResult):
        within = f" within {number(result.mission)} hours" if result.mission else ""
        return f"the probability of {result.name}{within} is {result.probability:.6g}."
    span = f"{'the next ' * result.from_now}{number(result.mission)} {result.unit}"
    text = f"{result.name} lasts {span} with probability {chance(result.reliability, result.probability)}."
    if len(result.parts) > 1 and result.parts[0].share:
        text += f" What matters most is {result.parts[0].name}."
    return text


def sheets(result: SystemResult | TreeResult) -> Iterator[Sheet]:
    if isinstance(result, TreeResult):
        yield from _logic(result, result.labels)
        return
    unit = _SYMBOLS[result.unit]
    yield Sheet(
        f"Until the first stop{', from now' * result.from_now}", ("", ""), _life(result, unit)
    )
    if result.alternatives:
        rows = [
            (
                each.name,
                chance(each.reliability, each.probability),
                *_times(each),
                "" if each is result else f"{100 * (result.reliability - each.reliability):+.2f}",
            )
            for each in (result, *result.alternatives)
        ]
        header = (
            "Architecture",
            "Reliability",
            *_time_header(unit),
            f"Gain of {result.name}, points",
        )
        yield Sheet("Side by side", header, rows)
    if a := result.availability:
        rows = [
            ("At the mission's end", chance(a.at_mission, a.unavailability_at_mission)),
            ("In the long run", chance(a.long_run, a.long_run_unavailability)),
            (f"MTBF, from stop to stop, {unit}", number(a.mtbf)),
            (f"MTTR, {unit}", number(a.mttr)),
        ]
        yield Sheet("Availability", ("", ""), rows)
    if result.simulation:
        yield _simulation(result, unit)
    if result.parts:
        yield _parts(result)
    for chain in result.chains:
        yield _states(chain)
        if chain.methods:
            yield _methods(chain, unit)
    if set(result.cut_sets_by_order) - {1}:
        yield from _logic(result, {})


def _life(result: SystemResult, unit: str) -> list[tuple[str, ...]]:
    at = f"at {number(result.mission)} {unit}"
    return [
        (f"Reliability {at}", chance(result.reliability, result.probability)),
        (f"Probability of a stop {at}", chance(result.probability, result.reliability)),
        (f"Hazard {at}, per {unit}", number(result.hazard)),
        *zip(_time_header(unit), _times(result), strict=True),
    ]


def _time_header(unit: str) -> tuple[str, ...]:
    return tuple(f"{name}, {unit}" for name in ("B1", "B10", "B50", "MTTF"))


def _times(life: Summary) -> tuple[str, ...]:
    return tuple(number(time, "never") for time in (life.b1, life.b10, life.b50, life.mttf))


def _shortened(title: str, header: tuple[str, ...], rows: list[tuple[str, ...]]) -> Sheet:
    more = f" ({_MOST_ROWS} of {len(rows):,}; the JSON has all)" if len(rows) > _MOST_ROWS else ""
    return Sheet(title + more, header, rows[:_MOST_ROWS])


def _parts(result: SystemResult) -> Sheet:
    with_rates = any(part.handbook_fit for part in result.parts)
    rows = [
        (
            part.name,
            str(part.count or "-"),
            chance(part.probability),
            "-" if part.share is None else f"{part.share:.1%}",
            *([number(sum(part.handbook_fit.values()) or None)] if with_rates else []),
        )
        for part in result.parts
    ]
    header = (
        "Part",
        "Count",
        "One has failed",
        "Share of downtime" if result.availability else "Share of the risk",
        *(["Handbook FIT"] if with_rates else []),
    )
    return _shortened("Parts that matter most", header, rows)


def _states(chain: States) -> Sheet:
    states, repaired = list(chain.states), chain.long_run_capacity is not None
    if len(states) > _MOST_ROWS:
        states.sort(key=lambda state: -state.probability)
    rows = [
        (
            s.name,
            f"{s.capacity:.3g}",
            chance(s.probability),
            *([chance(s.long_run or 0.0)] if repaired else []),
        )
        for s in states
    ]
    title = f"States of {chain.name}; expected capacity {chance(chain.capacity)}"
    header = ["State", "Capacity", "Probability"]
    if repaired:
        title += f", in the long run {chance(chain.long_run_capacity or 0.0)}"
        header.append("Long run")
    return _shortened(title, tuple(header), rows)


def _methods(chain: States, unit: str) -> Sheet:
    exact = next((each for each in chain.methods if each.name == "exact"), None)

    def cell(each: Summary, key: str) -> str:
        value, truth = getattr(each, key), getattr(exact, key, None)
        error = f" ({value / truth - 1:+z.1%})" if value and truth and each is not exact else ""
        return number(value, "never") + error

    rows = [
        (each.name, str(each.states), *(cell(each, key) for key in ("b1", "b10", "b50", "mttf")))
        for each in chain.methods
    ]
    return Sheet(f"{chain.name} by each method", ("Method", "States", *_time_header(unit)), rows)


def _simulation(result: SystemResult, unit: str) -> Sheet:
    run: Any = result.simulation
    solved_down = result.availability.unavailability_at_mission if result.availability else None
    pairs: list[tuple[str, float | None, Estimate | None]] = [
        ("Probability of a stop", result.probability, run.probability),
        ("Down at the mission's end", solved_down, run.unavailability),
        (f"MTTF, {unit}", result.mttf, run.mttf),
    ]
    rows = [
        (name, number(solved), number(found.value), f"{found.standard_error:.2g}")
        for name, solved, found in pairs
        if found
    ]
    header = ("", "Solved", "Simulated", "Standard error")
    return Sheet(f"Against {run.histories:,} simulated histories", header, rows)


def _logic(result: Logic, labels: dict[str, str]) -> Iterator[Sheet]:
    keys = ("probability", "birnbaum", "criticality", "raw", "rrw")
    rows = [
        (
            f"{each['name']}: {labels[each['name']][:40]}"
            if labels.get(each["name"])
            else each["name"],
            *("-" if each[key] is None else f"{each[key]:.4g}" for key in keys),
        )
        for each in list[Any](result.importance)
    ]
    yield _shortened(
        "Importance", ("Event", "Probability", "Birnbaum", "Criticality", "RAW", "RRW"), rows
    )
    if result.cut_sets:
        title = (
            f"Minimal cut sets: {result.cut_set_count:,}, which sum to {number(result.rare_event)}"
        )
        rows = [(" + ".join(s.events), f"{s.probability:.4g}") for s in result.cut_sets]
        yield Sheet(title, ("The likeliest", "Probability"), rows)
