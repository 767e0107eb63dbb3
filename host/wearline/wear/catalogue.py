"""Where each life model comes from, and what it asks of the user."""

from dataclasses import dataclass
from typing import Any

from wearline_edge.wear.life_model import UNSTATED

from .models import life_model, model_named

_SEMIKRON = "Semikron Danfoss AN 21-001, rev. 02"
_SURVEY = "Rahimpour et al., IEEE Access 2022, eq. "
_AT_SWING = ("at_swing_k",)


@dataclass(frozen=True)
class Entry:
    name: str
    source: str
    needs: tuple[str, ...] = ()  # constants that have no published value for every part
    remark: str = ""
    example: str = ""  # constants with which its tested range can be looked up


CATALOGUE = (
    Entry("semikron-baseplate", _SEMIKRON, remark="Soldered chips, with a baseplate; the default"),
    Entry("semikron-no-baseplate", _SEMIKRON, remark="Soldered chips, without a baseplate"),
    Entry("semikron-sintered", _SEMIKRON, remark="Sintered chips"),
    Entry("skim63", "Scheuermann, Schmidt and Newman, PEMD 2014", remark="Sintered chips"),
    Entry(
        "cips08",
        "Bayerer et al., CIPS 2008; constants as in Lutz et al., EPE 2020",
        ("bond_a", "class_v", "wire_um"),
        "Under 30 K it understates life more than tenfold",
        "bond_a=10,class_v=1200,wire_um=300",
    ),
    Entry(
        "cips08-infineon",
        "Peyghami et al., doi:10.1109/ECCE.2019.8913144",
        remark="Leaves out three factors of CIPS 2008, and so gives about 1,000 times more cycles",
    ),
    Entry(
        "lesit",
        "Held et al. 1997; constants and range from secondary sources",
        remark="Coffin-Manson-Arrhenius for modules of the 1990s",
    ),
    Entry(
        "coffin-manson",
        _SURVEY + "14",
        remark="The LESIT curve for a mean of 80 °C, unless a and alpha are given",
    ),
    Entry("coffin-manson-arrhenius", _SURVEY + "15", ("a", "alpha", "activation_ev")),
    Entry(
        "norris-landzberg",
        _SURVEY + "16; exponents for tin-lead solder, as in FIDES",
        ("cycles", "swing_k", "max_c", "t_on_s"),
        "Scales the result of one test",
    ),
    Entry("curve", "A vendor's power-cycling curves", ("swing_k", "cycles", "failed_fraction")),
    Entry("strain", _SURVEY + "19", ("strain", *_AT_SWING, "c1", "c2")),
    Entry("solder-strain", _SURVEY + "20", ("strain", *_AT_SWING, "length", "a", "b")),
    Entry("basquin", _SURVEY + "21", ("stress", *_AT_SWING, "c1", "c2")),
    Entry("energy", _SURVEY + "22", ("energy", *_AT_SWING, "failure_energy")),
    Entry("paris", _SURVEY + "23", ("strain", *_AT_SWING, "c1", "c2", "c3", "c4", "length")),
)
READY = tuple(entry.name for entry in CATALOGUE if not entry.needs)


def describe_model(
    text: str, kind: str, swing_k: float, mean_c: float, t_on_s: float
) -> dict[str, Any]:
    """Its entry and tested range, and its life for one cycle unless it lacks constants."""
    entry = next((entry for entry in CATALOGUE if entry.name == text), None)
    is_whole = entry is None or not entry.needs
    name = life_model(text, kind).name if is_whole else text
    entry = next(entry for entry in CATALOGUE if entry.name == name.partition(":")[0])
    record: dict[str, Any] = {
        "name": name,
        "law": entry.name,
        "source": entry.source,
        "remark": entry.remark,
        "needs": () if is_whole else entry.needs,
    }
    record |= dict.fromkeys(("tested", "failed_fraction", "cycles_to_failure", "is_tested"))
    if is_whole or entry.example:
        model = life_model(name if is_whole else f"{name}:{entry.example}", kind)
        ranges = zip(("swing_k", "mean_c", "t_on_s"), model_named(model.name).tested, strict=True)
        record["tested"] = {
            key: [x if limits[1] and abs(x) < UNSTATED[1] else None for x in limits]
            for key, limits in ranges
        }
        record["failed_fraction"] = model.failed_fraction
        record["is_tested"] = bool(model.is_tested(swing_k, mean_c, t_on_s))
        if is_whole:
            record["cycles_to_failure"] = min(
                model.cycles_to_failure(swing_k, mean_c, t_on_s), 1e300
            )
    return record
