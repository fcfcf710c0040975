"""Prometheus's answer to a range query, as one row for each sample of each series."""

from __future__ import annotations

from typing import Any

import polars as pl

from .....model.errors import InputError
from ..frames import check_shape
from ..quoting import quoted

METRIC, SERIES = "__name__", "series"
"""The columns that tell the series apart."""


def is_answer(document: Any) -> bool:
    if isinstance(document, dict) and document.get("status") == "error":
        return "errorType" in document
    result = _result(document)
    typed = isinstance(document, dict) and "resultType" in _data(document)
    return typed or bool(result and isinstance(result[0], dict) and _is_series(result[0]))


def prometheus_frame(document: Any) -> pl.DataFrame:
    if isinstance(document, dict) and document.get("status") == "error":
        raise InputError(f"holds the server's error {quoted(document.get('error'))}; ask again")
    if not (result := _result(document)):
        raise InputError("holds no series; check the query and its range of time")
    if not all(isinstance(x, dict) and "values" in x for x in result):
        raise InputError("holds one instant; ask the server with query_range")
    try:
        labels = [{str(k): str(v) for k, v in x["metric"].items()} for x in result]
        counts = [len(x["values"]) for x in result]
        samples = [sample for x in result for sample in x["values"]]
        time_s = pl.Series([x for x, _ in samples], dtype=pl.Float64)
        values = pl.Series([str(x) for _, x in samples], dtype=pl.String)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError("has a series that is not a metric with [time, value] pairs") from None
    metrics = [x.pop(METRIC, "") for x in labels]
    names = list(dict.fromkeys(name for x in labels for name in x))
    check_shape(len(samples), len(names), len(labels) * len(names))
    about = {name: [x.get(name) for x in labels] for name in names}
    varying = [name for name in names if len(set(about[name])) > 1]
    about[METRIC] = list(metrics)
    about[SERIES] = [",".join(f"{name}={x.get(name, '')}" for name in varying) for x in labels]
    power = metrics[0] if len(set(metrics)) == 1 and metrics[0] else "value"
    rows = pl.int_range(len(counts), eager=True).repeat_by(pl.Series(counts)).explode().drop_nulls()
    cells = {f".{k}": pl.Series(v, dtype=pl.Categorical).gather(rows) for k, v in about.items()}
    return pl.DataFrame(cells | {".time_s": time_s, f".{power}": values})


def _data(document: dict[str, Any]) -> dict[str, Any]:
    return data if isinstance(data := document.get("data"), dict) else document


def _result(document: Any) -> list[Any]:
    """Clients save the whole answer, its `data`, or only the `result` in that."""
    result = _data(document).get("result") if isinstance(document, dict) else document
    return result if isinstance(result, list) else []


def _is_series(item: dict[str, Any]) -> bool:
    return isinstance(item.get("metric"), dict) and "values" in item
