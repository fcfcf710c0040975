"""Recognises units, times and powers from column names and cell text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum

MW_PER_UNIT = {"µW": 1e-12, "mW": 1e-9, "W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
JOULES_PER_UNIT = {"µJ": 1e-6, "mJ": 1e-3, "J": 1.0, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9}
JOULES_PER_UNIT |= {f"{unit}h": mw * 3.6e9 for unit, mw in MW_PER_UNIT.items()}
SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _words(spelled: str) -> set[str]:
    return set(spelled.split())


def _spellings(**units: str) -> dict[str, str]:
    return {word: unit for unit, spelled in units.items() for word in spelled.split()}


_POWER_UNITS = _spellings(
    W="w watt watts вт",
    kW="kw kwe kwatt kwatts kilowatt kilowatts квт",
    mW="milliwatt milliwatts",
    MW="mw mwe megawatt megawatts",
    GW="gw gigawatt gigawatts",
) | dict.fromkeys(("uw", "μw", "microwatt", "microwatts"), "µW")
_ENERGY_UNITS = _spellings(
    J="j joule joules ws",
    mJ="mj millijoule millijoules",
    kJ="kj kilojoule kilojoules",
    MJ="megajoule megajoules",
    GJ="gj",
    Wh="wh watthour watthours",
    mWh="milliwatthour milliwatthours",
    kWh="kwh kilowatthour kilowatthours",
    MWh="mwh megawatthour megawatthours",
    GWh="gwh",
)
_ENERGY_UNITS |= dict.fromkeys(("uj", "μj", "microjoule", "microjoules"), "µJ")
_ENERGY_UNITS |= dict.fromkeys(("uwh", "μwh"), "µWh")
_DCGM_UNITS = {"DCGM_FI_DEV_POWER_USAGE": "W", "DCGM_FI_DEV_TOTAL_ENERGY_CONSUMPTION": "mJ"}
"""NVIDIA's exporter gives these units only in its help text."""
_TIME_UNITS = _spellings(
    ns="ns nanos nanosecond nanoseconds",
    us="us μs usec micros microsecond microseconds",
    ms="ms msec millis millisecond milliseconds",
    s="s sec secs second seconds",
    min="min mins minute minutes",
    h="h hr hrs hour hours",
    d="d day days",
)
TIME = _words(
    "t ts time times timestamp datetime date stamp epoch unix unixtime elapsed utc "
    "zeit zeitstempel datum uhrzeit temps heure horodatage fecha hora tiempo tid tijd"
)
POWER = _words(
    "p power pwr load demand draw wattage leistung wirkleistung puissance potencia potenza"
)
NOT_DRAWN = _words(
    "limit cap max min maximum minimum peak rated rating capacity setpoint target budget tdp "
    "reactive apparent factor pf forecast std price cost state"
)
ENERGY = {"energy", *_ENERGY_UNITS} - {"ws"}
NOT_POWER = ENERGY | _words("va kva mva var kvar mvar v kv hz mhz mib % volts amps pct")
TOTAL = _words("total totals sum all overall aggregate combined tot gesamt summe")
NO_DEVICE = ("", "-", "*", "-1")
"""Labels that tools give to a row about the whole."""
PARTS = _words(
    "index idx gpu gpuid uuid bus serial device dev card socket node host hostname rack pdu "
    "server outlet"
)
"""Labels of things that each draw a part of the load."""
WHOLES = _words("node host server system sys chassis rack")
"""Things that hold several devices."""
SOURCES = _words(
    "metric meter sensor tag tagname name channel point id variable field measurement series "
    "signal parameter source unit key domain zone"
)
"""Labels of series that may overlap, or may not be power at all."""
MEASURES = _words("util utilization utilisation usage temp temperature clocks freq frequency %")
STATES = MEASURES | _words(
    "state pstate status mode phase stage epoch step iter iteration batch job reasons event "
    "clock fan mem memory quality flag flags"
)
COUNTERS = _words(
    "heartbeat alive watchdog toggle tick seq sequence count counter cnt frame sample token layer "
    "relay alarm"
)
"""Labels that count or switch on one device."""

_NUMBER = re.compile(
    r"[-+\N{MINUS SIGN}]?(?:\d+(?:[.,'\N{RIGHT SINGLE QUOTATION MARK}]\d+| \d{3})*\.?|[.,]\d+)"
    r"(?:[eE][-+]?\d+)? ?(?P<unit>(?:[^\W\d_]|[%°/]){0,12})"
)
_CLOCK = re.compile(r"(?:\d+ days?,? )?\d+:\d\d(?::\d\d)?(?:[.,:]\d+)? ?(?:[ap]m|z)?", re.I)
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?(?:\d{4}\D{1,2}\d\d?\D{1,2}\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?(?!\d)"
    rf"|\d+[-/. ]*{_MONTH}[-/, ]*\d+|{_MONTH}[-/ ]+\d+\w*[-/, ]+\d+|\d{{8}}(?=[T_ -]\d\d))"
    r"(?P<rest>.*)",
    re.I,
)


