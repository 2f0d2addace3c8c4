"""Works each measure out by year and by month, and picks out the series that may be odd.

Nearly all are not, and this is all the work that is spent on those.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from .._bins import Array, Bins, as_series, grouped, numbers, places, truths
from .._calculation.evaluator import RuleEvaluator
from .._calculation.indexes import parent_index_column
from .._rules import grains as g
from .._rules.reductions import ER
from .._rules.terms import Grain, Term, path
from .._tables.inputs import ORIGIN, PROJECT_YEAR
from .drivers import NO_MONTH, Drivers, months_of
from .measure import ONE
from .measures import MEASURES

# A series is one measure of one subject, through the years.
SUBJECT = ["feedstock", "process", "thing"]
KINDS = [f"kind{at}" for at in range(4)]
EASED = 0.7  # the power of a month's ratio, while the year's mean stands in for its median
_THINGS = {g.fuels: "fuel", g.cultivation: "plot", g.wastewater: "system", g.solid_waste: "route"}
_THINGS |= dict.fromkeys((g.products, g.PRODUCT), "product")
_THINGS |= dict.fromkeys((g.consumption, g.EQUIPMENT), "equipment_id")
_BITS = 1 << np.arange(NO_MONTH + 1, dtype=np.int16)
_NO_MONTHS = pl.DataFrame(
    schema=dict(part=pl.UInt32, line=pl.UInt32, series=pl.Int64, year=pl.Int16, month=pl.Int64)
    | dict(above=pl.Float64, below=pl.Float64)
)


class Groups:
    """A grain's rows, gathered by subject and year."""

    def __init__(self, columns: RuleEvaluator, grain: Grain, drivers: Drivers) -> None:
        self.columns, self.grain, self.drivers = columns, grain, drivers
        self._kept: dict[Term, Array] = {}
        frame, thing = columns.frames[grain], _THINGS.get(grain)
        if grain.table is None:
            position = np.arange(frame.height)
        elif grain in (g.products, g.production, g.transport, g.consumption):
            position = places(frame[parent_index_column(grain.parents[0])], 0)
        else:
            named = [name for name in ("feedstock", "process", thing) if name and name in frame]
            position = grouped(frame.select(*map(parent_index_column, grain.parents), *named))[1]
        self.counts, self.month = drivers.counts(grain), months_of(frame)
        self.rows = Bins(position, int(position.max()) + 1)
        first = self.first = self.rows.first().clip(max=frame.height - 1)
        self.driver = drivers.of(grain, first)
        rows = pl.Series(first, dtype=pl.UInt32)
        spans = rows if grain is g.SPAN else columns.ancestor_index(grain, g.SPAN)[rows]
        self.er = numbers(columns.column(ER, g.SPAN)[spans])
        names = {name: name for name in ("plant_id", "feedstock", "process")} | {"thing": thing}
        subjects = {
            x: frame[name][rows] if name and name in frame else pl.lit(None, pl.Categorical)
            for x, name in names.items()
        }
        self.subjects = columns.frames[g.SPAN].select(PROJECT_YEAR)[spans].with_columns(**subjects)
        self.series = grouped(self.subjects.drop("year"))[1]

    def values(self, term: Term) -> Array:
        if term not in self._kept:
            self._kept[term] = numbers(self.columns.column(term, self.grain))
        return self._kept[term]

    @cached_property
    def present(self) -> Array:
        return self.rows.mask(self.month)

    @cached_property
    def made(self) -> Array:
        """What each row's driver made in its month."""
        cells = (self.driver * len(_BITS))[self.rows.position] + self.month
        return np.asarray(self.drivers.by_month.take(cells))


