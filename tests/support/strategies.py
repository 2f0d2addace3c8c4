"""Hypothesis strategies that several tests share."""

import polars as pl
from hypothesis import strategies as st

amounts = st.floats(0.01, 1e5)


@st.composite
def processes(draw):
    rows = [
        {
            "product": f"p{at}",
            "role": draw(st.sampled_from(["co_product", "by_product", "residue"]))
            if at
            else "main",
            "fate": draw(st.sampled_from(["sold", "used", "discarded", "surplus"])),
            "is_fuel": True,
            **{
                name: draw(amounts)
                for name in ("quantity", "price", "ncv_gj_per_unit", "displaced_ef_t_per_unit")
            },
        }
        for at in range(draw(st.integers(1, 4)))
    ]
    return pl.DataFrame(rows)
