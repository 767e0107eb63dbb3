"""How a stress stands to a strength."""

import math
from dataclasses import dataclass

from ..errors import InputError
from ..lifetime.distributions import parse_life
from ..lifetime.interference import interference


@dataclass(frozen=True)
class Margin:
    failure_probability: float
    reliability: float  # worked out apart, so that both tails keep their digits
    safety_margin: float | None  # in standard deviations of the difference
    mean_stress: float
    mean_strength: float


def margin_between(stress: str, strength: str) -> Margin:
    """Each is a distribution, written as `normal:mean=900,deviation=60`."""
    pair = []
    for flag, text in (("--stress", stress), ("--strength", strength)):
        try:
            pair.append(parse_life(text))
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
    (load, load_spread), (limit, limit_spread) = (each.moments() for each in pair)
    spread = math.hypot(load_spread, limit_spread)
    safety_margin = (limit - load) / spread if 0 < spread < math.inf else None
    return Margin(interference(*pair), interference(*reversed(pair)), safety_margin, load, limit)
