"""Prints the sizing tables of docs/results.md. It takes about twenty minutes on two cores.

    python tools/rules_table.py [FOLDER] [--parts ...] [--rules ...] [--loads ...] [--jobs N]

FOLDER holds nlr_whole_job.csv. Without it, only the synthetic loads are run. Every case has the
default site and market, and no run-in. The parts are:

    jobs      whole jobs with no notice: gmpc's price beside the simple controller's and the bound
    steady    the same for steady training with a 20 MW sine at the mode
    notices   the converters with and without ten minutes' notice, and notices that are wrong
    reserve   crashes and starts at random moments, on storage that is sized with the reserve
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from gmpc import Site
from gmpc.cli.size import PLACEHOLDERS
from gmpc.hil.sim.notices import Notice
from gmpc.model.rules.files import read_all
from gmpc.model.signals import Array
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.loads.demand import Demand
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.sizing.design import Market
from gmpc.study.sizing.journal import Journal
from gmpc.study.sizing.lower_bound import lower_bound
from gmpc.study.sizing.problem import Problem
from gmpc.study.sizing.reserve import reserve_for
from gmpc.study.sizing.search import Trial
from gmpc.study.sizing.sizing import Sizing, size, size_winner
from gmpc.study.sizing.trial import Case, run_trial
from gmpc.study.sizing.workers import local_workers, usable_cores

RULES = ("aeso", "atc", "ercot", "ieso", "lipa")
MARGIN = 0.02
SLOW = "slow"
MEASURED, MEASURED_FILE = "measured", "nlr_whole_job.csv"
LEAD_S, LATE_S, LEVEL_ERROR = 600.0, 30.0, 0.1
Row = list[str]


@dataclass(frozen=True)
class Job:
    load: Demand
    duration_s: float
    start_s: float = 0.0
    stop_s: float = 0.0


def synthetic(duration_s: float, workload: Workload) -> Job:
    return Job(synthetic_load(workload), duration_s, workload.jobs_s[0][0], workload.jobs_s[-1][1])


_PLAIN = Workload(sine_mw=0, checkpoint_s=0, noise_mw=0.3, depth_mw=20)
SYNTHETIC = {
    "shallow": (800, replace(_PLAIN, mean_mw=90, depth_mw=10, jobs_s=((30, 450),), seed=1)),
    "deep": (900, replace(_PLAIN, depth_mw=42, period_s=14, jobs_s=((30, 540),), seed=2)),
    "checkpoints": (
        900,
        replace(
            _PLAIN,
            mean_mw=110,
            checkpoint_interval_s=130,
            checkpoint_s=15,
            checkpoint_depth_mw=35,
            jobs_s=((30, 560),),
            seed=3,
        ),
    ),
    "crash": (600, replace(_PLAIN, period_s=6.1, jitter=0.1, jobs_s=((30, 210),), seed=4)),
    "restart": (
        1000,
        replace(_PLAIN, mean_mw=105, period_s=4.3, jobs_s=((30, 400), (490, 720)), seed=5),
    ),
}
"""By name: the length of the run, and the job. Every edge takes 0.2 s."""
STEADY = {
    "steady, deep": (300, Workload()),
    "steady, shallow": (300, replace(_PLAIN, sine_mw=20, seed=6)),
}


def slow_job(time_s: Array) -> Array:
    """It starts and stops by 82 MW in 5 s, and is flat between."""
    return np.asarray(np.interp(time_s, [30, 35, 150, 155], [50, 132, 132, 50]))


def job_named(name: str, folder: Path | None) -> Job:
    if name == SLOW:
        return Job(Demand(source=slow_job, source_s=240, description=name), 240, 30, 150)
    if name != MEASURED:
        return synthetic(*(SYNTHETIC | STEADY)[name])
    time_s, load_mw = np.loadtxt(Path(folder or ".", MEASURED_FILE), delimiter=",", skiprows=1).T

    def source(at_s: Array) -> Array:
        return np.asarray(np.interp(at_s, time_s, load_mw))

    return Job(Demand(source=source, source_s=time_s[-1], description=name), 1373.5, 89.0, 757.0)


def case_of(site: Site, job: Job, notices: Sequence[Notice] = ()) -> Case:
    return Case.of(site, job.load, job.duration_s, 0, read_all(site.rules), None, tuple(notices))


def sized(site: Site, cases: Iterable[Case], with_simple: bool = False) -> Sizing:
    problem = Problem(site=site, cases=tuple(cases), market=Market(**PLACEHOLDERS), margin=MARGIN)
    with tempfile.TemporaryDirectory() as folder, local_workers(problem.cases, 1) as workers:
        journal = Journal(Path(folder))
        if with_simple:
            return size(problem, journal, workers)
        bound = lower_bound(site, problem.cases[:1], problem.market, MARGIN)
        return size_winner(problem, bound, journal, workers)


def power_mw(trial: Trial) -> float:
    return trial.design.battery_mw + trial.design.supercap_mw


def storage(trial: Trial | None) -> str:
    if trial is None:
        return "none needed"
    if not trial.passed:
        return f"fails at {trial.outcome.usage:.0%}"
    design = trial.design
    return f"{design.battery_mw:.1f} + {design.supercap_mw:.1f} MW, ${trial.price_usd / 1e6:.2f} M"


def price_row(folder: Path | None, name: str, site: Site) -> Row:
    sizing = sized(site, [case_of(site, job_named(name, folder))], with_simple=True)
    winner, simple, bound = sizing.winner, sizing.simple, sizing.bound
    row = [name, *site.rules, storage(sizing.best) + (": edges" if sizing.edges else "")]
    if not (simple and bound):
        return row + [""] * 4
    row += [
        f"{simple.best.design.tuning}: {storage(simple.best)}",
        f"${bound.price_usd / 1e6:.2f} M",
    ]
    row += [
        f"**{winner.price_usd / simple.best.price_usd:.2f}**"
        if winner and simple.best.passed
        else ""
    ]
    return [*row, f"{winner.price_usd / bound.price_usd:.2f}" if winner and bound.price_usd else ""]


def notice_rows(folder: Path | None, name: str, site: Site) -> list[Row]:
    """Sized on the four corners of the error together, and then given other notices."""
    plain = job_named(name, folder)
    idle_s = LEAD_S + LATE_S - plain.start_s
    delayed = replace(
        plain.load, source=lambda at_s: plain.load.source(np.maximum(at_s - idle_s, 0))
    )
    job = Job(delayed, plain.duration_s + idle_s, plain.start_s + idle_s, plain.stop_s + idle_s)
    busy_mw = float(job.load(np.arange(job.start_s + LATE_S, job.stop_s - LATE_S, 0.1)).mean())
    idle_mw = float(job.load(np.arange(job.stop_s + LATE_S, job.duration_s, 0.1)).mean())

    def told(late_s: float, error: float, lead_s: float = LEAD_S, load: Job = job) -> Case:
        """The changes come `late_s` after their notices' times."""
        notices = [
            Notice(
                given_s=max(at_s - late_s - lead_s, 0),
                from_s=at_s - late_s,
                load_mw=level_mw * (1 + error),
            )
            for at_s, level_mw in ((job.start_s, busy_mw), (job.stop_s, idle_mw))
        ]
        return case_of(site, load, notices)

    corners = [told(*each) for each in product((LATE_S, -LATE_S), (LEVEL_ERROR, -LEVEL_ERROR))]
    with_none, with_notice = sized(site, [case_of(site, job)]), sized(site, corners)
    head = [name, storage(with_none.best), storage(with_notice.best)]
    if not (with_none.winner and with_notice.winner):
        return [[*head, ""]]
    rows = [[*head, f"**{power_mw(with_notice.winner) / power_mw(with_none.winner):.2f}**"]]

    def never(held_s: float) -> Job:
        return replace(
            job, load=replace(delayed, source=lambda t: delayed.source(np.minimum(t, held_s)))
        )

    wrong = {
        "exact": told(0, 0),
        "given one minute ahead": told(0, 0, lead_s=60),
        "changes come 2 min late": told(120, 0),
        "changes come 2 min early": told(-120, 0),
        "levels 30 % high": told(0, 0.3),
        "levels 30 % low": told(0, -0.3),
        "false: no start": told(0, 0, load=never(job.start_s - LATE_S)),
        "false: no stop": told(0, 0, load=never(job.stop_s - LATE_S)),
    }
    sites = [s.problem.site_of(s.best.design) for s in (with_none, with_notice) if s.best]
    for label, case in wrong.items():
        rows.append([f"... {label}", *(f"{run_trial(s, case).usage:.0%}" for s in sites), ""])
    return rows


