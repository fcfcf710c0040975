"""The program behind `kundur.py`: `python kundur_worker.py FOLDER`.

It reads request.npz and writes answer.npz there: the frequency for a load, or with no load, the
poles. Its standard output is lines of "seconds done, seconds in all" and nothing else.
"""

from __future__ import annotations

import math
import os
import sys
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

CASE = "kundur/kundur_full.json"
MODELS = ("Bus", "PQ", "PV", "Slack", "Line", "Area", "GENROU", "EXDC2", "TGOV1", "Toggle")
SITE_BUS = 8
AREA_GENERATOR_BUSES = (3, 4)


def load_system(folder: Path) -> Any:
    """The case at its steady state."""
    import andes

    # By default, ANDES generates code for all of its models. The case needs these few.
    code = folder / "pycode"
    blank = andes.System(no_undill=True, default_config=True)
    for name in MODELS:
        blank.models[name].prepare(quick=True, pycode_path=str(code))
    (code / "__init__.py").write_text(f"from . import {', '.join(MODELS)}\n")

    system = andes.load(
        andes.get_case(CASE),
        setup=False,
        no_output=True,
        default_config=True,
        pycode_path=str(code),
        autogen_stale=False,
    )
    system.Toggle.u.v[0] = 0  # The case would trip a line at 2 s.
    # Loads draw constant power. As impedances, the default, they would ignore a change of Ppf.
    system.PQ.config.p2p, system.PQ.config.p2z = 1, 0
    system.setup()
    # The default tolerances are coarser than a tick's change in a well-smoothed load.
    system.PFlow.config.tol, system.TDS.config.tol = 1e-10, 1e-7
    system.TDS.config.no_tqdm, system.TDS.config.save_every = 1, 0
    if not system.PFlow.run():
        raise RuntimeError("the power flow did not converge")
    return system


def poles(system: Any) -> dict[str, Any]:
    system.TDS.init()
    system.EIG.run()
    return {"poles": np.ravel(system.EIG.mu)}


def simulate(
    system: Any, load_mw: NDArray[np.float64], tick_s: float, progress: TextIO
) -> dict[str, Any]:
    """The frequency deviation at the start of each tick."""
    starts_s = np.arange(len(load_mw)) * tick_s
    # The trapezoidal rule joins its inputs by straight lines, so a held value is put mid-tick.
    middles_s, load_pu = starts_s + tick_s / 2, np.asarray(load_mw / system.config.mva)
    integrator = system.TDS
    integrator.config.tstep, integrator.config.tf = tick_s, len(load_mw) * tick_s
    integrator.init()
    site = system.PQ.bus.v.index(SITE_BUS)
    generators = [system.GENROU.bus.v.index(bus) for bus in AREA_GENERATOR_BUSES]
    steady_pu = float(system.PQ.Ppf.v[site])
    times_s, speeds_pu = [0.0], [1.0]

    def before_step(end_s: float, _: Any) -> None:
        start_s = float(end_s - integrator.h)
        if int(start_s) > int(times_s[-1]):
            print(int(start_s), math.ceil(integrator.config.tf), file=progress, flush=True)
        times_s.append(start_s)
        speeds_pu.append(system.GENROU.omega.v[generators].mean())
        system.PQ.Ppf.v[site] = steady_pu + np.interp(end_s, middles_s, load_pu)

    integrator.callpert = before_step
    integrator.run(no_summary=True)
    frequency_hz = system.config.freq * (np.interp(starts_s, times_s, speeds_pu) - 1)
    return {
        "finished": not integrator.busted and np.isfinite(frequency_hz).all(),
        "reached_s": times_s[-1],
        "frequency_hz": frequency_hz,
    }


def main(folder: Path) -> None:
    progress = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.chdir(folder)
    os.environ["HOME"] = str(folder)  # ANDES keeps settings and generated code under it.
    with np.load("request.npz") as file:
        request = dict(file)
    system = load_system(folder)
    if request:
        answer = simulate(system, request["load_mw"], float(request["tick_s"]), progress)
    else:
        answer = poles(system)
    np.savez("answer.npz", **answer)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