class Measured:
    """One measure. The arrays named for its terms have a value for each `group` that has it."""

    def __init__(self, number: int, of: Groups) -> None:
        self.number, self.measure, self.of = number, MEASURES[number], of
        measure, columns = self.measure, of.columns
        is_among = truths(columns.column(measure.among, of.grain)) & of.counts
        rows = self._indexes = np.flatnonzero(is_among)
        self._rows = slice(None) if len(rows) == len(is_among) else rows  # a slice copies nothing
        bins = self._bins = (
            of.rows if len(rows) == len(is_among) else Bins(of.rows.position[rows], of.rows.size)
        )
        self._above = self._values(measure.above)
        self._below = None if measure.below is None else self._values(measure.below)
        below = of.drivers.made[of.driver] if self._below is None else bins.sum(self._below)
        group = self.group = np.flatnonzero((bins.count() > 0) & (below > 0))
        self.first_row, self.driver = of.first[group], of.driver[group]
        if not is_among[self.first_row].all():
            self.first_row = rows[bins.first()[group]]
        self.above, self.below = bins.sum(self._above)[group], below[group]
        summed, weight = measure.gain
        self.gain = numbers(columns.column(weight, of.grain)[self.first_row])
        if summed is not ONE:
            is_above = summed is measure.above
            self.gain = self.gain * (
                self.above if is_above else bins.sum(self._values(summed))[group]
            )
        self.found, self.is_full = self.above / self.below, of.drivers.is_full[self.driver]
        self.series = Bins(of.series[group], of.rows.size)
        self.listed = bins.sum(self._listed())[group] if measure.lists else self.above * np.nan
        self.per_unit = self.gain / np.where(self.above > 0, self.above, np.nan)

    def _values(self, term: Term) -> Array:
        return self.of.values(term)[self._rows]

    def _listed(self) -> Array:
        if self.measure.listed:
            return self._values(self.measure.listed)
        columns, grain = self.of.columns, self.of.grain
        blanks = {
            cell: columns.column(cell, grain).clear(len(self.of.month))
            for cell in self.measure.needs
        }
        by_default = numbers(columns.with_values(blanks).column(self.measure.above, grain))[
            self._rows
        ]
        return np.where(np.isnan(by_default), self._above, by_default)

    @cached_property
    def is_minor(self) -> Array:
        """Whether it is a fuel that gives little of its plant's fuel emissions."""
        if self.measure.name != "fuel":
            return np.zeros(len(self.group), bool)
        plants = Bins(self.of.drivers.plant[self.driver], self.of.drivers.none + 1)
        of_plant = self.series.sum(plants.sum(np.abs(self.gain))[plants.position])
        share = self.of.columns.defaults.least("review_minor_fuel_share")
        return (self.series.sum(np.abs(self.gain)) < share * of_plant)[self.series.position]

    @cached_property
    def by_month(self) -> tuple[Array, Array, Array]:
        """Each group's mask of months, and its lowest and highest month."""
        if not self.measure.months:
            return np.full(len(self.group), _BITS[NO_MONTH]), self.found, self.found
        bins, month, above = self._bins, self.of.month[self._rows], self._above
        below = self.of.made[self._rows] if self._below is None else self._below
        present = self.of.present
        if not np.array_equal(bins.count()[self.group], self.of.rows.count()[self.group]):
            present = bins.mask(month)
        if (bins.count() > np.bitwise_count(present))[present < _BITS[NO_MONTH]].any():
            cells = Bins(bins.position * len(_BITS) + month, bins.size * len(_BITS))
            above = cells.sum(above)[cells.position]
            below = below if self._below is None else cells.sum(below)[cells.position]
        value = above / below
        return present[self.group], bins.least(value)[self.group], bins.most(value)[self.group]

    def suspects(self) -> pl.DataFrame:
        """Every year of each series that may be odd. A flow that has no row in a year is 0."""
        measure, drivers, defaults = self.measure, self.of.drivers, self.of.columns.defaults

        def ratio(name: str | None) -> float:
            return defaults.least(f"review_ratio.{name}") if name else np.inf

        series, found, (present, least, most) = self.series, self.found, self.by_month
        is_odd = found * ratio(measure.years) < series.most(found)[series.position]
        is_odd |= np.abs(np.log(self.above / self.listed)) > np.log(ratio(measure.lists))
        may_stop = measure.is_flow & ~self.is_minor
        has_stopped = may_stop & (series.count()[series.position] < drivers.years[self.driver])
        lacks_month = may_stop & (drivers.active[self.driver] & ~present > 0)
        over, under = most / found, found / np.where(lacks_month, 0, least)
        worst = np.where(present < _BITS[NO_MONTH], np.where(self.gain > 0, over, under), np.nan)
        least_tco2e = defaults.least("review_least_share") * np.abs(self.of.er[self.group]) / 2
        is_uneven = (worst > ratio(measure.months) ** EASED) & (np.abs(self.gain) > least_tco2e)
        is_odd |= has_stopped | is_uneven
        kept = np.flatnonzero(series.sum(is_odd)[series.position])
        more = dict(is_minor=self.is_minor, present=present, worst=worst, is_uneven=is_uneven)
        more |= dict(other_way=np.where(self.gain > 0, under, over), has_stopped=has_stopped)
        more |= dict(group=self.group, driver=self.driver, listed=self.listed)
        return self.frame(kept).with_columns(
            **{x: as_series(each[kept]) for x, each in more.items()}
        )

    def swings(self) -> pl.DataFrame:
        """How many years lie how far from their series' middle. One that earns more counts as 0."""
        kept = self.is_full & ~self.is_minor & (self.found > 0) & (self.gain != 0)
        found, series = self.found[kept], Bins(self.series.position[kept], self.series.size)
        count, total = series.count(), series.sum(found)
        trimmed = (total - series.least(found) - series.most(found)) / (count - 2)
        middle = np.where(count > 2, trimmed, total / count)[series.position]
        swing = (np.log(found / middle) * -np.sign(self.gain[kept]))[count[series.position] > 1]
        counts = np.bincount(
            (100 * np.nan_to_num(swing).clip(0, 1)).round().astype(int), minlength=101
        )
        return pl.DataFrame(
            dict(measure=np.full(101, self.number), swing=np.arange(101) / 100, len=counts)
        )

    def frame(self, kept: Array) -> pl.DataFrame:
        """These of its groups, with all that an item needs."""
        measure, columns, grain, rows = (
            self.measure,
            self.of.columns,
            self.of.grain,
            self.first_row[kept],
        )
        figures = dict(
            above=self.above, below=self.below, per_unit=self.per_unit, is_full=self.is_full
        )
        figures["series"] = self.series.position * len(MEASURES) + self.number
        terms = dict(slack=measure.slack, saturation=measure.saturation)
        source = measure.source or grain
        if path(grain, source) is None:  # it lies below, so its first row stands for the rest
            below = Bins(
                places(columns.ancestor_index(source, grain), self.of.rows.size),
                self.of.rows.size + 1,
            )
            place = pl.Series(below.first()[rows]).replace(len(below.position), None)
        else:
            place = (
                pl.Series(rows)
                if source is grain
                else columns.ancestor_index(grain, source).gather(rows)
            )
        origin = columns.frames[source].select(ORIGIN)[place]
        return self.of.subjects[self.group[kept]].with_columns(
            *origin,
            **{name: as_series(values[kept]) for name, values in figures.items()},
            **{
                x: columns.column(term, grain)[rows].cast(pl.Float64).fill_null(0) if term else 0.0
                for x, term in terms.items()
            },
            measure=pl.lit(self.number, pl.UInt8),
        )

    def kinds(self, kept: Array) -> Iterator[pl.Series | pl.Expr]:
        for at, name in enumerate(KINDS):
            if at < len(self.measure.kind):
                words = self.of.columns.column(self.measure.kind[at], self.of.grain)[
                    self.first_row[kept]
                ]
                yield words.cast(pl.Categorical).alias(name)
            else:
                yield pl.lit(None, pl.Categorical).alias(name)

    def months(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """For each wanted series and year, its months that have a figure."""
        if wanted.is_empty():
            return _NO_MONTHS
        index = np.full(self._bins.size, -1)
        index[places(wanted["group"])] = np.arange(wanted.height)
        own = np.flatnonzero(index[self._bins.position] >= 0)
        rows = self._indexes[own]
        cells = Bins(
            index[self._bins.position[own]] * NO_MONTH + self.of.month[rows],
            wanted.height * NO_MONTH,
        )
        first = np.append(rows, len(self.of.month))[cells.first()]
        if self._below is None:
            below = self.of.drivers.by_month[places(wanted["driver"]), :NO_MONTH].ravel()
        else:
            below = cells.sum(self._below[own])
        kept = np.flatnonzero((below > 0) & (self.measure.is_flow | (cells.count() > 0)))
        origins = self.of.columns.frames[self.of.grain].select(ORIGIN)
        stated = pl.Series(first[kept]).replace(len(self.of.month), None)
        return origins[stated].with_columns(
            *wanted.select("series", "year")[kept // NO_MONTH],
            month=pl.Series(kept % NO_MONTH),
            above=pl.Series(cells.sum(self._above[own])[kept]),
            below=pl.Series(below[kept]),
        )


def wanted(columns: RuleEvaluator) -> dict[Grain, list[int]]:
    """The measures that may have rows, by grain, the longest first."""
    frames, by_grain = columns.frames, defaultdict(list)
    for number, each in enumerate(MEASURES):
        is_stated = any(frames[cell.grain][cell.column].count() for cell in each.needs)
        if frames[each.grain].height and (is_stated or not each.needs):
            by_grain[each.grain].append(number)
    return dict(sorted(by_grain.items(), key=lambda pair: -frames[pair[0]].height))
