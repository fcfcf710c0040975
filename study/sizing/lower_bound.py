"""A price below which no controller can pass, even one that knows the whole load.

It is the least price of a linear program over blocks of ticks. Every row is one that any passing
run must satisfy, so coarser blocks and shorter excerpts can only lower the bound. The stores answer
at once, and start with whatever energy suits them. docs/sizing.md lists how each limit is relaxed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from ...hil.sim.equipment import Equipment
from ...model.rules.schema import Amplitude, Change, PeakToPeak, PowerLimit
from ...model.signals import Array
from ...model.site import Site
from ..rules.assess import assess_limit
from ..rules.series import Series
from ..rules.swings import SETTLING_PERIODS, band_pass
from .design import Design, Market
from .storage_program import Indices, StorageProgram, StoreModel
from .trial import Case

MAX_BLOCKS = 700
"""In one program. A longer load is cut to the part where it breaks the limit most."""
BAND_BLOCKS = 400
BLOCKS_A_WINDOW = 20
"""For a limit on change: how finely its window is divided, where MAX_BLOCKS allows."""
MIN_BLOCKS_A_WINDOW = 2
BLOCKS_A_PERIOD = 40
"""For a limit in a band: how finely a period of the band's lower edge is divided."""
MAX_BINS = 16
_BIN_FLOORS = (0.0, 0.03, 0.1, 0.3)
"""Of the largest bin. A limit on all bins together also holds for those above each of these."""
_KERNEL_FLOOR = 1e-3
"""Of its largest weight. Smaller weights of a filter are left out, and counted as error."""


@dataclass(frozen=True)
class LowerBound:
    price_usd: float
    design: Design | None
    """The ratings at that price. None if the bound is 0."""


def lower_bound(site: Site, cases: Sequence[Case], market: Market, margin: float) -> LowerBound:
    """The largest of the bounds of each load: for its limits on change, and for each band."""
    best = LowerBound(0.0, None)
    for case in cases:
        stores = _store_models(site, case)
        series = Series.of_run(case.unsmoothed_mw, case.tick_s, case.run_in_s)
        limits = [limit for rules in case.rule_sets for limit in rules.limits]
        for program in _Relaxation(series, stores, market, margin).programs(limits):
            design = program.solve()
            if design and market.price_usd(design) > best.price_usd:
                best = LowerBound(market.price_usd(design), design)
    return best


def _store_models(site: Site, case: Case) -> dict[str, StoreModel]:
    """The true stores, for each MW and MWh of a design."""
    truth = case.plant.equipment if case.plant else Equipment.of(site)
    found = {}
    for name, told in site.stores.items():
        true = truth.stores[name]
        found[name] = StoreModel(
            power_share=max(true.charge_mw / told.charge_mw, true.discharge_mw / told.discharge_mw),
            window_share=max(true.max_mwh - true.min_mwh, told.max_mwh - told.min_mwh)
            / told.max_mwh,
            charge_efficiency=true.charge_efficiency,
            discharge_efficiency=true.discharge_efficiency,
        )
    return found