class Kind(Enum):
    EMPTY = "empty"
    TEXT = "text"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "time of day"
    STAMP = "date and time"


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if len(cell) > 64:
        return Kind.TEXT
    if _CLOCK.fullmatch(cell):
        return Kind.CLOCK
    number, date = _NUMBER.fullmatch(cell), _DATE.fullmatch(cell)
    if number and not (
        date and re.fullmatch(r"[\d.]{6,10}|\d{8} \d{6}", cell) and cell.count(".") != 1
    ):
        return Kind.NUMBER
    if date:
        return Kind.STAMP if re.search(r"\d", date["rest"]) else Kind.DATE
    return Kind.TEXT


def unit_after_number(cell: str) -> str:
    return number["unit"] if (number := _NUMBER.fullmatch(cell)) else ""


def words_of(name: str) -> list[str]:
    """Split at punctuation, at digits and inside camelCase, with mW and kW left whole."""
    return re.findall(r"[^\W\d_]+|\d+|%", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))


def lower_words(name: str) -> set[str]:
    return {word.lower() for word in words_of(name)}


def power_unit(name: str) -> str | None:
    """Case is ignored, as in power_mw, except that mW is the milliwatt."""
    if name in _DCGM_UNITS or re.search(r"(?i)watts?[ _-]?(hours?|hrs?|seconds?)(?![a-z])", name):
        return "W" if _DCGM_UNITS.get(name) == "W" else None
    if re.search(r"[Ww] ?/ ?(?:s|min|h|m2|Hz)\b|(?i:w[ _]per[ _]|\b[kmg]?w[ .·*-]h\b)", name):
        return None
    if re.search(r"(?i)(?<![^\W_])[mg][ _]w(?![^\W_])", name):
        return None  # a prefix that came apart from its unit, or the name of a part
    parted = r"(?i)(?<![^\W_])(k|kilo|mega|milli)[ _-]?(w|watts?)(?![^\W_])"
    for word in reversed(words_of(re.sub(parted, lambda x: (x[1] + x[2]).lower(), name))):
        if unit := "mW" if word == "mW" else _POWER_UNITS.get(word.lower()):
            return unit
    return None


def energy_unit(name: str) -> str | None:
    """Case is ignored, except in mWh and MJ. In lower case, mwh is large and mj is small."""
    if name in _DCGM_UNITS:
        return _DCGM_UNITS[name].strip("W") or None
    if re.search(r"(?i)(j|wh|joules?) ?(/|[ _]per[ _])", name):
        return None
    name = re.sub(r"(?i)(watt)s?[ _-]?h(?:ou)?rs?", r"\1hours", name)
    name = re.sub(
        r"(?i)(kilo|mega|milli|micro)[ _-]?(watthours|joules?)",
        lambda x: (x[1] + x[2]).lower(),
        name,
    )
    name = re.sub(r"(?i)\b([kmg]?w)[ .·*-]h\b", r"\1h", name)
    for word in reversed(words_of(name)):
        if unit := word if word in ("mWh", "MJ") else _ENERGY_UNITS.get(word.lower()):
            return unit if word != "ws" else None
    return None


def unit_of(name: str) -> str | None:
    return power_unit(name) or energy_unit(name)


def names_power(name: str) -> bool:
    """True of power_w and of Load, but not of a limit or of reactive power."""
    said = lower_words(name)
    return (
        bool(power_unit(name) or (said & POWER and not said & NOT_POWER)) and not said & NOT_DRAWN
    )


def time_unit(name: str) -> str | None:
    units = {_TIME_UNITS[word] for word in lower_words(name) & _TIME_UNITS.keys()}
    return units.pop() if len(units) == 1 else None


def names_time(name: str) -> bool:
    """True of time_s and Elapsed [ms], but not of reading-time or step_time, which are lengths."""
    words = lower_words(name)
    beside = {"since", "start", "rel", "relative", "offset", "local", "in", "sim", "wall", "of"}
    if len(words) == 1 and time_unit(name):
        return words.isdisjoint({"min", "h", "d"})
    return bool(words & TIME) and words <= TIME | beside | _TIME_UNITS.keys()


def is_unit(cell: str) -> bool:
    """Whether a header cell holds a unit and nothing else."""
    bare = cell.strip("[]() ").lower()
    return bare in _POWER_UNITS or bare in _TIME_UNITS or bare in NOT_POWER - {"energy"}


def is_epoch(cells: Sequence[str]) -> bool:
    start = re.match(r"\d+(?:\.\d+)?(?:[eE]\+?\d+)?", "".join(cells[:1]))
    return bool(start and epoch_unit(float(start[0])))


def epoch_unit(value: float) -> str | None:
    """The unit in which a count from 1970 falls between 1989 and 2100."""
    units = ("s", "ms", "us", "ns")
    return next((x for x in units if 6e8 < value * SECONDS_PER_UNIT[x] < 4.1e9), None)
