"""Prints the time and memory that `gmpc inspect` takes for a day of samples, 10 ms apart.

Each file is read by a new process, and the table gives the median of the runs.
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DAY_ROWS = 8_640_000
MEAN_KW = 50_000.0
TABLES = ("seconds", "dates with a zone", "four GPUs in turn")


def write(table: str, rows: int, folder: Path) -> None:
    import numpy as np
    import polars as pl

    count = np.arange(rows)
    power_kw = np.round(MEAN_KW + np.random.default_rng(0).normal(0, 1000, rows), 1)
    stamps = pl.Series(1_770_000_000_000 + 10 * count).cast(pl.Datetime("ms", "UTC"))
    frame = {
        "seconds": pl.DataFrame({"time_s": count / 100, "power_kw": power_kw}),
        "dates with a zone": pl.DataFrame({"time": stamps, "power_kw": power_kw}),
        "four GPUs in turn": pl.DataFrame(
            {"time_s": count // 4 / 100, "gpu": count % 4, "power_kw": power_kw / 4}
        ),
    }[table]
    frame.write_csv(folder / "CSV")
    frame.write_parquet(folder / "Parquet")


def measure(path: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the peak resident memory in GB."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "gmpc", "inspect", "--json", str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        facts = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    if abs(facts["mean_mw"] * 1e3 / MEAN_KW - 1) > 0.01:
        sys.exit(f"{path.name} was misread: {facts}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024e-9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=DAY_ROWS)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("| table | format | file | time | CPU time | peak memory |\n|---|---|---|---|---|---|")
    for table in TABLES:
        with tempfile.TemporaryDirectory() as name:
            # A child inherits its parent's peak memory, so the parent must stay small.
            writer = multiprocessing.Process(target=write, args=(table, args.rows, Path(name)))
            writer.start()
            writer.join()
            for path in sorted(Path(name).iterdir()):
                runs = [measure(path) for _ in range(args.runs)]
                wall_s, cpu_s, peak_gb = map(statistics.median, zip(*runs, strict=True))
                print(
                    f"| {table} | {path.name} | {path.stat().st_size >> 20} MiB | {wall_s:.1f} s "
                    f"| {cpu_s:.1f} s | {peak_gb:.2f} GB |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
