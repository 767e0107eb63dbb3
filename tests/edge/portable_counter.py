"""Under MicroPython: blocks equal single samples, and a sample that is no reversal allocates nothing."""

import random
import sys
from array import array

import micropython

sys.path.insert(0, sys.argv[1])

from wearline_edge.wear import blocks, odometer
from wearline_edge.wear.rainflow import Rainflow
from wearline_edge.wear.semikron_sets import MODELS

random.seed(1)
for trial in range(1000):
    gate_k, span = random.choice([0, 0.03, 0.255, 20]), random.choice([3, 40, 9000])
    values = array("h", [random.randint(-span // 2, span) for _ in range(200)])
    if trial % 2:  # rests and plateaus, between which the beginning of a flank moves
        level = slope = 0
        for index in range(len(values)):
            if random.random() < 0.15:
                slope = random.choice([0, 0, 1, -1, 8, -8, 150, -150])
            level += slope
            values[index] = level + values[index] % random.choice([1, 1, 4])
    by_block, by_sample = (odometer.Odometer(MODELS[0], "igbt", gate_k) for _ in range(2))
    start = 0
    while start < len(values):
        size = random.randint(0, 40 if trial % 3 else 200)
        by_block.feed_block(values[start : start + size], start * 1000, 1000)
        start += size
    for index, value in enumerate(values):
        by_sample.feed(value / 100, index * 1000)
    assert by_block.state() == by_sample.state(), trial
print("blocks agree, viper:", blocks.find is not None)


def feed_quietly(counter):
    for i in range(3, 100_000):
        counter.feed(70_000 + i - 300 * (i % 4 == 1), 1_790_000_000_000_000 + i)


counter = Rainflow(print, gate=500)
for i, value in enumerate((60_000, 40_000, 70_000)):
    counter.feed(value, i)
micropython.heap_lock()
feed_quietly(counter)
micropython.heap_unlock()
print("no allocation")
