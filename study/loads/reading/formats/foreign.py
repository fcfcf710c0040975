"""Names the formats that gmpc does not read, from their first bytes."""

from __future__ import annotations

import re

from .....model.errors import InputError

_EXPORT = "export the power as CSV or Parquet"
_UNPACK = "unpack it"
_FORMATS = (
    (rb"MATLAB 7\.3", "a MATLAB v7.3 file (HDF5 inside)", "save it again with save(..., '-v7')"),
    (rb"(.{512})?\x89HDF\r\n", "an HDF5 or NetCDF-4 file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb".{8}DUCK.\0", "a DuckDB database", _EXPORT),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather file", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"ORC[\0-\x1f]", "an ORC file", _EXPORT),
    (rb"PARE[\0-\x1f]", "an encrypted Parquet file", "save it without encryption"),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"RD[XA]\d\n|X\n\0\0\0", "an R data file", _EXPORT),
    (rb"TDS[mh].\0", "a LabVIEW TDMS file", _EXPORT),
    (rb"MDF {5}\d", "an ASAM MDF file", _EXPORT),
    (rb"RRD\0", "a round-robin database", _EXPORT),
    (rb"\x40\x14\x11\x4a\x9f\xe4\xcf\x11", "a PQDIF file", _EXPORT),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.\0", "a packet capture", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an old xls or a locked workbook", "save it as xlsx or CSV"),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "an RTF document", "save it as plain text"),
    (rb"\x89PNG", "a PNG image", _EXPORT),
    (rb"\xff\xd8\xff", "a JPEG image", _EXPORT),
    (rb"GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}", "an image", _EXPORT),
    (rb"RIFF....(WAVE|AVI )|\0...ftyp", "a sound or video file", _EXPORT),
    (rb"\x7fELF|MZ.\0", "a program", "name the log that it wrote"),
    (rb".{257}ustar[ \0]", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 file", _UNPACK),
    (rb"\xfd7zXZ", "an xz file", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _UNPACK),
    (rb"\x04\x22\x4d\x18", "an LZ4 file", _UNPACK),
    (rb"\x1f\x8b|PK\x03\x04", "an archive inside an archive", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)\b", "an HTML page", _EXPORT),
    (rb"(\xef\xbb\xbf)?\s*<(\?xml|svg\b)", "an XML file", _EXPORT),
    (
        rb"# (HELP|TYPE) [a-zA-Z_:][\w:]* [^\n]*\n(# TYPE |\w+[{ ])",
        "a scrape of a Prometheus exporter",
        "save the server's answer to query_range",
    ),
)


def refuse_foreign(head: bytes) -> None:
    for signature, name, advice in _FORMATS:
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"is {name}, which gmpc does not read; {advice}")
