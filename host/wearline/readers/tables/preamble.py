"""What a file says above its table: where it is from, its date, and its step."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from .headers import parse_unit, plain
from .table import DataTable

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?<![\d.])(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d{4}|\d\d)|(19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?[ -]{_MONTH}[ -]\d{{4}}|{_MONTH} \d\d?,? \d{{4}})(?!\.?\d)"
)
_NAMES_THE_DAY = re.compile(r"(^|_)(date|day|datum|tag|fecha|data|start(ed)?|begin|from)(_|$)")
_NAMES_ANOTHER_DAY = re.compile(
    r"export|creat|erstell|print|generat|saved|download|install|commission|inbetrieb|calib|"
    r"firmware|version|build|serial|(^|_)(s_?n|id|no|fw|sw|end|stop|to|until)(_|$)"
)
_STEP = re.compile(
    r"(?i)\W*(?:(?P<rate>sampl(?:e|ing)[ _]?(?:rate|frequency))|delta[ _]?[xt]|dt|increment|"
    r"(?:sampl(?:e|ing)|time|scan|log(?:ging)?)[ _]?(?:interval|period|step)) ?(?P<unit>[(\[].*?[)\]])?"
    r"[\s:=]+(?P<number>\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?) ?(?P<behind>\S*)"
)
_RATES_HZ = {"": 1, "hz": 1, "khz": 1e3, "sa_s": 1, "ksa_s": 1e3, "s_s": 1, "ks_s": 1e3}


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float
    altitude_m: float = 0.0


def site_of(table: DataTable) -> Site | None:
    facts = preamble_facts(table)
    if "latitude" not in facts or "longitude" not in facts:
        return None
    site = Site(facts["latitude"], facts["longitude"], facts.get("elevation", 0.0))
    is_on_earth = abs(site.latitude) <= 90 and abs(site.longitude) <= 360
    return site if is_on_earth and -500 < site.altitude_m < 9000 else None


def preamble_facts(table: DataTable) -> dict[str, float]:
    """Numbers above the header: `Name (unit): 1` as PVGIS has them, or under names as NSRDB does."""
    rows, pairs = table.preamble[:100], []
    for cells, under in zip(rows, [*rows[1:], []], strict=False):
        name, colon, value = ",".join(cells).partition(":")
        pairs += [(name, value)] if colon else list(zip(cells, under, strict=False))
    numbers = [(name, re.match(r"[\s,]*(-?\d{1,9}([.,]\d+)?)", value)) for name, value in pairs]
    return {
        plain(name.partition("(")[0]): float(number[1].replace(",", "."))
        for name, number in reversed(numbers)
        if number
    }


def stated_date(lines: Iterable[str]) -> str | None:
    """The one date that these lines give for the rows below, as in `Date: 14/06/2025`."""
    found = [(plain(line[: m.start()]), m[0]) for line in lines if (m := _DATE.search(line[:200]))]
    found = [(label, date) for label, date in found if not _NAMES_ANOTHER_DAY.search(label)]
    named = {date for label, date in found if _NAMES_THE_DAY.search(label)}
    # Without such a label, `1.2.34` is a version, and `20250614` a serial number.
    dates = named or {date for _, date in found if re.search(r"\b\d{4}\b", date)}
    return dates.pop() if len(dates) == 1 else None


def stated_step_s(lines: Iterable[str]) -> float | None:
    """From a line such as `Sample interval: 10 ms` or `Sampling rate (Hz), 100`."""
    for found in filter(None, (_STEP.fullmatch(line[:200].strip()) for line in lines)):
        number, written = float(found["number"].replace(",", ".")), found["unit"] or found["behind"]
        unit = parse_unit(written or "s")
        if number and found["rate"] and plain(written) in _RATES_HZ:
            return 1 / (number * _RATES_HZ[plain(written)])
        if number and not found["rate"] and unit and unit.quantity == "time":
            return number * unit.scale
    return None
