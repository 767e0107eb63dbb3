"""Counting with damage under MicroPython, as machine code, beside the `rainflow`
package counting under CPython."""

import subprocess
import time

import numpy as np
import rainflow

from support import program
from support.board import compile_package

_SAMPLES = 1_000_000
_ON_THE_BOARD = """
import sys, time
from array import array
sys.path.insert(0, sys.argv[1])
from wearline_edge.wear.models import MODELS
from wearline_edge.wear.odometer import Odometer

def by_block(odometer, block, start):
    odometer.feed_block(block, start * 1000, 1000)

def by_sample(odometer, block, start):
    for value in block:
        start += 1
        odometer.feed(value / 100, start * 1000)

class NoSpectrum:
    def add(self, swing_k, mean_c, t_on_s, count, line):
        pass

for feed, with_spectrum in ((by_block, False), (by_block, True), (by_sample, True)):
    odometer, spent_ns, start = Odometer(MODELS[0], "igbt", float(sys.argv[3])), 0, 0
    if not with_spectrum:
        odometer.spectrum = NoSpectrum()
    with open(sys.argv[2], "rb") as file:
        while data := file.read(2000):
            block, began = array("h", data), time.time_ns()
            feed(odometer, block, start)
            spent_ns += time.time_ns() - began
            start += len(block)
    print(spent_ns / 1e9)
"""


def measure(folder):
    package, random, n = (
        compile_package(folder / "mpy", "x64"),
        np.random.default_rng(0),
        np.arange(_SAMPLES),
    )
    smooth = 70 + (20 + 10 * np.sin(n / 777)) * np.sin(n * np.pi / 50)
    signals = {
        "a reversal every 50th sample": (smooth, 0),
        "the same with 0.2 K of sensor noise, gate 2 K": (
            smooth + random.normal(0, 0.2, _SAMPLES),
            2,
        ),
        "white noise, no gate": (random.uniform(60, 90, _SAMPLES), 0),
    }
    (folder / "board.py").write_text(_ON_THE_BOARD)
    for name, (signal, gate_k) in signals.items():
        hundredths = np.rint(100 * signal).astype("<i2")
        hundredths.tofile(folder / "signal")
        values, peers, ours = (hundredths / 100).tolist(), [], []
        command = [
            program("micropython"),
            "-X",
            "heapsize=256K",
            folder / "board.py",
            package,
            folder / "signal",
            str(gate_k),
        ]
        for _ in range(3):
            began = time.perf_counter()
            sum(1 for _ in rainflow.extract_cycles(values))
            peers.append(time.perf_counter() - began)
            ours.append(subprocess.run(command, capture_output=True, check=True).stdout.split())
        alone, whole, singly = min(peers) / np.array(ours, dtype=float).min(axis=0)
        text = f"{name}: {alone:.2f} x the peer in blocks; with the spectrum too {whole:.2f}"
        yield f"{text}, and one by one {singly:.2f}; target 1", bool(alone >= 1)
