"""Electrolytic and film capacitors. `estimate.capacitors` has their ripple current."""

from .kind import PartKind, Quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..estimate.capacitors import Bank
    from ..estimate.converter import Converter
    from ..settings import SettingsTable
    from ..topologies.circuit import Circuit


class Capacitor(PartKind):
    group = "capacitor"
    tables = ("capacitor", "flying_capacitor")

    def read_part(
        self, parent: "SettingsTable", name: str, converter: "Converter", circuit: "Circuit"
    ) -> "Bank":
        from ..estimate.capacitors import Bank  # only when needed, to spare a board's heap
        from ..estimate.thermal import Foster

        table, bank = parent.table(name), Bank()
        bank.name, bank.kind = name, table.choice("kind", ("electrolytic", "film"))
        if name not in circuit.banks:
            if name == "flying_capacitor":
                raise parent.error(name, "needs the topology flying-capacitor")
            raise parent.error(name, "cannot be estimated in this topology")
        place = circuit.banks[name]
        bank.legs, bank.flying_cells = place.legs, place.flying_cells
        bank.is_clamped = circuit.is_clamped

        series, bank.parallel = (
            table.integer("series", 1, 50, 1),
            table.integer("parallel", 1, 200, 1),
        )
        bank.count = place.banks * series * bank.parallel
        if bank.count > self.most_count:
            raise table.error(
                "parallel", f"makes {bank.count} capacitors; {self.most_count} is the most"
            )
        rated_v = table.number("rated_v", 5, 1e4)
        bank.rating_per_v = place.voltage_share / series / rated_v
        if converter.dc_v * bank.rating_per_v > 1:
            working_v = converter.dc_v * place.voltage_share / series
            raise table.error(
                "rated_v", f"is under the {working_v:.0f} V that each gets; see series"
            )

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


ELECTROLYTIC = Capacitor(
    {"esr_ohm": Quantity(1e-5, 100, 1.0), "capacitance_f": Quantity(1e-9, 100, -0.2)}
)
FILM = Capacitor(
    {"esr_ohm": Quantity(1e-5, 100, None), "capacitance_f": Quantity(1e-9, 100, -0.05)}
)
