"""The `precursors` and `advice` of an agent's configuration."""

from collections import namedtuple

from ..names import IDLE_SHARE, POINT_FIELDS, REFERENCE_FIELDS
from ..parts.kinds import PART_KINDS
from ..settings import SettingsTable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..parts.config import MonitorConfig
    from ..state.logbook import Logbook

# `fields` are those of the quantity, of the temperature and of the current.
PrecursorConfig = namedtuple(
    "PrecursorConfig", ("quantity", "fields", "range", "least_a", "threshold")
)


class Extras:
    def __init__(self, table: SettingsTable, monitor: "MonitorConfig", taken: "tuple[str, ...]"):
        """`taken` are the fields that have a meaning already."""
        self.fields: list[str] = []
        self.precursors: dict[str, list[PrecursorConfig]] = {
            device.name: [] for device in monitor.devices
        }
        for number, values in enumerate(table.items("precursors")):
            self._read_precursor(table.nested(f"precursors[{number + 1}]", values), monitor, taken)
        self.advice = None
        if table.raw("advice", None) is not None:
            advice = table.table("advice")
            self.advice = [
                advice.number("target_years", 0.01, 100),
                advice.number("target_damage", 1e-6, 10, 1.0),
                advice.number("least_load", 0.05, 0.99, 0.5),
            ]
            advice.finish()
            for device in monitor.devices:
                if device.prior_age_years and device.prior_damage is None:
                    raise table.error("advice", f"needs the prior_damage of '{device.name}'")

    def _read_precursor(
        self, entry: SettingsTable, monitor: "MonitorConfig", taken: "tuple[str, ...]"
    ) -> None:
        names = [device.name for device in monitor.devices]
        device = monitor.devices[names.index(entry.choice("device", names))]
        kind = PART_KINDS[device.kind]
        quantities = kind.precursors
        quantity, others = (
            entry.choice("quantity", sorted(quantities)),
            self.precursors[device.name],
        )
        if any([other.quantity == quantity for other in others]):
            raise entry.error("quantity", f"'{quantity}' is given twice for '{device.name}'")
        field = entry.text("field", f"{device.name}_{quantity}")
        temperature = entry.text("temperature", None)
        current = entry.raw("current", kind.precursor_current) or None
        if not (current is None or isinstance(current, str)):
            raise entry.error("current", "must be a field's name in quotes, or false")
        for key, name, allowed in (
            ("field", field, ()),
            (
                "temperature",
                temperature,
                REFERENCE_FIELDS + tuple([d.field for d in monitor.devices]),
            ),
            ("current", current, POINT_FIELDS[:2]),
        ):
            if name and (
                (name in taken and name not in allowed) or any([c in name for c in " =*"])
            ):
                raise entry.error(key, f"cannot be '{name}' in a line; set another")
            if name:
                self.fields.append(name)
        rated_a = monitor.converter.rated_a if monitor.converter and current == "current_a" else 0
        least_a = entry.number("least_current", 0, 1e9, IDLE_SHARE * rated_a)
        low, high, usual = quantities[quantity]
        limits = (-0.9, -0.001) if quantity == "capacitance_f" else (0.001, 4)
        threshold = entry.number("threshold", limits[0], limits[1], usual)
        if threshold is None:
            raise entry.error("threshold", "is missing; a film capacitor's ESR has no usual one")
        entry.finish()
        fields = [field, temperature, current]
        others.append(PrecursorConfig(quantity, fields, (low, high), least_a, threshold))

    def attach(self, logbook: "Logbook", reject: "Callable[[str, str], None]") -> None:
        for device in logbook.monitor.devices:
            extras: list[Any] = []
            for settings in self.precursors[device.config.name]:
                from ..parts.precursor import Precursor

                extras.append(Precursor(settings, reject))
            if self.advice:
                from ..parts.advice import LoadPlan, advise

                extras.append(LoadPlan(self.advice))
                logbook.advise = advise
            device.extras = extras
