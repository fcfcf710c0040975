"""Prints field mode's cost on the graded horizon beside that on the even one. It takes a minute.

    python tools/horizon_table.py [FOLDER]

The loads and FOLDER are those of field_table.py. Exits 1 if the graded horizon costs over 2 % more.
"""

from __future__ import annotations

import sys
from pathlib import Path

from field_table import DURATION_S, RUN_IN_S, Load, load_names, scenario

from gmpc import Controller, Site
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.model.site import with_even_horizon
from gmpc.study.scoring.score import score_run

MAX_RATIO = 1.02


def cost_usd(site: Site, load: Load, conditions: Conditions) -> float:
    record = run_closed_loop(Controller(site), load, DURATION_S, conditions=conditions)
    if not all(status.ok for status in record.status):
        raise SystemExit("a step failed")
    return score_run(site, record, RUN_IN_S).cost_usd.total


def main() -> int:
    folder = Path(sys.argv[1]) if sys.argv[1:] else None
    names, worst = load_names(folder), 0.0
    print("| load | even, $ | graded, $ | ratio | with delay and noise: even | graded | ratio |")
    print("|---" * 7 + "|")
    for name in names:
        site, load = scenario(name, folder)
        delayed = site.replace(battery={"delay_s": 0.04}, supercap={"delay_s": 0.04})
        cells = []
        for told, conditions in ((site, Conditions()), (delayed, Conditions(meter_noise_mw=0.25))):
            even, graded = (cost_usd(s, load, conditions) for s in (with_even_horizon(told), told))
            cells += [f"{even:.1f}", f"{graded:.1f}", f"{graded / even:.3f}"]
            worst = max(worst, graded / even)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return 1 if worst > MAX_RATIO else 0


if __name__ == "__main__":
    sys.exit(main())
