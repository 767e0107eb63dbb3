"""A handbook's rate from plain keys."""

from wearline.system.handbooks import handbook_rate
from wearline_edge.settings import SettingsTable

MOSFET = {"part": "mosfet", "rated_w": 300, "quality": "lower", "environment": "GB"}


def rate(name, keys, observed=None, **changes):
    """A change to None takes the key away."""
    keys = {key: value for key, value in (keys | changes).items() if value is not None}
    return handbook_rate(name, SettingsTable(keys, f"{name}."), observed)
