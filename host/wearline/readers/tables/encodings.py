"""Text in the code pages of other countries' spreadsheets."""

import re

from wearline_edge.ports.cpython.files import encoding_of

# Windows' pages for Chinese, Japanese, Korean, Cyrillic, Greek and Thai.
_OTHER_PAGES = ("gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1253", "cp874")
_SAMPLE_BYTES = 1 << 16


def guess_encoding(data: bytes) -> str:
    """As `encoding_of`, unless that takes for Windows-1252 what is not in Latin letters."""
    encoding, head = encoding_of(data), data[:_SAMPLE_BYTES]
    foreign = rb"[\x80-\xff]{3}|[(\[](\xa1\xe6|\x81\x8e|\xa1\xc9)"
    if encoding != "cp1252" or not re.search(foreign, head):
        return encoding
    sample = b"\n".join(line for line in head.splitlines()[:-1] or [head] if not line.isascii())
    pages = [page for page in _OTHER_PAGES if "\ufffd" not in sample.decode(page, "replace")]
    # A few headers are little to go on, so a page in which they have a unit comes first.
    pages = [page for page in pages if re.search("[℃℉]", sample.decode(page))] or pages
    if len(pages) > 1:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=pages).best()
        pages = [best.encoding] if best else []
    return pages[0] if pages else encoding
