"""An agent on a bench: real files, with a clock and a link that the test controls."""

import json
from importlib import import_module

T0 = 1_790_000_000


class Gateway:
    def __init__(self, folder, package="wearline_edge", **settings):
        self._package = package
        self.settings = {
            "name": "roof",
            "devices": None if "converter" in settings else ["T1"],
            "input": {"file": "-"},
            "checkpoint": str(folder / "state"),
            **settings,
        }
        self.steady, self.wall, self.online = 0.0, float(T0), True
        self.messages, self.logged = [], []
        self.boot()

    def boot(self, **changes):
        """Start again without a clean stop, as after a power cut."""
        self.settings |= changes
        self.config = import_module(f"{self._package}.config.agent").parse_agent(self.settings)
        self.agent = import_module(f"{self._package}.agent").Agent(self.config, self, self)

    def send(self, *lines, every_s=0.0):
        for line in lines:
            self.wait(every_s)
            self.agent.receive(line.encode() + b"\n")

    def play(self, values, start=T0, step_s=1):
        self.send(*(f"t={start + i * step_s} T1={value}" for i, value in enumerate(values)))

    def wait(self, seconds):
        self.steady += seconds
        self.wall += seconds
        self.agent.tick()

    @property
    def report(self):
        return self.agent.logbook.report()

    @property
    def device(self):
        return self.report["devices"][0]

    @property
    def cycles(self):
        """Count by swing, for the first device."""
        counts = {}
        for swing, _, _, count, _ in self.agent.logbook.monitor.devices[0].odometer.cells():
            counts[round(swing, 2)] = counts.get(round(swing, 2), 0) + count
        return counts

    @property
    def reports(self):
        return [
            json.loads(payload) for topic, payload in self.messages if topic.endswith("/report")
        ]

    # The agent's Platform and Link.

    def steady_us(self):
        return round(self.steady * 1e6)

    def wall_us(self):
        return round(self.wall * 1e6)

    def sync(self, file):
        file.flush()

    def log(self, text):
        self.logged.append(text)

    def ready(self):
        return self.online

    idle = ready

    def publish(self, subtopic, pieces):
        self.messages.append((f"wearline/{self.settings['name']}/{subtopic}", b"".join(pieces)))
