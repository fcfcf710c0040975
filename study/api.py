"""The Python interface for studies. Its keywords are the flags of the command line."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from ..bindings.controller import require_site
from ..hil.sim.equipment import Equipment
from ..hil.sim.loop import Conditions
from ..hil.sim.notices import Notice, notices_from_dict, read_notices
from ..hil.sim.plant_file import plant_from_dict, read_plant
from ..model.errors import InputError
from ..model.rules.files import read_all
from ..model.site import Site
from .loads.demand import Sine
from .loads.load import Load, Shaping, plant_demand
from .loads.reading import ReadOptions, read_trace
from .loads.synthetic import Workload, synthetic_load
from .rules.assess import assess
from .rules.check import Compliance, check_file
from .rules.series import Series
from .rules.sources import series_of
from .simulation import Simulation, run_study

FilePath = str | os.PathLike[str]
_FLAG = re.compile(r"(?<![\w/.-])--([a-z][a-z-]*)(?![\w/-]|\.\w)")


def read_load(
    path: FilePath,
    *,
    column: str | int | Sequence[str | int] = (),
    unit: str | None = None,
    energy: Literal["counter", "interval"] | None = None,
    time_column: str | int | None = None,
    sample_s: float | None = None,
    where: Mapping[str, object] | Sequence[tuple[str, object]] = (),
    channels: int | None = None,
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    time_zone: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    from_s: float = 0.0,
    peak_mw: float | None = None,
    base_mw: float = 0.0,
    add_sine: Sequence[tuple[float, float]] = (),
) -> Load:
    """Read a power log, as `--load` does. The first keywords are needed only if an error asks.

    load = log * peak_mw / max(log) + base_mw + sum(a sin(2 pi f t)), from `from_s` on,
    where `add_sine` lists each (a in MW, f in Hz).

    >>> import gmpc, pathlib
    >>> _ = pathlib.Path("log.csv").write_text("time_s,power_kw\\n0,400\\n0.1,500\\n0.2,450\\n")
    >>> gmpc.read_load("log.csv").load_mw.tolist()
    [0.4, 0.5, 0.45]
    >>> gmpc.read_load("log.csv", peak_mw=100, base_mw=30).load_mw.round(6).tolist()
    [110.0, 130.0, 120.0]
    """
    columns = [column] if isinstance(column, str | int) else _typed("column", column, list[Any])
    pairs = list(where.items()) if isinstance(where, Mapping) else where
    options = _typed(
        "",
        {
            "column": [str(name) for name in columns],
            "unit": unit,
            "energy": energy,
            "time_column": None if time_column is None else str(time_column),
            "sample_s": sample_s,
            "where": [(k, str(v)) for k, v in _typed("where", pairs, list[tuple[str, Any]])],
            "channels": channels,
            "time_unit": time_unit,
            "date_order": date_order,
            "time_zone": time_zone,
            "decimal": decimal,
            "encoding": encoding,
            "sheet": sheet,
        },
        ReadOptions,
    )
    with _flags_as_keywords():
        shaping = Shaping(
            from_s=_number("from_s", from_s),
            peak_mw=None if peak_mw is None else _number("peak_mw", peak_mw),
            base_mw=_number("base_mw", base_mw),
            sines=tuple(Sine(*s) for s in _typed("add_sine", add_sine, list[tuple[float, float]])),
        )
        trace = read_trace(_path("path", path), options)
        load = Load._of(trace, shaping)
        _ = load.load_mw  # A missing unit or a wrong shaping is refused here, not at first use.
    _warn(trace.warnings)
    return load


def simulate(
    site: Site,
    load: Load | None = None,
    duration_s: float | None = None,
    *,
    solver: str = "tailored",
    run_in_s: float = 0.0,
    meter_noise_mw: float = 0.0,
    lag_factor: float = 1.0,
    plant: FilePath | Mapping[str, Any] | None = None,
    grid: FilePath | None = None,
    rules: FilePath | Sequence[FilePath] | None = None,
    notices: FilePath | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    rivals: bool = False,
) -> Simulation:
    """Run the site's controller in closed loop, as `gmpc run --no-rivals` does.

    grid_mw = load_mw - battery_mw - supercap_mw, at each tick of 10 ms or less.

    With no `load`, it is 300 s of a synthetic training job. With no `duration_s`, the run goes to
    the load's end. The first `run_in_s` are simulated, but not scored. `plant` is a plant file, or
    its tree, such as `{"battery": {"initial_mwh": 7}}`: how the truth differs from the site.
    `notices` is a file of notices, its tree, or a list such as `[{"from_s": 600, "load_mw": 150}]`.

    >>> import gmpc, numpy as np
    >>> time_s = np.arange(0, 41, 0.01)
    >>> load = gmpc.Load(time_s=time_s, load_mw=125 + 20 * np.sin(np.pi * time_s))
    >>> run = gmpc.simulate(gmpc.Site.from_toml("site.toml"), load, duration_s=40, run_in_s=20)
    >>> round(run.summary["no_storage"]["mode_amplitude_mw"][0], 1)
    20.0
    >>> run.summary["mode_amplitude_mw"][0] < 0.5
    True
    >>> run.write("out")
    """
    require_site(site)
    if not isinstance(load, Load | None):
        raise InputError(
            f"load must be a gmpc.Load, not {type(load).__name__}; "
            "make one with gmpc.read_load(path) or gmpc.Load(time_s=..., load_mw=...)"
        )
    with _flags_as_keywords():
        site = site if rules is None else site.replace(rules=_rule_names(rules))
        read_all(site.rules)
        if load is None:
            demand = synthetic_load(Workload.for_site(site))
        else:
            demand = plant_demand(load._trace, load._shaping)
        wanted_s = None if duration_s is None else _number("duration_s", duration_s)
        study = run_study(
            site,
            demand,
            demand.run_duration_s(site.controller.step_s, wanted_s),
            solver=solver,
            run_in_s=_number("run_in_s", run_in_s),
            conditions=Conditions(
                meter_noise_mw=_number("meter_noise_mw", meter_noise_mw),
                lag_factor=_number("lag_factor", lag_factor),
                equipment=_equipment(plant, site),
                notices=_notices(notices),
            ),
            grid_name=None if grid is None else _path("grid", grid),
            baselines=bool(rivals),
            warn=lambda _: None,
        )
    _warn([warning for warning in study.warnings if warning not in demand.source_warnings])
    return Simulation(study)


def check(source: Simulation | Load | FilePath, rules: FilePath | Sequence[FilePath]) -> Compliance:
    """Hold a run's grid power, or a load, against grid rules, as `gmpc check` does.

    `source` may also be the path of a run's folder or of a log. `rules` are presets, such as
    "ercot", or .toml files. A run is checked from the end of its run-in.

    >>> import gmpc, numpy as np
    >>> time_s = np.arange(0, 120, 0.1)
    >>> ramp = gmpc.Load(time_s=time_s, load_mw=100 + time_s / 4)  # 15 MW a minute
    >>> print(gmpc.check(ramp, "aeso").verdict, gmpc.check(ramp, "atc").verdict)
    fail pass
    """
    names = _rule_names(rules)
    if not names:
        raise InputError('rules is empty; name one or more, such as "ercot"')
    with _flags_as_keywords():
        if isinstance(source, Simulation):
            study, record = source._study, source._study.subject.record
            name, column = study.load.description, "grid_mw"
            series = Series.of_run(record.grid_mw, record.tick_s, study.run_in_s)
        elif isinstance(source, Load):
            name, column = source._trace.name, source._trace.column
            series = series_of(source._trace, source._shaping)
        else:
            path, options = _path("source, if not a run or a gmpc.Load,", source), ReadOptions()
            return check_file(
                path, names, options, Shaping(), duration_s=None, skip_run_in=True, warn=_warn
            )
        return Compliance(name, column, series, assess(read_all(names), series))


@contextmanager
def _flags_as_keywords() -> Iterator[None]:
    """The messages are written for the command line, where `peak_mw` is `--peak-mw`."""
    try:
        yield
    except InputError as error:
        raise type(error)(_as_keywords(str(error))) from None


def _as_keywords(message: str) -> str:
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_"), message)


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(_as_keywords(message), stacklevel=3)


def _number(name: str, value: object) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def _path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a name or a path, not {type(value).__name__}")
    return os.fsdecode(value)


def _equipment(plant: object, site: Site) -> Equipment | None:
    if plant is None:
        return None
    if not isinstance(plant, Mapping):
        return read_plant(_path("plant, if not a dict,", plant), site)
    try:
        return plant_from_dict(plant, site)
    except InputError as error:
        raise InputError(f"plant: {error}") from None


def _notices(notices: object) -> tuple[Notice, ...]:
    if notices is None:
        return ()
    tree = {"notice": notices} if isinstance(notices, list | tuple) else notices
    if not isinstance(tree, Mapping):
        return read_notices(_path("notices, if not a list or a dict,", notices))
    try:
        return notices_from_dict(tree)
    except InputError as error:
        raise InputError(f"notices: {error}") from None


def _rule_names(rules: object) -> list[str]:
    return [_path("rules", r) for r in (rules if isinstance(rules, list | tuple) else [rules])]


def _typed(name: str, value: object, kind: Any) -> Any:
    """`name` is empty where the value is a tree of keywords."""
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{name or first['loc'][0]}: {first['msg'].lower()}") from None
