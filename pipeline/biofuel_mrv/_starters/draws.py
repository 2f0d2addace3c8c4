"""Repeatable pseudo-random numbers, as Polars expressions.

A number depends only on the seed, on which draw it is, and on a key column of its row. So a
plant's figures are the same whatever the size of the portfolio, and whatever Polars' version.
"""

import polars as pl

# The keys, which `plants` adds: a draw gives one number for each distinct value of its key.
PER_PLANT = pl.col("plant_key")
PER_YEAR = pl.col("year_key")  # of a plant's feedstock, as is the next
PER_MONTH = pl.col("month_key")

_MODULUS = 2**31 - 1  # a prime, whose square fits in 64 bits
# Arbitrary constants that mix the inputs.
_KEY_FACTOR, _SEED_FACTOR, _DRAW_FACTOR = 48_271, 69_621, 1_000_003
_ROUND_OFFSETS = (12_345, 67_891)


class Draws:
    """A source of draws. They are numbered as they are made, so their order decides the figures."""

    def __init__(self, seed: int) -> None:
        self._seed = seed % _MODULUS
        self._count = 0

    def uniform(self, low: float, high: float, key: pl.Expr = PER_MONTH) -> pl.Expr:
        """Returns a number from `low` up to `high`."""
        self._count += 1
        state = key * _KEY_FACTOR + self._seed * _SEED_FACTOR + self._count * _DRAW_FACTOR
        state %= _MODULUS
        for offset in _ROUND_OFFSETS:
            state = (state * (state + offset) + offset) % _MODULUS
        return low + (high - low) * state / _MODULUS

    def chance(self, probability: float, key: pl.Expr = PER_MONTH) -> pl.Expr:
        """Returns true with this probability."""
        return self.uniform(0, 1, key) < probability

    def level(self, low: float, high: float, *, yearly: float, monthly: float) -> pl.Expr:
        """Returns a level for each plant, which varies by these fractions with year and month."""
        of_plant = self.uniform(low, high, PER_PLANT)
        of_year = self.uniform(1 - yearly, 1 + yearly, PER_YEAR)
        return of_plant * of_year * self.uniform(1 - monthly, 1 + monthly)
