"""What the pytest plugin's fixtures give. Paths are relative to the test's file."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wearline import InputError
from wearline.views.text import difference as wording
from wearline.wear import difference

from ..faults.scenario import Scenario
from ..options import Emit, Profile
from ..replay import recorder
from ..replay.recording import Recording, is_recording, read_recording
from .broker import Broker
from .counting import Outcome, count, read_agent_settings


class Controller:
    def __init__(self, folder: Path):
        self._folder = folder

    def play(  # noqa: PLR0913 (a released signature)
        self,
        source: str | Path | Recording,
        scenario: str | Path | Mapping[str, Any] | None = None,
        *,
        seed: int | None = None,
        converter: str | Path | None = None,
        emit: str = "profile",
        columns: Mapping[str, str] | None = None,
        checksum: bool = True,
    ) -> Recording:
        """A recording or a table, with a scenario's faults. The options are `wearline-sim`'s."""
        faults = None
        if isinstance(scenario, Mapping):
            faults = Scenario(dict(scenario), "the scenario", seed)
        elif scenario:
            faults = Scenario.read(self._folder / scenario, seed)
        if emit not in ("profile", "sink", "junction") or (emit != "profile" and not converter):
            raise InputError("emit is profile, or with a converter also sink or junction")
        if isinstance(source, Recording) or is_recording(self._folder / source):
            if converter or columns:
                raise InputError("converter and columns are for a table, not for a recording")
            recording = (
                source if isinstance(source, Recording) else read_recording(self._folder / source)
            )
        else:
            from ..profiles import as_recording, read_profile

            profile = Profile(
                converter=self._folder / converter if converter else None,
                emit=Emit(emit),
                mapping=[f"{field}={column}" for field, column in (columns or {}).items()],
            )
            history = read_profile([self._folder / source], profile, faults)
            recording = as_recording(history, checksum)
        return faults.apply(recording) if faults else recording

    def record(
        self, port: str, seconds: float, baud: int = 115_200, parity: str = "none"
    ) -> Recording:
        """Listen to a real controller."""
        if not seconds > 0:
            raise InputError(f"seconds is {seconds}; give more than 0")
        reads = recorder.from_port(port, baud, parity)
        return recorder.keep(recorder.timed(reads, seconds, lambda: False), port)


class Run:
    """What the agent made of one recording."""

    def __init__(self, outcome: Outcome):
        self._counted = counted = outcome.counted
        self.report, self.log = counted.report, outcome.log
        self.rejected: dict[str, int] = counted.report["rejected"]
        self.damage = {device.name: device.damage for device in counted.devices}

    @property
    def damage_per_year(self) -> dict[str, float]:
        return {device.name: device.per_year for device in self._counted.devices}

    def assert_within_budget(
        self,
        *,
        per_year: float | Mapping[str, float] | None = None,
        total: float | Mapping[str, float] | None = None,
        min_coverage: float = difference.LEAST_COVERAGE,
    ) -> None:
        """A budget is a share of the life: one for every device, or one for each that is named."""
        __tracebackhide__ = True
        if per_year is None and total is None:
            raise InputError("give a budget: per_year, total or both")
        self._counted.check(min_coverage)
        lines = list(wording.too_hot(self._counted))
        for budget, is_total in ((per_year, False), (total, True)):
            if budget is not None:
                for device, most in difference.over_budget(self._counted, budget, is_total):
                    lines += wording.over_budget(self._counted, device, most, is_total)
        if lines:
            raise AssertionError("\n".join(lines))
        difference.refuse_pass(self._counted.unused_settings)
        for note in difference.pass_warnings(self._counted):
            warnings.warn(str(note), stacklevel=2)

    def assert_no_faster_than(
        self,
        baseline: "Run",
        percent: float = difference.USUAL_PERCENT,
        *,
        total: bool = False,
        min_coverage: float = difference.LEAST_COVERAGE,
    ) -> None:
        """The verdict of `wearline compare`."""
        __tracebackhide__ = True
        result = difference.compare(baseline._counted, self._counted, percent, total, min_coverage)
        if not result.passed:
            raise AssertionError("\n".join([wording.verdict(result), *wording.details(result)]))
        for note in difference.pass_warnings(self._counted, baseline._counted):
            warnings.warn(str(note), stacklevel=2)


class Agent:
    """`where` is cpython, micropython, or the serial port of a board."""

    def __init__(self, folder: Path, where: str):
        self._folder, self.where = folder, where

    def count(self, recording: Recording, config: str | Path, broker: Broker | None = None) -> Run:
        """Each call starts a new agent, with its odometers at zero."""
        if not isinstance(recording, Recording):
            raise InputError("count takes what wearline_controller.play or .record returns")
        settings = read_agent_settings(self._folder / config)
        if recording.outages and not broker:
            raise InputError("the scenario has a broker-outage, so pass broker=wearline_broker")
        run = Run(count(recording, settings, self.where, broker.relay if broker else None))
        if broker and (run.report["samples"] or run.rejected):
            same = ("epoch", "samples", "rejected", "devices")
            broker.wait_for(
                lambda: any(all(r.get(k) == run.report[k] for k in same) for r in broker.reports)
            )
        return run
