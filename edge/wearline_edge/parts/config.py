"""What is counted, and how."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..estimate.converter import Converter
    from ..inputs.checks import Limits
    from ..wear.life_model import LifeModel


class DeviceConfig:
    """One odometer. It stands for `count` parts that are stressed alike."""

    name: str
    kind: str
    counts_cycles = True  # as its kind says; a running board has unloaded the table of kinds
    field: "str | None" = None  # that carries its measured temperature; None if that is estimated
    part_index: "int | None" = None  # among the converter's parts
    count = 1
    max_tj_c: "float | None" = None
    leg: "int | None" = None
    prior_age_years = 0.0
    prior_damage: "float | None" = None
    module = 1


class MonitorConfig:
    model: "LifeModel"
    gate_k: float
    gaps: str
    max_gap_us: "int | None"
    limits: "Limits"
    residue: int
    spectrum_cells: int
    shares_odometers = False  # between estimated devices with one history, to spare a board's heap
    converter: "Converter | None" = None
    topology_name: "str | None" = None  # as files and reports spell it
    legs: "int | None" = None
    spare_legs = 0
    phases: "int | None" = None  # only if its topology usually has another number
    post_fault_wear: float
    max_tj_c: "float | None"
    devices: "list[DeviceConfig]"
