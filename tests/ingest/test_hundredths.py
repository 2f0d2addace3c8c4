"""Prices in cents and pence, wherever a file may say so."""

import polars as pl
import pytest

import biofuel_mrv
from biofuel_mrv._ingest.read import read_folder

CENTS, DOLLARS = (0.25, "USD"), (25, "USD")


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        *(("price,unit,currency", f"25,lb,{x}", CENTS) for x in ("USd", "USc", "¢", "USD cents")),
        *(("price,unit,currency", f"25,lb,{x}", DOLLARS) for x in ("USD", "usd", "Usd")),
        *(("price,unit", f"25,{x}", CENTS) for x in ("USd/lb", "¢/lb", "US cents per lb")),
        *((x, "25", CENTS) for x in ("Price (USd/lb)", "Price (¢/lb)", "price_USc_per_lb")),
        ("price_usd_per_lb", "25", DOLLARS),
        ("Price (¢),unit", "25,lb", CENTS),
        ("price,unit,currency", "25,¢/lb,USD", CENTS),
        ("Price (¢/lb),currency", "25,USD", CENTS),
        ("Price (¢/lb),currency", "25,USd", CENTS),
        ("price,unit,currency", "25¢,lb,", CENTS),
        ("price,unit,currency", "25 ¢,lb,USd", CENTS),
        ("price,unit,currency", "25,lb,GBp", (0.25, "GBP")),
        ("price,unit,currency", "25,¢/lb,EUR", "contradiction"),
        ("Price (USD/lb),currency", "25,USd", "contradiction"),
        ("price,unit,currency", "25¢,lb,USD", "contradiction"),
        ("price,unit,currency", "$25,lb,USd", "contradiction"),
    ],
)
def test_a_hundredth_is_never_read_as_the_whole(tmp_path, header, row, expected):
    (tmp_path / "prices.csv").write_text(f"product,period,{header}\nglycerol,2023,{row}\n", "utf-8")
    reading = read_folder(tmp_path)
    if isinstance(expected, str):
        assert reading.findings["code"].to_list() == [expected]
    else:
        assert reading.findings["code"].to_list() == []
        assert reading.records["prices"]["price", "currency", "unit"].rows() == [(*expected, "lb")]


def test_apportion_takes_cents_beside_dollars():
    products = pl.DataFrame(
        dict(
            product=["oil", "cake"],
            role=["main", "co_product"],
            fate=[None, "sold"],
            quantity=[1.0, 1.0],
            price=[3.0, 100.0],
            currency=["USD", "USd"],
        )
    )
    assert biofuel_mrv.apportion(products)["factor"].to_list() == [0.75]
