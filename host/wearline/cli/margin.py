"""`wearline margin`."""

import json as json_module
import math
from typing import Annotated

from typer import Option

from ..errors import InputError
from . import options


def margin(
    stress: Annotated[
        str, Option(metavar="DISTRIBUTION", help="Such as normal:mean=900,deviation=60.")
    ],
    strength: Annotated[
        str, Option(metavar="DISTRIBUTION", help="Such as weibull:shape=30,scale=1400.")
    ],
    json: options.Json = False,
) -> None:
    """Find the probability that a stress exceeds a strength."""
    from ..lifetime.distributions import parse_life
    from ..lifetime.interference import interference
    from ..views.text import terminal

    pair = []
    for flag, text in (("--stress", stress), ("--strength", strength)):
        try:
            pair.append(parse_life(text))
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
    probability = interference(*pair)
    (load, load_spread), (limit, limit_spread) = (each.moments() for each in pair)
    spread = math.hypot(load_spread, limit_spread)
    safety_margin = (limit - load) / spread if 0 < spread < math.inf else None

    if json:
        result = {
            "stress": stress,
            "strength": strength,
            "failure_probability": probability,
            "reliability": interference(*reversed(pair)),
            "safety_margin": safety_margin,
        }
        print(json_module.dumps(result, indent=2))
        return
    chance = f"{probability:.6g}" if probability > 1e-290 else "0, or under 1e-290"
    terminal.say(f"The stress exceeds the strength with probability {chance}.", "bold")
    if safety_margin is not None:
        terminal.say(
            f"Mean stress {load:.5g}, mean strength {limit:.5g}: a safety margin of "
            f"{safety_margin:.3g} standard deviations of their difference."
        )
    terminal.say(
        "This is for one load, independent of the strength, and only as good as the two tails.",
        "dim",
    )
