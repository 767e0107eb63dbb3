"""`wearline margin`."""

from typing import Annotated

from typer import Option

from .options import Json
from .running import print_json


def margin(
    stress: Annotated[
        str, Option(metavar="DISTRIBUTION", help="Such as normal:mean=900,deviation=60.")
    ],
    strength: Annotated[
        str, Option(metavar="DISTRIBUTION", help="Such as weibull:shape=30,scale=1400.")
    ],
    json: Json = False,
) -> None:
    """Find the probability that a stress exceeds a strength."""
    from ..analysis.margin import margin_between
    from ..views.text import terminal

    result = margin_between(stress, strength)
    probability, safety_margin = result.failure_probability, result.safety_margin
    if json:
        found = {"failure_probability": probability, "reliability": result.reliability}
        print_json(
            {"stress": stress, "strength": strength, **found, "safety_margin": safety_margin}
        )
        return
    chance = f"{probability:.6g}" if probability > 1e-290 else "0, or under 1e-290"
    terminal.say(f"The stress exceeds the strength with probability {chance}.", "bold")
    if safety_margin is not None:
        terminal.say(
            f"Mean stress {result.mean_stress:.5g}, mean strength {result.mean_strength:.5g}: a "
            f"safety margin of {safety_margin:.3g} standard deviations of their difference."
        )
    terminal.say(
        "This is for one load, independent of the strength, and only as good as the two tails.",
        "dim",
    )