def reserve_row(folder: Path | None, runs: int, name: str, site: Site) -> Row:
    case = case_of(site, job_named(name, folder))
    site = site.replace(load=reserve_for(site, [case.unsmoothed_mw]))
    case = case.with_reserve_of(site)
    sizing = sized(site, [case])
    row = [name, *site.rules, storage(sizing.best)]
    if not (sizing.winner and case.reserve):
        return row + [""] * 3
    winner, rng = sizing.problem.site_of(sizing.winner.design), np.random.default_rng(11)
    events = []
    for at_s in rng.uniform(0, case.duration_s, runs):
        # The far end of the range: a crash while the job runs, and a start while it does not.
        now_mw = case.load(np.array([at_s]))[0]
        events.append(
            case.reserve.event(at_s, max(case.reserve.levels_mw, key=lambda mw: abs(mw - now_mw)))
        )
    usages = np.array([run_trial(winner, case.with_event(event)).usage for event in events])
    worst = events[int(usages.argmax())]
    where = f"{usages.max():.0%}, to {worst.level_mw:g} MW at {worst.at_s:.1f} s"
    return [*row, str(runs), f"**{np.count_nonzero(usages > 1)}**", where]


def print_table(head: Row, rows: Iterable[Row]) -> None:
    print(f"\n| {' | '.join(head)} |\n|{'---|' * len(head)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def start_part(part: str, args: argparse.Namespace, pool: Executor) -> Callable[[], None]:
    """Gives the pool its work, and returns what prints the table."""
    site = PROFILES[args.equipment].applied_to(default_site()) if args.equipment else default_site()
    whole = [*([MEASURED] if args.folder else []), *SYNTHETIC]
    usual = {"jobs": whole, "steady": list(STEADY)}.get(part, whole[:1])
    names = [name for name in args.loads or usual if (name in STEADY) == (part == "steady")]
    rules = ["aeso"] if part == "notices" else args.rules
    pairs = list(product(names, [site.replace(rules=[each]) for each in rules]))
    if part == "notices":
        tables = [pool.submit(notice_rows, args.folder, *pair) for pair in pairs]
        head = ["aeso", "sized with no notice", "sized with notice", "converters"]
        return lambda: print_table(head, (row for table in tables for row in table.result()))
    if part == "reserve":
        head = ["load", "rule", "battery + supercapacitor", "runs", "broken", "worst"]
        row_of = partial(reserve_row, args.folder, -(-args.runs // max(len(pairs), 1)))
    else:
        head = ["load", "rule", "gmpc: battery + supercapacitor", "simple", "bound"]
        head += ["over simple", "over bound"]
        row_of = partial(price_row, args.folder)
    rows = [pool.submit(row_of, *pair) for pair in pairs]
    return lambda: print_table(head, (row.result() for row in rows))


def main() -> None:
    parts = ["jobs", "steady", "notices", "reserve"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rules", nargs="+", choices=RULES, default=RULES)
    parser.add_argument("--loads", nargs="+", choices=[MEASURED, SLOW, *SYNTHETIC, *STEADY])
    parser.add_argument("--equipment", choices=list(PROFILES), help="(default: ideal meters)")
    parser.add_argument("--runs", type=int, default=200, help="of the reserve, over all the rules")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    args = parser.parse_args()
    if min(args.runs, args.jobs) < 1:
        parser.error("--runs and --jobs must be 1 or more")
    if (args.folder or MEASURED in (args.loads or ())) and not (
        args.folder and (args.folder / MEASURED_FILE).is_file()
    ):
        parser.error(f"FOLDER must hold {MEASURED_FILE}")
    with ProcessPoolExecutor(args.jobs) as pool:
        for show in [start_part(part, args, pool) for part in args.parts]:
            show()


if __name__ == "__main__":
    main()
