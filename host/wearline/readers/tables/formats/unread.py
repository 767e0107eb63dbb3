"""Formats that are recognised only to be refused by their name."""

from collections.abc import Callable, Iterable

from ....errors import InputError
from ..files import InputFile
from ..table import DataTable
from .file_format import FileFormat, bytes_match, text_matches


def _refused(
    name: str, recognises: Callable[[bytes], bool], advice: str = "export the table as CSV"
) -> FileFormat:
    def read(file: InputFile) -> Iterable[DataTable]:
        raise InputError(
            f"this is {name}, which is not read; {advice}", code="unread_format", file=file.source
        )

    return FileFormat(name, recognises, read, has_parts=True)


FORMATS = (
    _refused("a MATLAB 7.3 file", bytes_match(rb"MATLAB 7\.3 MAT"), "save it with the option -v7"),
    _refused("an HDF5 or netCDF-4 file", bytes_match(rb"(.{512})?\x89HDF\r\n")),
    _refused("a netCDF file", bytes_match(rb"CDF[\x01\x02\x05]")),
    _refused("an SQLite database", bytes_match(rb"SQLite format 3\x00")),
    _refused("a DuckDB database", bytes_match(rb".{8}DUCK.\x00")),
    _refused("an Access database", bytes_match(rb"\x00\x01\x00\x00Standard (Jet|ACE) DB")),
    _refused("an Arrow or Feather file", bytes_match(rb"ARROW1\x00|FEA1"), "save it as Parquet"),
    _refused("an Avro file", bytes_match(rb"Obj\x01")),
    _refused("a NumPy array", bytes_match(rb"\x93NUMPY")),
    _refused("a Python pickle", bytes_match(rb"\x80[\x02-\x05]")),
    _refused("an R data file", bytes_match(rb"RD[XA][23]\n|X\n\x00\x00\x00")),
    _refused("a Vector BLF log of a CAN bus", bytes_match(rb"LOGG.\x00")),
    _refused("the index of a TDMS file", bytes_match(rb"TDSh.\x00"), "give the .tdms file"),
    _refused("a SPICE raw file", text_matches(r"Title:.*\s+Date:.*\s+Plotname:")),
    _refused("a Solar-Log JavaScript file", text_matches(r"\s*(m\[mi|da\[dx|mo\[mx|ye\[yx)\+\+]")),
    _refused("a JSON array of arrays", text_matches(r'\s*\[\s*\[\s*["\d-]'), "name the columns"),
    _refused("a PDF document", bytes_match(rb"%PDF-")),
    _refused("an image", bytes_match(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*")),
    _refused("a 7-Zip archive", bytes_match(rb"7z\xbc\xaf"), "unpack it"),
    _refused("a RAR archive", bytes_match(rb"Rar!\x1a"), "unpack it"),
    _refused("a tar archive", bytes_match(rb".{257}ustar[\x00 ]"), "unpack it"),
    _refused("a Zstandard archive", bytes_match(rb"\x28\xb5\x2f\xfd"), "unpack it"),
    _refused(
        "a Git LFS pointer", bytes_match(rb"version https://git-lfs"), "get the file: git lfs pull"
    ),
)
