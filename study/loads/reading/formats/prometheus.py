"""Prometheus's answer to a range query, as one row for each sample of each series."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from .....model.errors import InputError
from .....model.signals import Array
from .. import words
from ..frames import check_shape
from ..quoting import quoted

METRIC = "__name__"
MAX_LABELS = 100


def is_answer(document: Any) -> bool:
    if isinstance(document, dict) and document.get("status") == "error":
        return "errorType" in document
    result = _result(document)
    typed = isinstance(document, dict) and "resultType" in _data(document)
    return typed or bool(result and isinstance(result[0], dict) and _is_series(result[0]))


def prometheus_frame(document: Any) -> tuple[pl.DataFrame, list[str]]:
    """The samples, and the columns that tell their metrics and their devices apart."""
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
    if len(names) > MAX_LABELS:
        raise InputError(f"has more than the limit of {MAX_LABELS} labels; ask for fewer")
    about = {name: [x.get(name) for x in labels] for name in names} | {METRIC: [*metrics]}
    power = metrics[0] if len(set(metrics)) == 1 and metrics[0] else "value"
    rows = pl.int_range(len(counts), eager=True).repeat_by(pl.Series(counts)).explode().drop_nulls()
    cells = {f".{k}": pl.Series(v, dtype=pl.Categorical).gather(rows) for k, v in about.items()}
    frame = pl.DataFrame(cells | {".time_s": time_s, f".{power}": values})
    return frame.sort(".time_s", maintain_order=True), [
        METRIC,
        *_device_labels(about, rows, time_s),
    ]


def _device_labels(about: dict[str, list[Any]], rows: pl.Series, time_s: pl.Series) -> list[str]:
    """A label such as `pod` starts a new series of one device. Without it, none would overlap."""

    def series(names: list[str]) -> list[int]:
        codes: dict[Any, int] = {}
        keys = zip(*(about[x] for x in (METRIC, *names)), strict=True)
        return [codes.setdefault(x, len(codes)) for x in keys]

    def steps_s(codes: list[int]) -> Array:
        code = np.array(codes)[rows.to_numpy()]
        order = np.lexsort((time_s.to_numpy(), code))
        return np.extract(np.diff(code[order]) == 0, np.diff(time_s.to_numpy()[order]))

    kept = [x for x in about if x != METRIC and len(set(about[x])) > 1]
    usual_s = float(np.median(own)) if len(own := steps_s(series(kept))) else np.inf
    for name in sorted(
        kept, key=lambda x: (None not in about[x], bool(words.lower_words(x) & words.PARTS))
    ):
        fewer = [x for x in kept if x != name]
        if (codes := series(fewer)) == series(kept) or (steps_s(codes) > 0.75 * usual_s).all():
            kept = fewer
    return kept


def _data(document: dict[str, Any]) -> dict[str, Any]:
    return data if isinstance(data := document.get("data"), dict) else document


def _result(document: Any) -> list[Any]:
    """Clients save the whole answer, its `data`, or only the `result` in that."""
    result = _data(document).get("result") if isinstance(document, dict) else document
    return result if isinstance(result, list) else []


def _is_series(item: dict[str, Any]) -> bool:
    return isinstance(item.get("metric"), dict) and "values" in item
