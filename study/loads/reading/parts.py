"""Sums the parts of a load, whether they came from columns, from rows or from both.

Totals, copies and absent devices would make the sum wrong. They are asked about, unless a flag has
chosen the parts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....model.errors import InputError
from ....model.signals import Array
from . import words
from .quoting import listed, quoted


@dataclass(frozen=True)
class Choice:
    """One way in which parts differ: their column, or a label of their rows."""

    flags: dict[str, str]
    """For each value, the flag that keeps it alone."""
    every: str
    """The flag that keeps them all."""
    given: Sequence[str]
    """The names and patterns that the user gave."""
    of_devices: bool
    """The names say that each has a power of its own, so a likeness of powers is only a warning."""
    may_be_equal: bool = False
    """As the phases of a balanced load are."""


@dataclass(frozen=True)
class Part:
    values: tuple[str, ...]
    """Its value of each choice."""
    time_s: Array
    power: Array


def counted_once(parts: list[Part], choices: Sequence[Choice], warnings: list[str]) -> list[Part]:
    """A total without its parts, or else all."""
    longest = max((x.time_s for x in parts), key=len)
    at_s = longest[np.unique(np.linspace(0, len(longest) - 1, 300).astype(int))]
    powers = np.array([np.interp(at_s, x.time_s, x.power) for x in parts])
    for n, choice in enumerate(choices):
        values = np.array([x.values[n] for x in parts])
        kept = _without_total(powers, values, choice, warnings)
        parts, powers = [parts[x] for x in np.flatnonzero(kept)], powers[kept]
    distinct, copied = len({*map(bytes, powers)}), {}
    for n, choice in enumerate(choices):
        one = np.array([x.values[n] == parts[0].values[n] for x in parts])
        varies = len(at_s) >= 12 and np.ptp(powers[one], axis=1).any()
        if varies and not one.all() and len({*map(bytes, powers[one])}) == distinct:
            warnings.append(
                cause := f"the powers of {listed(choice.flags)} are copies of each other"
            )
            if not (choice.given or choice.of_devices or choice.may_be_equal):
                copied[choice.flags[parts[0].values[n]]] = choice.every
    if copied:
        raise InputError(
            f"{cause}; pass {' '.join(copied)} to read one, "
            f"or {' '.join(copied.values())} to sum them"
        )
    return parts


def _without_total(
    powers: Array, values: NDArray[np.str_], choice: Choice, warnings: list[str]
) -> NDArray[np.bool_]:
    """Which parts to keep. A total is within 2 % of the sum of the rest, whatever its name."""
    names, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    every = np.ones(len(values), bool)
    if len(names) < 2 or (choice.given and not set("*?") & set("".join(choice.given))):
        return every
    sums = np.zeros((len(names), powers.shape[1]))
    np.add.at(sums, which, powers)
    error = 2 * sums - sums.sum(axis=0)
    fits = np.abs(error).sum(axis=1) < 0.02 * np.abs(sums).sum(axis=1)
    named = np.array([bool(words.lower_words(x) & words.TOTAL) for x in names])
    named &= named.sum() == 1
    marked = named | np.isin(names, words.NO_DEVICE)
    if not (suspects := marked | (fits & (len(names) > 2) & (2 * counts < len(values)))).any():
        return every
    n = int(np.argmax(suspects * (1 + 2 * fits + marked)))
    name, alone = quoted(names[n]), choice.flags[names[n]]
    # Levels can add up by chance. Their changes do not, unless three are multiples of one.
    follows = fits[n] and error[n].std() < 0.3 * sums[n].std() > 1e-9 * abs(sums[n].mean())
    if follows and len(names) == 3:
        changes = sums - sums.mean(axis=1, keepdims=True)
        follows = np.linalg.matrix_rank(changes, 0.15 * np.linalg.norm(changes)) > 1
    if (fits[n] and marked[n]) or (follows and choice.given):
        warnings.append(f"read {name} alone: it is the sum of the rest")
        return np.asarray(which == n)
    cause = f"{name} {'may be' if fits[n] else 'is not'} the sum of the rest"
    by_chance = choice.of_devices and not marked[n] and not follows
    if not (choice.given or by_chance):
        read = f"{alone} to read it alone"
        if not (follows or named[n]):
            raise InputError(f"{cause}; pass {choice.every} to sum all, or {read}")
        rest = [flag for x, flag in choice.flags.items() if follows or x != names[n]]
        others = f", or {' '.join(rest)} to sum {'all' if follows else 'the rest'}"
        raise InputError(f"{cause}; pass {read}{others * (len(rest) <= 12)}")
    warnings.append(f"{cause}, and was {'left out' if named[n] else 'added to them'}")
    return np.asarray(which != n) if named[n] else every


def summed(
    parts: list[Part], choices: Sequence[Choice], warnings: list[str]
) -> tuple[Array, Array]:
    """Round by round if they were read together, and otherwise at the fastest one's times."""
    if len(parts) == 1:
        return parts[0].time_s, parts[0].power
    time_s = max((x.time_s for x in parts), key=len)
    step_s = float(np.median(np.diff(time_s)))

    def in_step(own_s: Array) -> bool:
        return len(own_s) == len(time_s) and np.abs(own_s - time_s).max() < step_s

    for own_s in (x.time_s for x in parts if not in_step(x.time_s)):
        # Where the fastest has no samples, those of the others are kept.
        around = np.r_[-np.inf, time_s, np.inf]
        after = np.searchsorted(around, own_s)
        far = np.minimum(around[after] - own_s, own_s - around[after - 1]) > 0.9 * step_s
        time_s = np.union1d(time_s, own_s[far]) if far.any() else time_s
    total = np.zeros(len(time_s))
    for part in parts:
        if in_step(part.time_s):
            total += part.power
            continue
        name, steps_s = quoted(" ".join(part.values[: len(choices)])), np.diff(part.time_s)
        allowed_s = 4 * float(np.quantile(steps_s, 0.9, method="higher"))
        ends_s = part.time_s[0] - time_s[0], time_s[-1] - part.time_s[-1]
        left, right = (0.0 if x > max(allowed_s, 0.02 * np.ptp(time_s)) else None for x in ends_s)
        if 0.0 in (left, right):
            cause = f"{name} has no samples for {max(ends_s):.4g} s at an end of the file"
            if not any(x.given for x in choices):
                raise InputError(
                    f"{cause}; pass {choices[0].every} if it draws no power then, "
                    "or cut the file to the time that all devices cover"
                )
            warnings.append(f"{cause}, and counts as 0 there")
        elif (longest_s := max(*ends_s, steps_s.max())) > 3 * np.median(steps_s):
            warnings.append(f"one device has no samples for {longest_s:.4g} s, which is bridged")
        total += np.interp(time_s, part.time_s, part.power, left, right)
    return time_s, total