@dataclass(frozen=True)
class _Relaxation:
    series: Series
    stores: dict[str, StoreModel]
    market: Market
    margin: float

    def programs(self, limits: Sequence[object]) -> Iterator[StorageProgram]:
        """One for all the limits on change, and one for each band that the load itself breaks."""
        broken = {
            limit: finding
            for limit in limits
            if isinstance(limit, Change | PeakToPeak | Amplitude)
            and (finding := assess_limit(limit, self.series)).usage > 1 - self.margin
        }
        changes = [limit for limit in limits if isinstance(limit, Change)]
        if any(limit in broken for limit in changes):
            yield self._changes(changes)
        for limit, finding in broken.items():
            worst = round(((finding.worst_at_s or 0.0) - self.series.start_s) / self.series.step_s)
            if isinstance(limit, PeakToPeak):
                yield from self._peak_to_peak(limit, worst)
            elif isinstance(limit, Amplitude):
                yield self._amplitude(limit, worst)

    def _program(self, blocks: int, ticks: int) -> StorageProgram:
        return StorageProgram(self.stores, self.market, blocks, ticks, self.series.step_s)

    def _allowed(self, limit: PowerLimit) -> tuple[float, float]:
        """In MW, and in MW for each MW of storage, which can move the mean that a limit follows."""
        mean_mw = float(self.series.power_mw.mean())
        allowed_mw = limit.allowed_mw(mean_mw)
        follows = limit.nominal_mw is None and allowed_mw < limit.limit_mw
        share = (limit.limit_percent_of_nominal or 0.0) / 100 if follows else 0.0
        return (1 - self.margin) * allowed_mw, (1 - self.margin) * share

    def _ticks(self, span_s: float) -> int:
        return math.floor(span_s / self.series.step_s + 1e-6)

    def _changes(self, limits: Sequence[Change]) -> StorageProgram:
        """A block's peak of grid power is at least its mean, and its peak load less the ratings."""
        load_mw = self.series.power_mw
        slowest = min(limits, key=lambda limit: self._allowed(limit)[0] / limit.window_s)
        ticks = self._change_block(limits, slowest)
        blocks = min(len(load_mw) // ticks, MAX_BLOCKS)
        # The excerpt is centred on the largest change within the time that a quarter of it spans.
        span = max(blocks * ticks // 4, 1)
        ranges_mw = ndimage.maximum_filter1d(load_mw, span) - ndimage.minimum_filter1d(
            load_mw, span
        )
        middle = int(np.median(np.flatnonzero(ranges_mw == ranges_mw.max())[:span]))
        first = _first_of(middle, blocks * ticks, len(load_mw))
        rows_mw = load_mw[first : first + blocks * ticks].reshape(blocks, ticks)

        program = self._program(blocks, ticks)
        mean, high, low = (program.variables(blocks) for _ in range(3))
        program.equal([(mean, 1), *program.output(1)], rows_mw.mean(axis=1))
        program.at_most([(mean, 1), (high, -1)], 0)
        program.at_most([(low, 1), (mean, -1)], 0)
        program.at_most([(high, -1), (program.power, -1)], -rows_mw.max(axis=1))
        program.at_most([(low, 1), (program.power, -1)], rows_mw.min(axis=1))
        for limit in limits:
            averaged, window = round(limit.mean_s / self.series.step_s), self._ticks(limit.window_s)
            allowed = self._allowed(limit)
            if averaged <= 1:
                _within(program, high, low, (window + 1) // ticks, allowed)
            elif ticks % averaged == 0:
                _within(program, mean, mean, (window + averaged) // ticks, allowed)
            elif averaged % ticks == 0 and averaged // ticks <= blocks:
                parts = sliding_window_view(mean, averaged // ticks).T
                means = program.variables(parts.shape[1])
                program.equal([(means, -len(parts)), *((part, 1) for part in parts)], 0)
                _within(program, means, means, window // ticks + 1, allowed)
        return program

    def _change_block(self, limits: Sequence[Change], slowest: Change) -> int:
        """The ticks in a block. It divides the slowest limit's mean, or is a multiple of it."""
        count = len(self.series.power_mw)
        shortest = min(self._ticks(limit.window_s) for limit in limits)
        wanted = max(shortest / BLOCKS_A_WINDOW, count / MAX_BLOCKS)
        window = max(self._ticks(slowest.window_s), 1)
        wanted = min(wanted, max(window / BLOCKS_A_WINDOW, shortest / MIN_BLOCKS_A_WINDOW))
        wanted = min(wanted, window / MIN_BLOCKS_A_WINDOW, count)
        averaged = max(round(slowest.mean_s / self.series.step_s), 1)
        sizes = range(1, min(math.ceil(2 * wanted), count) + 1)
        fitting = [size for size in sizes if size % averaged == 0 or averaged % size == 0]
        # What is left over of a window is lost, so a block that divides it is best.
        return min(fitting, key=lambda n: (window % n > 0) + abs(math.log(n / wanted) - 0.2))

    def _peak_to_peak(self, limit: PeakToPeak, worst: int) -> Iterator[StorageProgram]:
        """Filtered grid power is the filtered load less the filtered output of the stores.

        A block's mean of the latter is a weighted sum of the blocks' outputs, to within the
        ratings times the summed error of those weights.
        """
        load_mw, step_s = self.series.power_mw, self.series.step_s
        window = self._ticks(limit.window_s)
        ticks = max(min(self._ticks(1 / limit.low_hz / BLOCKS_A_PERIOD), window // 4), 1)
        edge = math.ceil(SETTLING_PERIODS / limit.low_hz / step_s)
        reach = math.ceil(edge / ticks)
        blocks = min(len(load_mw) // ticks, BAND_BLOCKS + 2 * reach)
        # Near an end of the series, the assessment takes the most lenient of three readings.
        inner = blocks - 2 * reach
        if reach > BAND_BLOCKS or inner * ticks <= window:
            return
        first = _first_of(worst + window // 2, blocks * ticks, len(load_mw))
        sections = band_pass(limit, step_s)

        def filtered(values: Array) -> Array:
            return np.asarray(signal.sosfiltfilt(sections, values, padtype=None))

        padded_mw = np.pad(load_mw - load_mw[0], 2 * edge, "reflect")
        swing_mw = filtered(padded_mw)[2 * edge + first + reach * ticks :][: inner * ticks]
        pulse = np.zeros((6 * reach + 1, ticks))
        pulse[3 * reach] = 1 / ticks
        response = filtered(pulse.ravel()).reshape(-1, ticks)
        weights = response.sum(axis=1)
        kept = np.abs(weights) > _KERNEL_FLOOR * np.abs(weights).max()
        kept[: 2 * reach] = kept[4 * reach + 1 :] = False
        error = float(np.abs(response - (kept * weights)[:, None] / ticks).sum())

        program = self._program(blocks, ticks)
        output, swing = program.variables(blocks), program.variables(inner)
        program.equal([(output, -1), *program.output(1)], 0)
        terms = [(output[n - 2 * reach :][:inner], weights[n]) for n in np.flatnonzero(kept)]
        program.equal([(swing, 1), *terms], swing_mw.reshape(inner, ticks).mean(axis=1))
        allowed_mw, share = self._allowed(limit)
        _within(program, swing, swing, (window + 1) // ticks, (allowed_mw, share + 2 * error))
        yield program

    def _amplitude(self, limit: Amplitude, worst: int) -> StorageProgram:
        """In the load's worst window, a bin is at least its part in phase with the load."""
        step_s = self.series.step_s
        size = round(limit.window_s / step_s)
        load_mw, taper = self.series.power_mw[worst : worst + size], signal.get_window("hann", size)
        spectrum = np.fft.rfft((load_mw - load_mw.mean()) * taper) * (2 / taper.sum())
        last = min(int(limit.high_hz * size * step_s + 1e-6), (size - 1) // 2)
        bins = np.arange(max(math.ceil(limit.low_hz * size * step_s - 1e-6), 2), last + 1)
        if limit.bins == "sum":
            sizes_mw = np.abs(spectrum[bins])
            groups = [bins[sizes_mw >= share * sizes_mw.max(initial=0)] for share in _BIN_FLOORS]
            scale = 1 / 2
        else:
            width, scale = (2, 1 / 1.5) if limit.bins == "pairs" else (1, 1.0)
            groups = [bins[n : n + width] for n in range(len(bins) - width + 1)]
        groups.sort(key=lambda group: -float(np.abs(spectrum[group]).sum()))

        ticks = math.ceil(size / MAX_BLOCKS)
        blocks = size // ticks
        program, (allowed_mw, share) = self._program(blocks, ticks), self._allowed(limit)
        for group in groups[:MAX_BINS]:
            phases = np.zeros_like(spectrum)
            phases[group] = np.exp(1j * np.angle(spectrum[group]))
            test = scale * size / taper.sum() * taper * np.fft.irfft(phases, size)
            rows = test[: blocks * ticks].reshape(blocks, ticks)
            error = np.abs(rows - rows.mean(axis=1, keepdims=True)).sum()
            error += np.abs(test[blocks * ticks :]).sum()
            program.sum_at_most(
                [*program.output(-rows.sum(axis=1)), (program.power, -(share + error))],
                allowed_mw - scale * float(np.abs(spectrum[group]).sum()),
            )
        return program


def _first_of(middle: int, length: int, count: int) -> int:
    """Where an excerpt starts, to be centred on `middle` as far as the series allows."""
    return min(max(middle - length // 2, 0), count - length)


def _within(
    program: StorageProgram, high: Indices, low: Indices, count: int, allowed: tuple[float, float]
) -> None:
    """max(high) - min(low) <= allowed, in any `count` blocks in a row.

    Cut the blocks into runs of `count`. A window is the end of one run and the start of the next,
    so running extremes from each end of a run give it in a few rows a block (van Herk's method).
    """
    size, (allowed_mw, share) = len(high), allowed
    count = min(count, size)
    if count < 1:
        return
    inside = np.flatnonzero(np.arange(1, size) % count)
    extremes = []
    for values, sign in ((high, 1), (low, -1)):
        rising, falling = program.variables(size), program.variables(size)
        for running, earlier, later in (
            (rising, inside, inside + 1),
            (falling, inside + 1, inside),
        ):
            program.at_most([(values, sign), (running, -sign)], 0)
            program.at_most([(running[earlier], sign), (running[later], -sign)], 0)
        extremes.append((falling[: size - count + 1], rising[count - 1 :]))
    for top in extremes[0]:
        for bottom in extremes[1]:
            program.at_most([(top, 1), (bottom, -1), (program.power, -share)], allowed_mw)
