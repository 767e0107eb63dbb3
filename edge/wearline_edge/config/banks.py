"""The tables of a converter's capacitors."""

from ..estimate.capacitors import Bank
from ..estimate.thermal import Foster
from ..names import CAPACITOR_KINDS, MAX_CAPACITORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..estimate.converter import Converter
    from ..settings import SettingsTable


def read_bank(parent: "SettingsTable", name: str, converter: "Converter", cells: int) -> Bank:
    table, bank = parent.table(name), Bank()
    bank.name, bank.kind = name, table.choice("kind", CAPACITOR_KINDS)
    bank.is_clamped, bank.flying_cells, bank.legs = converter.is_clamped, 0, converter.legs
    banks, voltage_share = 1, 1.0
    if name == "flying_capacitor":
        if converter.topology != "flying-capacitor":
            raise parent.error(name, "needs the topology flying-capacitor")
        # With more than three levels, all are taken to be like the one at the highest voltage.
        banks, voltage_share = converter.legs * (cells - 1), 1 - 1 / cells
        bank.flying_cells, bank.legs = cells, 1
    elif converter.topology == "cascaded-h-bridge":
        banks, bank.legs = converter.legs * cells, 2
    elif converter.is_clamped or converter.legs == 1:  # a split link
        banks, voltage_share = 2, 0.5

    series, bank.parallel = table.integer("series", 1, 50, 1), table.integer("parallel", 1, 200, 1)
    bank.count = banks * series * bank.parallel
    if bank.count > MAX_CAPACITORS:
        raise table.error(
            "parallel", f"makes {bank.count} capacitors; {MAX_CAPACITORS} is the most"
        )
    rated_v = table.number("rated_v", 5, 1e4)
    bank.rating_per_v = voltage_share / series / rated_v
    if converter.dc_v * bank.rating_per_v > 1:
        working_v = converter.dc_v * voltage_share / series
        raise table.error("rated_v", f"is under the {working_v:.0f} V that each gets; see series")

    bank.esr_ohm = table.numbers("esr_ohm", 1e-5, 5, 2)
    bank.network = Foster([table.number("k_per_w", 0.01, 200)], [table.number("tau_s", 1, 1e5)])
    bank.on_sink = table.choice("cooled_by", ("air", "sink"), "air") == "sink"
    bank.air_rise_k = 0.0 if bank.on_sink else table.number("air_rise_k", 0, 80, 0.0)
    bank.max_tj_c = table.number("max_c", 50, 200)
    bank.law = {
        "life_h": table.number("life_h", 500, 1e7),
        "life_at_c": table.number("life_at_c", 20, bank.max_tj_c),
        "doubling_k": table.number("doubling_k", 3, 30, 10.0),
        "voltage_exponent": table.number("voltage_exponent", 0, 15),
        "failed_fraction": table.number("failed_fraction", 0.001, 0.9),
    }
    table.finish()
    return bank
