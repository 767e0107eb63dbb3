"""Every cycle that the agent counts. `wearline compare` needs them too, so the code is in the host."""

from wearline.replay.tap import Tap

__all__ = ["Tap"]
