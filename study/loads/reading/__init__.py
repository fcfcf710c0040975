"""Reads power logs as meters, historians, spreadsheets and GPU tools save them.

    text, workbook -> layout -> columns -> table -> numbers, times -> devices -> health

`reader` runs those steps. Each settles what the file shows, or raises an InputError that names the
doubt and the flag that settles it.
"""

from .options import ReadOptions
from .reader import read_trace

__all__ = ["ReadOptions", "read_trace"]
