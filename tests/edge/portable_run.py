"""Runs the agent's core on a file of lines, under CPython or MicroPython, and prints its reports."""

import json
import sys

sys.path.insert(0, sys.argv[1])

from wearline_edge.agent import Agent
from wearline_edge.config.agent import parse_agent


class Bench:
    def steady_us(self):
        return 0

    wall_us = steady_us

    def sync(self, file):
        file.flush()

    def log(self, text):
        pass

    def ready(self):
        return True

    idle = ready

    def publish(self, subtopic, pieces):
        print(subtopic, b"".join(pieces).decode())


with open(sys.argv[2]) as config, open(sys.argv[3], "rb") as lines:
    agent = Agent(parse_agent(json.load(config)), Bench(), Bench())
    while data := lines.read(100):
        agent.receive(data)
agent.stop()
