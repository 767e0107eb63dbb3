"""Notes on the columns of life data that were not read, with what that means for the result."""

import re
from collections.abc import Collection

from ..tables.headers import plain
from ..tables.table import DataTable

# In a header or in a cell.
_STATUS_WORD = re.compile(
    r"(^|_)((un|right_?)?censor|surviv|suspen|running|stopped|run_?out|intact|alive|passed|"
    r"not?_fail|status|outcome|(is_)?failed$|fail$|failure$)"
)
_FLAGS = ({"0", "1"}, {"0_0", "1_0"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"f", "s"})
# Words of a header, and what follows from leaving such a column out. The first match wins.
_CONSEQUENCES = {
    r"modes?|causes?|reasons?|mechanisms?": (
        "Failures are not told apart by it. To study one failure mode, give the others' "
        "failures the status 'running'."
    ),
    r"weights?|wt|wts|count|counts|qty|quantity|freq": (
        "Rows are not weighted by it; only one column, 'count', gives the units of a row."
    ),
    r"temp\w*|tj\w*|stress|volt\w*|current|load|humidity|rh|swing|power|pressure|kv": (
        "Units under different stresses are taken as one population. Give each level its own file."
    ),
    r"groups?|subset|batch|lot|site|plant|vendor|supplier|manufacturer|model|type|design|strat\w+": (
        "All groups are taken as one population. Give each group its own file."
    ),
    r"time\d?|age|hours|days|years|cycles|damage\d?|begin|start|stop|end|lower|upper|left|right|"
    r"entry|trunc\w*|inspect\w*|date": (
        "If it is the other end of an interval or an age at entry, the result is wrong without it; "
        "--help names the columns that are read."
    ),
}


def unused_columns(table: DataTable, used: Collection[int | None]) -> list[int]:
    """Those with any value."""
    return [i for i in range(len(table.names)) if i not in used and table.head(i, 1)]


def unused_notes(table: DataTable, unused: list[int]) -> list[str]:
    """Every column is named: those whose header suggests a meaning, with the consequence."""
    by_consequence: dict[str, list[int]] = {}
    for column in unused:
        by_consequence.setdefault(_consequence(table.names[column]), []).append(column)
    return [
        f"Not used: {table.listing(columns)}. {consequence}".rstrip()
        for consequence, columns in by_consequence.items()
    ]


def looks_like_status(table: DataTable, column: int) -> bool:
    cells = {plain(cell) for cell in table.text(column).unique()} - {""}
    return cells in _FLAGS or any(map(_STATUS_WORD.search, {plain(table.names[column]), *cells}))


def _consequence(header: str) -> str:
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", header)).split("_")
    for pattern, consequence in _CONSEQUENCES.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return consequence
    return ""
