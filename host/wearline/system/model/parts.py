"""`[part.NAME]`: something that fails from any of its causes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from wearline_edge.settings import SettingsTable
from wearline_edge.units import YEAR_S

from ...errors import InputError
from ...lifetime.distributions import Aged, Exponential, Life, Scaled
from ..handbooks import HANDBOOKS, Observed, Rate, handbook_rate
from ..series import NEVER, Chance, in_series
from ..trees.logic import suggestion
from .times import MOST, constant_rate, read_causes, read_repair


@dataclass(frozen=True)
class Monitored:
    """A device's wear-out forecast, in years at the stress of the healthy converter."""

    count: int
    new: Life
    left: Life
    spare_left: Life  # of its twin, if a spare has taken over
    wear: float = 1.0  # how many times faster it wears now
    observed: Callable[[], Observed] | None = None


@dataclass(frozen=True)
class Service:
    """What a converter has been through. The default is a new one that nobody monitors."""

    devices: Mapping[str, Monitored] = field(default_factory=dict)
    from_now: bool = False  # or else from new
    age_years: float = 0.0
    isolated: tuple[int, ...] = ()  # its legs or cells, counted from 1
    isolated_years: float = 0.0
    topology: str | None = None  # as its agent reports these two, if they are known
    post_fault_wear: float | None = None


@dataclass(frozen=True)
class Lives:
    """Of one part with all its `count`, without the share of its common cause."""

    alone: Life  # what it has left, at the stress that it has now
    left: Life  # the same, at the healthy stress
    new: Life
    spare_left: Life
    common: Life = NEVER
    common_new: Life = NEVER


PERFECT = Lives(NEVER, NEVER, NEVER, NEVER)


class Part:
    def __init__(self, table: SettingsTable, unit_h: float, folder: Path):
        self._table, self._unit_h = table, unit_h
        self.count: int = table.integer("count", 1, 100_000, 1)
        self.repair_rate = read_repair(table, unit_h)
        self.beta: float = table.number("common_cause", 0, 1, 0.0)
        self.device: str | None = table.text("device", None)
        self._age: float | None = table.number("age", 0, MOST, None)
        self._causes = read_causes(table, unit_h)
        self.probability: float | None = table.number("probability", 0, 1, None)
        self._handbooks = [name for name in HANDBOOKS if table.raw(name, None) is not None]
        self._read_temperatures(table, folder)
        table.finish()
        if self.probability is not None:
            if self.repair_rate:
                raise table.error("probability", "is of a failure on demand, which has no repair")
            self._causes.append(Chance(self.probability))
        if not (self._causes or self._handbooks or self.device):
            raise table.error(
                "rate", "is missing; give that, fit, a distribution, a handbook or device"
            )
        if self._age is not None and self.repair_rate:
            raise table.error("age", "cannot go with repair, which makes it new")
        self.rates = {} if self._observed_by else self._handbook_rates(self._observed)

    def lives(self, service: Service) -> Lives:
        per_year, device = YEAR_S / 3600 / self._unit_h, Monitored(1, NEVER, NEVER, NEVER)
        if self._observed_by:
            observed = self._monitored("temperatures.device", self._observed_by, service).observed
            if not observed:
                raise self._table.error(
                    "temperatures.device", "needs `wearline assess`: a ledger has no temperatures"
                )
            self.rates = self._handbook_rates(observed())
        causes = [*self._causes]
        causes += [constant_rate(rate.fit * self._unit_h / 1e9) for rate in self.rates.values()]
        if self.device:
            device = self._monitored("device", self.device, service)

        def combined(age: float, wear: Life, speed: float = 1.0, share: float = 0.0) -> Life:
            lives = [self._aged(cause, age) for cause in causes]
            if wear is not NEVER:
                lives.append(Scaled(wear, per_year / speed))
            return in_series((life, share or self.count * (1 - self.beta)) for life in lives)

        now = service.from_now
        age = (self._age or 0.0) + now * service.age_years * per_year
        left = device.left if now else device.new
        speed = device.wear if now else 1.0
        return Lives(
            alone=combined(age, left, speed),
            left=combined(age, left),
            new=combined(0.0, device.new),
            spare_left=combined(service.isolated_years * per_year, device.spare_left),
            common=combined(age, left, speed, self.beta) if self.beta else NEVER,
            common_new=combined(0.0, device.new, 1.0, self.beta) if self.beta else NEVER,
        )

    def _read_temperatures(self, table: SettingsTable, folder: Path) -> None:
        self._observed: Observed | None = None
        self._observed_by: str | None = None
        if table.raw("temperatures", None) is None:
            return
        if not self._handbooks:
            raise table.error("temperatures", f"needs a handbook: {', '.join(HANDBOOKS)}")
        source = table.table("temperatures")
        if source.has("device"):
            self._observed_by = source.text("device")
            source.finish()
        else:
            from ..handbooks.logs import read_observed  # with pandas, which most models do not need

            self._observed = read_observed(source, folder)

    def _handbook_rates(self, observed: Observed | None) -> dict[str, Rate]:
        return {n: handbook_rate(n, self._table.table(n), observed) for n in self._handbooks}

    def _monitored(self, key: str, name: str, service: Service) -> Monitored:
        if not service.devices:
            raise self._table.error(key, "needs a converter's wear: give --ledger and --converter")
        if name not in service.devices:
            hint = suggestion(name, service.devices) or f"; it has {', '.join(service.devices)}"
            raise self._table.error(key, f"is {name!r}, which this converter lacks{hint}")
        return service.devices[name]

    def _aged(self, life: Life, age: float) -> Life:
        if not age or isinstance(life, Exponential | Chance):
            return life
        try:
            return Aged(life, age)
        except InputError as error:
            raise self._table.error("age", f"cannot be reached: {error}") from None
