"""The one way in which published figures are added up."""

import polars as pl

_BITS_KEPT = 100  # of the 127 in an Int128, which leaves room for 60 million terms
_LOWEST_EXPONENT = -900  # keeps the scale finite in a group of zeros


def exact_sum(rows: pl.LazyFrame, column: str, by: str) -> pl.LazyFrame:
    """Returns each group's sum of `column`, or null if any of its terms is null or not finite.

    Float addition depends on the order of the terms, and Polars' order varies between runs, which
    would rewrite the history every night. So each group's terms are scaled by a power of two to
    128-bit integers, which add up exactly, and the total is rounded once, as `math.fsum` does.
    """
    term, scale = pl.col(column), pl.col("scale")
    exponent = term.abs().max().log(2).floor().clip(lower_bound=_LOWEST_EXPONENT)
    return (
        rows.with_columns(scale=(2.0 ** (_BITS_KEPT - exponent)).over(by))
        .with_columns((term * scale).cast(pl.Int128, strict=False))
        .group_by(by)
        .agg(term.sum(), scale.max(), gaps=term.null_count())
        .select(by, pl.when(gaps=0).then(term.cast(pl.Float64) / scale))
    )
