"""The demo's made-up farm. The whole demo is run in tests/e2e."""

import pytest

from support.reports import T0_MS, YEAR_S, device, report
from wearline.demo.farm import Farm

YEAR_MS = round(1000 * YEAR_S)


def test_a_turbine_wears_like_the_simulated_one_at_its_own_pace_and_with_its_seasons():
    half_year, year = report(device(0.08, years=0.5)), report(device(0.1, years=1))
    farm = Farm([report(device(0.0, years=0)), half_year, year], [], T0_MS)
    turbine = farm.turbines[0]
    damage = [
        farm.report(turbine, turbine.start_ms + round(years * YEAR_MS)).devices[0].damage
        for years in (0.5, 1, 3)
    ]
    assert damage == pytest.approx([turbine.pace * each for each in (0.08, 0.1, 0.3)])
