"""What flows are taken per: a feedstock's biofuel, a plant's, or a TOOL25 process's product."""

from itertools import pairwise

import numpy as np
import polars as pl

from .._bins import Array, Bins, grouped, numbers, places, truths
from .._calculation.evaluator import RuleEvaluator
from .._calculation.indexes import matching_index, parent_index_column
from .._calculation.spans import IS_YEAR
from .._rules import grains as g
from .._rules.apportioning import is_main_row
from .._rules.monitored import sent
from .._rules.terms import Grain, path, size, where
from .._tables.expressions import period_spans
from .weights import IS_CHAIN

NO_MONTH = 12  # the month of a row that has none, or several
_GRAINS = (g.FEEDSTOCK, g.PLANT, g.PROCESS)
_MONTH_OF_MASK = np.full(1 << 13, NO_MONTH, np.int8)
_MONTH_OF_MASK[1 << np.arange(12)] = np.arange(12)
_LEAST_OUTPUT_OF_MEDIAN = 0.3  # a month that makes less is a shutdown, and says nothing
_LEAST_MONTHS_OF_MOST = 0.75  # a year with fewer is no yardstick for the others


def months_of(frame: pl.DataFrame) -> Array:
    if "period" not in frame:
        return np.full(frame.height, NO_MONTH)
    masks = frame if "months" in frame else period_spans(frame["period"], "months")
    return _MONTH_OF_MASK[places(masks["months"], 0)]


class Drivers:
    """Each array has the rows of `_GRAINS` in turn, and a last one that stands for none."""

    def __init__(self, columns: RuleEvaluator) -> None:
        self._columns, frames = columns, columns.frames
        starts = np.cumsum([0, *(frames[grain].height for grain in _GRAINS)])
        self._start, self.none = dict(zip(_GRAINS, starts, strict=False)), int(starts[-1])
        self.is_year = truths(frames[g.SPAN].select(IS_YEAR & ~pl.col("is_held")).to_series())
        names = ["plant_id", "feedstock", "process", "year"]
        kept = pl.selectors.by_name(names, require_all=False)
        self.frame = pl.concat((frames[grain].select(kept) for grain in _GRAINS), how="diagonal")
        self.owner = np.append(grouped(self.frame.drop("year"))[1], self.none)
        self.plant = np.arange(self.none + 1)
        self.plant[: starts[1]] = self._place(g.FEEDSTOCK, g.PLANT, np.arange(starts[1]))

        made = np.zeros((self.none + 1, NO_MONTH + 1))
        main = where(
            is_main_row & ~IS_CHAIN, sent(g.products, "quantity") * size(g.products["unit"])
        )
        sources = [(g.production, sent(g.production, "biofuel_t"), [*_GRAINS[:2]])]
        sources += [(g.products, main, [*_GRAINS[2:]])] * bool(frames[g.TOOL25_PLANT].height)
        for grain, amount, totals in (each for each in sources if frames[each[0]].height):
            counted = np.nan_to_num(numbers(columns.column(amount, grain))) * self.counts(grain)
            for each in totals:
                cells = self._place(grain, each, np.arange(len(counted))) * made.shape[
                    1
                ] + months_of(frames[grain])
                made += Bins(cells, made.size).sum(counted).reshape(made.shape)
        made[self.none] = 0
        self.made = made.sum(axis=1)

        months = made[:, :NO_MONTH]
        middle = NO_MONTH - 1 - (months > 0).sum(axis=1) // 2
        median = np.sort(months)[np.arange(len(months)), middle]
        is_active = (made > 0) & (made >= _LEAST_OUTPUT_OF_MEDIAN * median[:, None])
        is_active &= made[:, NO_MONTH:] == 0
        self.by_month = np.where(is_active, made, np.nan)
        self.active = is_active @ (1 << np.arange(NO_MONTH + 1))
        count = np.where(made[:, NO_MONTH] > 0, 12.0, is_active.sum(axis=1))
        owners = Bins(self.owner, self.none + 1)
        self.is_full = (count >= _LEAST_MONTHS_OF_MOST * owners.most(count)[self.owner]) | (
            count == 0
        )
        self.years = owners.sum(self.made > 0)[self.owner]

    def counts(self, grain: Grain) -> Array:
        """Whether each row lies in a calendar year that is not held."""
        if grain is g.SPAN:
            return self.is_year
        frame = self._columns.frames[grain]
        if self.is_year.all() and not any(
            frame[parent_index_column(x)].has_nulls() for x in grain.parents[:1]
        ):
            return np.ones(frame.height, bool)
        return np.append(self.is_year, False)[places(self._columns.ancestor_index(grain, g.SPAN))]

    def of(self, grain: Grain, rows: Array) -> Array:
        """The driver of each of these rows."""
        frames = self._columns.frames
        feedstock, plant, process = (self._place(grain, each, rows) for each in _GRAINS)
        if grain is g.diversion:  # which lies below the plant, though it may name a feedstock
            key = [parent_index_column(g.PLANT), "feedstock"]
            named = matching_index(frames[grain].select(key)[rows], frames[g.FEEDSTOCK], key)
            feedstock = places(named, self.none)
        is_named = np.append(truths(self.frame["feedstock"].is_not_null()), False)[feedstock]
        return np.where(is_named, feedstock, np.where(plant < self.none, plant, process))

    def _place(self, grain: Grain, total: Grain, rows: Array) -> Array:
        if (steps := path(grain, total)) is None:
            return np.full(len(rows), self.none)
        at = pl.Series(rows, dtype=pl.UInt32)
        for own, parent in pairwise((grain, *steps)):
            at = self._columns.frames[own][parent_index_column(parent)][at]
        start = self._start[total]
        return places(at, self.none - start) + int(start)
