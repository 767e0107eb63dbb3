"""Transistors and diodes. The topology gives them their places, and `config.chips` reads those."""

from .kind import PartKind, Quantity


class Chip(PartKind):
    group = "chip"
    counts_cycles = in_leg = True
    stress = ("swing_k", "mean_c", "t_on_s")
    rating_key = "max_tj_c"
    most_count = 96
    precursor_current = "current_a"


# The thresholds are those of AQG 324.
CHIP = Chip({"on_state_v": Quantity(0.001, 50, 0.05), "rth_k_per_w": Quantity(1e-4, 100, 0.2)})
