"""Notes on the columns of life data that were not read, with what that means for the result."""

import re
from collections.abc import Collection

from ...notes import Note
from ..tables.headers import plain
from ..tables.table import DataTable

# In a header or in a cell.
_STATUS_WORD = re.compile(
    r"(^|_)((un|right_?)?censor|surviv|suspen|running|stopped|run_?out|intact|alive|passed|"
    r"not?_fail|status|outcome|(is_)?failed$|fail$|failure$)"
)
_FLAGS = ({"0", "1"}, {"0_0", "1_0"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"f", "s"})
# What a column may hold, by the words of its header. The first match wins.
_MEANINGS = {
    "cause": r"modes?|causes?|reasons?|mechanisms?",
    "weight": r"weights?|wt|wts|count|counts|qty|quantity|freq",
    "stress": r"temp\w*|tj\w*|stress|volt\w*|current|load|humidity|rh|swing|power|pressure|kv",
    "group": r"groups?|subset|batch|lot|site|plant|vendor|supplier|manufacturer|model|type|design|"
    r"strat\w+",
    "time": r"time\d?|age|hours|days|years|cycles|damage\d?|begin|start|stop|end|lower|upper|left|"
    r"right|entry|trunc\w*|inspect\w*|date",
}


def unused_columns(table: DataTable, used: Collection[int | None]) -> list[int]:
    """Those with any value."""
    return [i for i in range(len(table.names)) if i not in used and table.head(i, 1)]


def unused_notes(table: DataTable, unused: list[int]) -> list[Note]:
    """Every column is named: those whose header suggests a meaning, with the consequence."""
    by_meaning: dict[str, list[int]] = {}
    for column in unused:
        by_meaning.setdefault(_meaning(table.names[column]), []).append(column)
    return [
        Note("unused_life_columns", columns=table.listing(columns), meaning=meaning)
        for meaning, columns in by_meaning.items()
    ]


def looks_like_status(table: DataTable, column: int) -> bool:
    cells = {plain(cell) for cell in table.text(column).unique()} - {""}
    return cells in _FLAGS or any(map(_STATUS_WORD.search, {plain(table.names[column]), *cells}))


def _meaning(header: str) -> str:
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", header)).split("_")
    for meaning, pattern in _MEANINGS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return meaning
    return "other"
