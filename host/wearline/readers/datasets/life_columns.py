"""Which columns of a table of lives hold the times, by the headers that common tools write."""

from dataclasses import dataclass
from enum import Enum, auto

from ..tables.headers import plain
from ..tables.table import DataTable


class PairKind(Enum):
    """What the headers of two time columns suggest."""

    INTERVAL = auto()
    INSPECTION = auto()  # Weibull++: the last inspection, then the time of the row's state
    WATCH = auto()  # survival analysis: the ages between which a unit was watched
    EITHER = auto()


@dataclass(frozen=True)
class Pair:
    first: int
    second: int
    kind: PairKind


# Headers are compared without their unit, and without the words "time" and "age".
_PAIRS = (
    ("last_inspected last_inspection last_good", "state_end end found time", PairKind.INSPECTION),
    ("lower low lo lower_bound lb", "upper high hi upper_bound ub", PairKind.INTERVAL),
    ("left l left_bound", "right r right_bound", PairKind.INTERVAL),
    ("interval_start", "interval_end", PairKind.INTERVAL),
    ("start tstart t_start", "stop tstop t_stop", PairKind.WATCH),
    ("start begin from tstart t_start", "end to tend t_end", PairKind.EITHER),
    ("time time1 1", "time2 2", PairKind.EITHER),
)  # fmt: skip
_ENTRY = (
    "entry enter entered at_entry late_entry delayed_entry "
    "truncation left_truncation trunc truncated left_truncated"
)
_OTHER_TIME = "time duration exit state_end to_f_or_s to_failure failure end stop"
_UNIT_SPELLINGS = (
    "hours hour hrs hr h",
    "days day d",
    "weeks week",
    "months month",
    "years year yrs yr y",
    "minutes min",
    "seconds sec",
    "cycles cycle",
    "km",
    "miles",
)
_UNITS = {word: words.split()[0] for words in _UNIT_SPELLINGS for word in words.split()}


def find_pair(table: DataTable, time: int | None) -> Pair | None:
    """Two columns of times. Beside a column `time`, only a pair that includes it."""
    for first_names, second_names, kind in _PAIRS:
        if (first := _find(table, first_names, time)) is None:
            continue
        second = _find(table, second_names, time)
        if second is not None and time in (None, first, second):
            return Pair(first, second, kind)
    return None


def find_entry(table: DataTable) -> int | None:
    return _find(table, _ENTRY)


def find_other_time(table: DataTable) -> int | None:
    """A single column of times under one of the less usual headers."""
    return _find(table, _OTHER_TIME)


def check_same_unit(table: DataTable, columns: list[int]) -> None:
    units = set()
    for column in columns:
        header = " ".join([table.names[column], *table.units[column : column + 1]])
        units |= {_UNITS[word] for word in plain(header).split("_") if word in _UNITS}
    if len(columns) > 1 and len(units) > 1:
        raise table.error(
            f"the columns {table.listing(columns)} are in {' and '.join(sorted(units))}; "
            "give all times in one unit"
        )


def _find(table: DataTable, names: str, preferred: int | None = None) -> int | None:
    keys = [_key(header) for header in table.names]
    for name in names.split():
        found = [column for column, key in enumerate(keys) if key == name]
        if preferred in found:
            return preferred
        if len(found) > 1:
            raise table.error(
                f"only one of the columns {table.listing(found)} can be read; drop the others"
            )
        if found:
            return found[0]
    return None


def _key(header: str) -> str:
    words = plain(header).split("_")
    if header.strip().isdigit():  # a column without a header
        return ""
    rest = [word for word in words if word not in _UNITS and word not in ("time", "age", "in")]
    return "_".join(rest) if rest else "time"
