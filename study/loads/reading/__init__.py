"""Reads power logs as meters, historians, recorders, spreadsheets and GPU tools save them.

    opening -> formats/ -> layout (text) or frames (columns) -> time_columns, power_columns
            -> table -> numbers, times -> labels -> powers (units, counters)
            -> summing (devices, parts) -> health

`reader` runs those steps. Each infers what it can from the file, or raises an InputError that
names the ambiguity and the flag that resolves it.
"""

from .options import ReadOptions
from .reader import read_trace

__all__ = ["ReadOptions", "read_trace"]
