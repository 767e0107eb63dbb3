"""Starts `wearline-edge run` again and again, and kills it at a random moment each time.

Each run is a fork, to spare the interpreter's start-up. It is fed from a little before its
checkpoint, as by a controller that repeats its last samples. Prints what each run left behind.
"""

import json
import os
import random
import signal
import sys
import time
from pathlib import Path

from wearline_edge.ports.cpython.cli import main
from wearline_edge.ports.cpython.files import read_agent_config
from wearline_edge.state.checkpoint import Checkpoints
from wearline_edge.state.logbook import Logbook
from wearline_edge.state.restoring import restore

path, lines, rounds = (
    Path(sys.argv[1]),
    Path(sys.argv[2]).read_text().splitlines(True),
    int(sys.argv[3]),
)
config, chance, samples = read_agent_config(path), random.Random(0), 0
window_s = 0.04
for _ in range(rounds):
    Path(config.input.address).write_text("".join(lines[max(samples - 20, 0) : samples + 3000]))
    window_s = min(window_s, 0.2)
    if not (child := os.fork()):
        os._exit(main(["run", str(path)]))
    time.sleep(chance.uniform(0, window_s))
    os.kill(child, signal.SIGKILL)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    logbook, checkpoints = Logbook(config, print), Checkpoints(config.checkpoint, print)
    if restore(logbook, checkpoints, shelve=False):
        # On any machine, about every other run should get as far as a checkpoint.
        window_s *= 0.9 if logbook.samples > samples else 1.1
        samples = logbook.samples
        damage = logbook.report()["devices"][0]["damage"]
        print(json.dumps([code, logbook.epoch, samples, damage]), flush=True)
    else:
        window_s *= 1.1
