"""Totals by a group's position, which NumPy gives many times as fast as a hashed group_by."""

from typing import Any

import numpy as np
import numpy.typing as npt
import polars as pl

Array = npt.NDArray[Any]


def numbers(values: pl.Series) -> Array:
    """A blank is NaN."""
    return values.cast(pl.Float64).to_numpy()


def truths(values: pl.Series) -> Array:
    values = values.cast(pl.Boolean)
    return (values.fill_null(False) if values.has_nulls() else values).to_numpy()


def places(positions: pl.Series, nowhere: int = -1) -> Array:
    if positions.has_nulls():
        positions = positions.cast(pl.Int64).fill_null(nowhere)
    return positions.to_numpy().astype(np.intp, copy=False)


def as_series(values: Array) -> pl.Series:
    return pl.Series(values, nan_to_null=values.dtype.kind == "f" and bool(np.isnan(values).any()))


class Bins:
    """Each row's group, out of `size`."""

    def __init__(self, position: Array, size: int) -> None:
        self.position, self.size = position, size
        self._count: Array | None = None

    def count(self) -> Array:
        if self._count is None:
            self._count = np.bincount(self.position, minlength=self.size)
        return self._count

    def sum(self, values: Array) -> Array:
        return np.bincount(self.position, values, self.size).astype(float, copy=False)

    def least(self, values: Array) -> Array:
        """These two pass over NaN."""
        return self._reduce(np.fmin, values, np.nan)

    def most(self, values: Array) -> Array:
        return self._reduce(np.fmax, values, np.nan)

    def mask(self, bits: Array) -> Array:
        """Each group's mask of the numbers, all below 16, that its rows have."""
        is_set = np.zeros(16 * self.size, bool)
        is_set[16 * self.position + bits] = True
        return np.packbits(is_set, bitorder="little").view("<i2")

    def first(self) -> Array:
        """Each group's first row, or the count of rows if it has none."""
        count = len(self.position)
        return self._reduce(np.minimum, np.arange(count, dtype=np.int32), count).astype(np.intp)

    def exact_sum(self, values: Array) -> Array:
        """The same to the last bit in any row order, and NaN if any term is not finite.

        Float addition depends on its order. So each term is cut at a grid that is coarse enough
        for the group's sum to be exact, and what is left is cut again (Demmel and Nguyen, 2013).
        """
        headroom = np.frexp(self.count() + 2)[1]
        with np.errstate(invalid="ignore", over="ignore"):
            grid = np.ldexp(1.0, np.frexp(self._reduce(np.fmax, np.abs(values), 0))[1] + headroom)
            shift = grid[self.position]
            upper = (values + shift) - shift
            shift = np.ldexp(grid, headroom - 52)[self.position]
            return self.sum(upper) + self.sum(((values - upper) + shift) - shift)

    def _reduce(self, function: np.ufunc, values: Array, start: float) -> Array:
        result = np.full(self.size, start, values.dtype)
        function.at(result, self.position, values)
        return result


def grouped(keys: pl.DataFrame) -> tuple[Array, Array]:
    """The first row of each distinct key, in order, and each row's position among those.

    The keys are whole numbers, dates or categories, so tables of their codes do for hashing.
    """
    if keys.is_empty():
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    most = 4 * keys.height + 100_000
    varied = (column for column in keys if column.count())
    columns = sorted((_dense(_codes(column)) for column in varied), key=lambda each: -each[1])
    (position, size), *others = columns or [(np.zeros(keys.height, np.intp), 1)]
    for codes, count in others:
        if size * count > most:
            position, size = _dense(position)
            table = np.zeros(size, np.intp)
            table[position] = codes
            if np.array_equal(table[position], codes):  # as a plant settles its project
                continue
        position, size = position * count + codes, size * count
        if size > most:
            distinct, position = np.unique(position, return_inverse=True)
            size = len(distinct)
    first = Bins(position, size).first()
    rows = np.sort(first[first < keys.height])
    ranks = np.zeros(size, np.intp)
    ranks[position[rows]] = np.arange(len(rows))
    return rows, ranks[position]


def _codes(column: pl.Series) -> Array:
    column = column.cast(pl.Categorical) if column.dtype == pl.String else column
    codes = (
        column.to_physical().cast(pl.Int64) if column.dtype == pl.Boolean else column.to_physical()
    )
    least = int(codes.min())  # type: ignore[arg-type]
    values = places(codes, least - 1)
    return values - (least - 1) if least < 1 else values


def _dense(codes: Array) -> tuple[Array, int]:
    is_used = np.zeros(codes.max() + 1, bool)
    is_used[codes] = True
    ranks = is_used.cumsum() - 1
    return ranks[codes], int(ranks[-1]) + 1
