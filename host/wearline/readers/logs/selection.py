"""The rows that --select chooses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...errors import InputError
from ..tables.files import InputFile
from ..tables.reading import numbered, read_blocks
from ..tables.table import DataTable
from .mixtures import ALL_ROWS, is_identifier

_MOST_LABELS_SHOWN = 12

LogSource = InputFile | DataTable


class Selection:
    def __init__(self, pairs: Sequence[str]):
        for pair in (pair for pair in pairs if "=" not in pair):
            raise InputError(f"--select {pair!r}: write COLUMN=VALUE")
        self.pairs = [(name, value.strip()) for name, _, value in (p.partition("=") for p in pairs)]
        self.starred = [name for name, value in self.pairs if value == ALL_ROWS]
        self._seen: dict[tuple[str, str], list[str]] = {}  # labels, for each pair that was reached

    def columns(self, table: DataTable) -> list[int]:
        return [table.find(name) for name, _ in self.pairs]

    def blocks(self, file: LogSource) -> Iterator[DataTable]:
        """A name that stands once above its rows, as in merged cells, is written into each."""
        blocks = [numbered(file)] if isinstance(file, DataTable) else read_blocks(file)
        above: dict[int, str] | None = None  # the last name in each such column
        for block in blocks:
            columns = self.columns(block)
            if above is None and len(block):
                named = [i for i in range(len(block.names)) if is_identifier(block, i)]
                above = {i: "" for i in {*named, *columns} if _is_named_once(block, i)}
            block = _filled(block, above) if above and len(block) else block
            for (name, value), column in zip(self.pairs, columns, strict=True):
                if value != ALL_ROWS and len(block):
                    text, seen = block.text(column), self._seen.setdefault((name, value), [])
                    seen += [t for t in text.unique()[:_MOST_LABELS_SHOWN] if t not in seen]
                    del seen[_MOST_LABELS_SHOWN:]
                    block = block.take(text.isin(_spellings(value)).to_numpy(bool))
            yield block

    def why_empty(self) -> str | None:
        """If there were rows and none was chosen, the cause: the last pair that any row reached."""
        for (name, value), seen in reversed(self._seen.items()):
            listing = ", ".join(map(repr, seen))
            return f"no row has {value!r} in column {name!r}, which has {listing}"
        return None


def _is_named_once(table: DataTable, column: int) -> bool:
    text = table.text(column)
    names = text[text != ""]
    is_sparse = 0 < len(names) <= len(text) / 2 and names.index[0] == 0
    if not is_sparse or names.str.fullmatch(r"-?\d+[.,]\d*[1-9]\d*").any():  # those are readings
        return False
    return bool(names.is_unique or (is_identifier(table, column) and not table.is_numeric(column)))


def _filled(table: DataTable, above: dict[int, str]) -> DataTable:
    cells = list(table.cells)
    for column, name in above.items():
        text = table.text(column)
        cells[column] = text.mask(text == "").ffill().fillna(name)
        above[column] = cells[column].iloc[-1]
    return replace(table, cells=cells)


def _spellings(value: str) -> list[str]:
    """One missing value makes floats of a column of whole numbers."""
    return [value, f"{value}.0"] if value.isdecimal() else [value]
