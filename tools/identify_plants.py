"""`gmpc identify` on random simulated plants. Prints the worst error of each figure.

Exits with 1 if a sign is wrong, a gain is 3 % off, or a time is both 15 % and 10 ms off.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections import defaultdict

import numpy as np

from gmpc.study.validation.random_plants import Estimate, estimates_of_plant


def _row(name: str, estimates: list[Estimate]) -> str:
    shown = [each for each in estimates if not math.isnan(each.found)]
    text = f"{name:27} {len(shown):3} of {len(estimates):3} reported"
    if not shown:
        return text
    if name == "sign":
        return f"{text}, {sum(each.is_wrong for each in shown)} wrong"
    if name in ("gain", "slew limit"):
        errors, unit = [100 * x.error / x.true for x in shown if x.true], "%"
        if false := [each.found for each in shown if not each.true]:
            text += f", {len(false)} where there is none (the least is {min(false):.3g})"
    else:
        errors, unit = [1e3 * each.error for each in shown], "ms"
    if errors:
        median, most, worst = np.quantile(errors, [0.5, 0.95, 1])
        text += f"; error: median {median:.2g}, 95 % within {most:.2g}, worst {worst:.3g} {unit}"
    if limited := [(x.error / x.allowed, x.true) for x in shown if x.allowed]:
        share, true = max(limited)
        text += f"; at most {share:.0%} of the limit (true value {true:.3g})"
    return text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument(
        "--declare-meters",
        action="store_true",
        help="give the site the true window and delay of the stores' meters",
    )
    args = parser.parse_args()
    by_name: dict[str, list[Estimate]] = defaultdict(list)
    failed = set()
    for seed in range(args.first_seed, args.first_seed + args.plants):
        for each in estimates_of_plant(seed, args.declare_meters):
            by_name[each.name].append(each)
            if each.is_wrong:
                failed.add(seed)
                print(f"WRONG: seed {seed}: {each.name} is {each.found:.4g}, not {each.true:.4g}")
    for name, estimates in by_name.items():
        print(_row(name, estimates))
    print(f"{args.plants - len(failed)} of {args.plants} plants are within every limit.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
