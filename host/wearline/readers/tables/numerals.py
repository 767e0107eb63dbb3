"""Numbers as people write them: with a decimal comma, thousands apart, or a unit behind."""

import re

import pandas as pd

from .headers import parse_unit

GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_WITH_UNIT = re.compile(r"(.*\d)(?:\s+|(?=[°℃℉%]))([^\d\s]+)")
_NUMBER = re.compile(r"'?[+\u2212-]?(\d[\d.,'\u2019 \u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?")


def looks_like_number(cell: str) -> bool:
    cell = cell.strip()
    return _NUMBER.fullmatch(cell) is not None or unit_behind(cell) is not None


def unit_behind(cell: str) -> str | None:
    """The known unit that follows a number, as in `45.2 °C`."""
    found = _WITH_UNIT.fullmatch(cell[:60])
    return found[2] if found and _NUMBER.fullmatch(found[1]) and parse_unit(found[2]) else None


def decimal_mark_of(text: pd.Series) -> str | None:
    """The mark that most numbers use, counting those in which it cannot separate thousands."""
    votes = {}
    for mark, group in (".,", ",."):
        has_mark = text.str.fullmatch(rf"[+-]?[\d{group}]*\{mark}\d+([eE][+-]?\d+)?")
        decimals = has_mark & ~text.str.fullmatch(GROUPED.format(rf"\{mark}", "x"))
        millions = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}}){{2}}")
        votes[mark] = int((decimals | millions).sum())
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None
