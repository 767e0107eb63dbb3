"""The cases of `what-if`, as tables and as a figure."""

from typing import Any

from ..analysis.what_if import Case, Gain, WhatIf
from ..forecast.results import LIFE_LIMITING_YEARS
from .text.sheet import Sheet
from .text.wording import span, trust, years

CAUTION = "What is saved is loss in the chips. Factors are firmer than years."


def sheets(result: WhatIf) -> list[Sheet]:
    base = result.baseline
    cases = [(label(base), _life(base.converter)[0], *[""] * 6)]
    cases += [
        (
            label(case),
            *_life(case.converter),
            f"{case.energy_lost_share:z.1%}",
            f"{case.energy_lost_kwh_per_year:z,.0f}",
            f"{case.reactive_lost_kvarh_per_year:z,.0f}",
            f"{case.losses_saved_kwh_per_year:z,.0f}",
        )
        for case in result.cases
    ]
    header = ("Case", "B10", "Gained", "Factor", "Lost", "kWh lost", "kvarh lost", "kWh saved")
    title = f"The converter; energies are per year, of {base.energy_kwh_per_year:,.0f} kWh"
    devices: list[tuple[str, ...]] = []
    for index, device in enumerate(base.devices):
        devices.append((device.name, label(base), _life(device)[0], "", ""))
        devices += [("", label(case), *_life(case.devices[index])) for case in result.cases]
    return [
        Sheet(title, header, cases),
        Sheet("Each device", ("Device", *header[:4]), devices, (0, 1)),
    ]


def headline(result: WhatIf) -> str:
    """How far to trust the years."""
    ends = result.baseline.converter.b10_90_years
    has_width = ends and years(ends[0]) != years(ends[1])
    interval = f"As it is, B10 is {span(ends)} (90% interval). " if ends and has_width else ""
    return interval + trust(result.trust)


def figure(result: WhatIf) -> Any:
    from .html.plots import new_figure

    cases = [result.baseline, *result.cases]
    return new_figure("Energy lost (%)", "B10 of the converter (years)").add_scatter(
        x=[100 * case.energy_lost_share for case in cases],
        y=[case.converter.b10_years for case in cases],
        text=[label(case) for case in cases],
        mode="markers+text",
        textposition="top center",
        cliponaxis=False,
    )


def label(case: Case) -> str:
    parts = [
        case.load_limit is not None and f"up to {100 * case.load_limit:.3g}% load",
        case.switching_hz is not None and f"{case.switching_hz / 1000:.4g} kHz",
        case.reactive_share is not None and f"{100 * case.reactive_share:.3g}% of the vars",
    ]
    return ", ".join(part for part in parts if part) or "as it is"


def _life(gain: Gain) -> tuple[str, str, str]:
    if gain.b10_years is None or gain.gained_years is None or gain.life_factor is None:
        return gain.status if gain.b10_years is None else years(gain.b10_years), "-", "-"
    beyond = max(gain.b10_years, gain.b10_years - gain.gained_years) > LIFE_LIMITING_YEARS
    gained = "-" if beyond else f"{gain.gained_years:+z.1f} y"
    factor = ">x1000" if gain.life_factor > 1000 else f"x{gain.life_factor:.2f}"
    return years(gain.b10_years), gained, factor
