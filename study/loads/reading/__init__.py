"""Reads power logs as meters, historians, spreadsheets and GPU tools save them.

    text, workbook -> layout -> columns -> table -> numbers, times -> devices -> health

`reader` runs those steps. Each infers what it can from the file, or raises an InputError that
names the ambiguity and the flag that resolves it.
"""

from .options import ReadOptions
from .reader import read_trace

__all__ = ["ReadOptions", "read_trace"]
