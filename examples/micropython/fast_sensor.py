"""Counts blocks from a sensor sampled at 1 kHz. Runs on MicroPython and on CPython."""

from array import array
from math import pi, sin

from wearline_edge.wear.models import find_model
from wearline_edge.wear.odometer import Odometer

odometer = Odometer(find_model("semikron-baseplate"), "igbt", gate_k=0.5)
block = array("h", [round(7000 + 2000 * sin(2 * pi * i / 200)) for i in range(1000)])  # 5 Hz, 40 K
for second in range(10):
    odometer.feed_block(block, start_us=second * 1_000_000, step_us=1000)
print(odometer.reading())
