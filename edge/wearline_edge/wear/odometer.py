"""One device's odometer: temperatures in, damage and spectrum out."""

from ..units import MILLIKELVIN_PER_K, SECOND_US, STILL_HZ
from .damage import TOTAL, Damage, closing_damage, describe
from .life_model import LifeModel
from .rainflow import DEFAULT_CAPACITY, Rainflow
from .spectrum import DEFAULT_CELLS, Spectrum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Cell = tuple[float, float, float, float, bool]

SMALLEST_LINE_SWING_K = 1 / MILLIKELVIN_PER_K
FIRST_STEP_US = 60 * SECOND_US  # what a gap counts as before there has been a step


def cycle_stress(first_mk: "Any", second_mk: "Any", start_us: "Any", end_us: "Any") -> "Any":
    """Swing (K), mean (C) and heating time (s) of a cycle as the counter gives it."""
    return (
        abs(first_mk - second_mk) / MILLIKELVIN_PER_K,
        (first_mk + second_mk) / (2 * MILLIKELVIN_PER_K),
        (end_us - start_us) / SECOND_US,
    )


class Odometer:
    """Counts in whole millikelvin, so that every platform finds the same reversals."""

    def __init__(
        self,
        model: LifeModel,
        kind: str,
        gate_k: float = 0.0,
        residue: int = DEFAULT_CAPACITY,
        cells: int = DEFAULT_CELLS,
    ):
        self._model = model
        self.kind = kind
        self._counter = Rainflow(self._closed, round(gate_k * MILLIKELVIN_PER_K), residue)
        self._step_us = FIRST_STEP_US
        self.gaps_us = 0  # by which the counter's clock is behind
        self._damage = Damage(model, kind)
        self._peak_c: float | None = None
        self.spectrum = Spectrum(cells)

    def feed(self, tj_c: float, time_us: int) -> None:
        """Take a finite temperature. Time must increase from one sample to the next."""
        if self._peak_c is None or tj_c > self._peak_c:
            self._peak_c = tj_c
        self._counter.feed(round(tj_c * MILLIKELVIN_PER_K), time_us - self.gaps_us)

    def note_step(self, step_us: int, time_us: int) -> None:
        """Call before `feed`, with 0 after a gap. A gap heats for no longer than the step before."""
        if step_us:
            self._step_us = step_us
        elif self._counter.points:
            on_time_us = self._counter.last_time + self._step_us
            self.gaps_us = max(self.gaps_us, time_us - on_time_us)

    def feed_block(self, tj_centi_c: "Any", start_us: int, step_us: int) -> None:
        """Take an `array("h")` of evenly spaced temperatures, in hundredths of a degree.

        This is for a sensor that is sampled at kilohertz. It gives what `feed` gives, and where
        MicroPython has the viper emitter it skips the samples between reversals in machine code.
        """
        from .blocks import feed_block  # only when needed, to spare a board's heap

        if len(tj_centi_c):
            peak_c = feed_block(self._counter, tj_centi_c, start_us - self.gaps_us, step_us)
            if self._peak_c is None or peak_c > self._peak_c:
                self._peak_c = peak_c

    def add_line_cycles(
        self, low_c: float, high_c: float, frequency_hz: float, count: float
    ) -> None:
        """Add cycles at the output frequency, which the samples are too slow to show."""
        if high_c - low_c < SMALLEST_LINE_SWING_K or frequency_hz < STILL_HZ or not count:
            return
        if self._peak_c is None or high_c > self._peak_c:
            self._peak_c = high_c
        cell = (high_c - low_c, (high_c + low_c) / 2, 0.5 / frequency_hz, count, True)
        self._damage.add(*cell)
        self.spectrum.add(*cell)

    def reading(self) -> "dict[str, Any]":
        """Closed cycles plus the residue as half cycles. Reading consumes nothing."""
        damage, closing = Damage(self._model, self.kind), Damage(self._model, self.kind)
        damage.copy_from(self._damage)

        def add(first_mk: int, second_mk: int, start_us: int, end_us: int, count: float) -> None:
            swing_k, mean_c, t_on_s = cycle_stress(first_mk, second_mk, start_us, end_us)
            damage.add(swing_k, mean_c, t_on_s, count, False)
            if count < 1:
                closing.add(swing_k, mean_c, t_on_s, -count, False)

        def repeat(peak_mk: int, valley_mk: int, start_us: int, end_us: int, count: float) -> None:
            swing_k, mean_c, t_on_s = cycle_stress(peak_mk, valley_mk, start_us, end_us)
            closing.add(swing_k, mean_c, t_on_s, count, False)

        self._counter.read_residue(add, repeat)
        fields: dict[str, Any] = describe(damage.totals())
        fields.update(closing_damage(closing.totals()[TOTAL], fields["damage"]))
        if self._peak_c is not None:
            fields["peak_c"] = self._peak_c
        if self._counter.overflows:
            fields["overflows"] = self._counter.overflows
        return fields

    def cells(self) -> "Iterator[Cell]":
        """The spectrum and the residue: everything that `reading` counts."""
        yield from self.spectrum.cells()
        yield from self._residue()

    def state(self) -> "list[Any]":
        """Everything but the spectrum, which is saved as bytes."""
        return [
            self._model.name,
            self.kind,
            self._counter.state(),
            self._damage.state(),
            self._peak_c,
            [self._step_us, self.gaps_us],
        ]

    def restore(self, state: "list[Any]", spectrum: bytes) -> None:
        """Continue from a saved state. Under another model, damage is rebuilt from the spectrum."""
        model_name, kind, counter, damage, self._peak_c = state[:5]
        if len(state) > 5:  # format 1 has no more
            self._step_us, self.gaps_us = state[5]
        self._counter.restore(counter)
        self.spectrum.restore(spectrum)
        self._damage = Damage(self._model, self.kind)
        if model_name == self._model.name and kind == self.kind:
            self._damage.restore(damage)
        else:
            for cell in self.spectrum.cells():
                self._damage.add(*cell)

    def _closed(
        self, first_mk: int, second_mk: int, start_us: int, end_us: int, count: float
    ) -> None:
        swing_k, mean_c, t_on_s = cycle_stress(first_mk, second_mk, start_us, end_us)
        self._damage.add(swing_k, mean_c, t_on_s, count, False)
        self.spectrum.add(swing_k, mean_c, t_on_s, count, False)

    def _residue(self) -> "Iterator[Cell]":
        """One at a time, since all their floats at once would take 6 kB more of a board's heap."""
        cycles: list[Any] = []
        self._counter.read_residue(lambda *cycle: cycles.append(cycle))
        for first_mk, second_mk, start_us, end_us, count in cycles:
            swing_k, mean_c, t_on_s = cycle_stress(first_mk, second_mk, start_us, end_us)
            yield swing_k, mean_c, t_on_s, count, False
