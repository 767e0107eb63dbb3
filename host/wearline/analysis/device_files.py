"""From vendors' files and Zth curves to the tables of a converter file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..devices.files import import_device, read_zth
from ..devices.networks import fit_foster
from ..devices.tables import TOLERANCE, Fit, Part, zth_fit
from ..errors import InputError
from ..notes import Note, sentences

_FIT_KEYS = ("curve", "error", "where", "beyond_tolerance")


@dataclass(frozen=True)
class Imported:
    parts: list[tuple[str, Part]]  # each with the name of its module
    warnings: list[Note]
    notes: list[Note]

    def to_dict(self) -> dict[str, Any]:
        parts = [
            {"name": name, "fit_error": max(abs(fit.error) for fit in part.fits), **asdict(part)}
            | {"fits": [{key: getattr(fit, key) for key in _FIT_KEYS} for fit in part.fits]}
            for name, part in self.parts
        ]
        texts = {"warnings": sentences(self.warnings), "notes": sentences(self.notes)}
        return {"parts": parts, **texts}


@dataclass(frozen=True)
class FittedZth:
    rth_k_per_w: float
    fit: Fit
    foster: dict[str, Sequence[float]]  # by the keys of a converter file
    cauer: dict[str, Sequence[float]]
    warnings: list[Note]

    def to_dict(self) -> dict[str, Any]:
        head = {"rth_k_per_w": self.rth_k_per_w, "fit_error": abs(self.fit.error)}
        return {**head, **self.foster, **self.cauer}


def import_devices(files: Sequence[Path], gate_v: float | None) -> Imported:
    imported = [import_device(path, gate_v) for path in files]
    return Imported(
        [(sheet.name, part) for sheet, parts in imported for part in parts],
        [note for sheet, _ in imported for note in sheet.warnings],
        [note for sheet, _ in imported for note in sheet.notes],
    )


def fit_zth_file(file: Path, terms: int | None) -> FittedZth:
    time_s, zth_k_per_w = read_zth(file)
    try:
        network = fit_foster(time_s, zth_k_per_w, terms)
    except InputError as error:
        raise InputError(str(error), file=file) from None
    fit, warnings = zth_fit(network, time_s, zth_k_per_w), []
    if abs(fit.error) > TOLERANCE:
        warnings.append(Note("zth_fit_is_off", error=fit.error, where=fit.where))
    if network.zth(time_s.max()) < (1 - TOLERANCE) * network.rth_k_per_w:
        warnings.append(Note("zth_ends_early"))
    resistances, capacities = network.to_cauer()
    return FittedZth(
        network.rth_k_per_w,
        fit,
        {"foster_k_per_w": network.k_per_w, "foster_tau_s": network.tau_s},
        {"cauer_k_per_w": resistances, "cauer_j_per_k": capacities},
        warnings,
    )
