"""The estimator beside the simulator's switch-by-switch run."""

import numpy as np

from wearline.converter.steady import steady_state
from wearline_edge.config.converter import parse_converter
from wearline_edge.settings import SettingsTable
from wearline_sim.switching import Switching


def switching_errors(settings, load):
    """The largest relative error of any chip's loss, swing and mean rise.

    A chip that conducts for a sliver of the period is judged against a twentieth of the busiest.
    """
    described = parse_converter(SettingsTable(settings))
    fields = {name: np.array([float(value)]) for name, value in {**load, "sink_c": 60}.items()}
    ours, names = steady_state(described, fields).chips, [p.name for p in described.positions]
    chips = Switching(settings, load).chips(60)
    assert {chip.position for chip in chips} == set(names)
    rows = [names.index(chip.position) for chip in chips]
    estimated = np.hstack([ours.loss_w, ours.high_c - ours.low_c, ours.mean_c - 60])[rows]
    simulated = np.array([(c.loss_w, c.high_c - c.low_c, c.mean_c - 60) for c in chips])
    return (abs(estimated - simulated) / np.maximum(simulated, simulated.max(0) / 20)).max(0)
