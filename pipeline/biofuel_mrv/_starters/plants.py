"""Believable synthetic plants: seasons, growth, shutdowns, lumpy deliveries, a swinging market."""

import math

import polars as pl

from .register import FIRST_YEAR, GRID_T_PER_MWH, Tables, issuance, register

_PRIME = 2_147_483_647

# A plant of each kind uses all that kind's feedstocks. Yield is t of biofuel per ha.
_FEEDSTOCKS = pl.DataFrame(
    [
        (0, "palm", "plantation", "biodiesel", 3.6, "palm_oil", "kernels", 0.24),
        (1, "soybean", "plantation", "biodiesel", 0.55, "soy_oil", "soy_meal", 4.1),
        (1, "used_cooking_oil", "waste_oil", "biodiesel", None, None, None, None),
        (2, "jatropha", "plantation", "biodiesel", 1.2, "seed_oil", "seed_cake", 2.0),
        (2, "tallow", "waste_oil", "biodiesel", None, None, None, None),
        (3, "sugarcane", "plantation", "bioethanol", 5.2, "cane_juice", "molasses", 0.3),
        (4, "palm", "plantation", "biodiesel", 3.6, "palm_oil", "kernels", 0.24),
        (4, "palm_fatty_acid", "residue", "biodiesel", None, None, None, None),
    ],
    schema=["kind", "feedstock", "source", "biofuel", "yield", "oil", "meal", "meal_t_per_t"],
    orient="row",
).with_row_index("feedstock_number")
_USD_PER_T = {
    "biodiesel": 1050, "bioethanol": 720, "glycerol": 240, "fusel_oil": 300, "palm_oil": 850,
    "kernels": 480, "soy_oil": 980, "soy_meal": 400, "seed_oil": 760, "seed_cake": 90,
    "cane_juice": 420, "molasses": 130,
}  # fmt: skip
_PLANT, _YEAR, _MONTH = pl.col("plant_cell"), pl.col("year_cell"), pl.col("cell")
_KEY = ["plant_id", "feedstock", "period"]
_IS_ESTER = pl.col("biofuel") == "biodiesel"


def _quote(product: pl.Expr, month: pl.Expr) -> pl.Expr:
    """Each product swings by a third over some years, and a little from month to month."""
    usual = product.replace_strict(_USD_PER_T, default=None, return_dtype=pl.Float64)
    return usual * (1 + 0.3 * (month / 7 + usual).sin() + 0.05 * (month * 1.7 + usual).sin())


def _months(years: int) -> pl.DataFrame:
    month = pl.col("month")
    period = pl.format(
        "{}-{}", month // 12 + FIRST_YEAR, (month % 12 + 1).cast(pl.String).str.zfill(2)
    )
    return pl.DataFrame({"month": range(12 * years)}).with_columns(period=period)


def market(years: int) -> Tables:
    span = range(FIRST_YEAR, FIRST_YEAR + years)
    grids = [(country, year, ef) for country, ef in GRID_T_PER_MWH.items() for year in span]
    yield "grids", pl.DataFrame(grids, schema=["country", "year", "ef_t_per_mwh"], orient="row")
    quotes = pl.DataFrame({"product": list(_USD_PER_T)}).join(
        _months(years), how="cross", maintain_order="left_right"
    )
    price = _quote(pl.col("product"), pl.col("month")).round(2)
    yield (
        "prices",
        quotes.select("product", "period", price=price, unit=pl.lit("t"), currency=pl.lit("USD")),
    )


class Plants:
    """A figure depends only on the seed and on its own plant, feedstock and month."""

    def __init__(self, numbers: range, years: int, seed: int) -> None:
        self._seed, self._draws, self._years = seed % _PRIME, 0, years
        number, month = pl.col("number"), pl.col("month")
        self.plants = (
            pl.DataFrame({"number": numbers})
            .with_columns(plant_cell=number * 2000)
            .with_columns(
                plant_id=pl.format("SYNTHETIC-{}", (number + 1).cast(pl.String).str.zfill(6)),
                # One project in ten has a second plant.
                project=number - (number % 11 == 10).cast(pl.Int64),
                kind=self._draw(0, 5, _PLANT).floor().cast(pl.Int64),
                makes_heat=self._draw(0, 1, _PLANT) < 0.4,
                blend=pl.when(self._draw(0, 1, _PLANT) < 0.3).then(0.5).otherwise(1.0),
                is_lumpy=self._draw(0, 1, _PLANT) < 0.25,
            )
            .with_columns(
                project_id=pl.format("PRJ-{}", (pl.col("project") + 1).cast(pl.String).str.zfill(6))
            )
        )
        self.feedstocks = self.plants.join(_FEEDSTOCKS, on="kind", maintain_order="left_right")
        season = (
            1 + self._draw(0, 0.4, _PLANT) * (month * math.pi / 6 + self._draw(0, 6, _PLANT)).sin()
        )
        growth = self._draw(0.97, 1.15, _PLANT) ** (month / 12).clip(upper_bound=4)
        # In one year in six, the plant stands still for a month.
        is_shut = self._draw(1, 61, _PLANT + month // 12).floor() == month % 12
        made_t = self._draw(40, 220, _PLANT) * season * growth * self._draw(0.9, 1.1)
        cell = _PLANT + pl.col("feedstock_number") * 200
        self.made = (
            self.feedstocks.join(_months(years), how="cross", maintain_order="left_right")
            .with_columns(cell=cell + month, year_cell=cell + month // 12)
            .filter(~is_shut)
            .with_columns(biofuel_t=made_t.round(3))
        )

    def tables(self, has_periods: bool) -> Tables:
        yield from register(self.plants, self.feedstocks)
        yield from self._by_feedstock()
        yield "products", self._products()
        yield from self._by_year()
        yield from self._by_plant()
        if has_periods:
            yield from issuance(self.plants, self._years)

    def _draw(self, low: float, high: float, per: pl.Expr = _MONTH) -> pl.Expr:
        """A draw for each value of `per`, by integer arithmetic that no library can change."""
        self._draws += 1
        state = (per * 48_271 + self._seed * 69_621 + self._draws * 1_000_003) % _PRIME
        for offset in (12_345, 67_891):
            state = (state * (state + offset) + offset) % _PRIME
        return low + (high - low) * state / _PRIME

    def _ratio(self, low: float, high: float, yearly: float, monthly: float) -> pl.Expr:
        """The plant's own level, which then moves by these shares with the year and the month."""
        level = self._draw(low, high, _PLANT) * self._draw(1 - yearly, 1 + yearly, _YEAR)
        return level * self._draw(1 - monthly, 1 + monthly)

    def _loosely(self, low: float, high: float) -> pl.Expr:
        return pl.col("biofuel_t") * self._ratio(low, high, 0.11, 0.18)

    def _closely(self, low: float, high: float) -> pl.Expr:
        return pl.col("biofuel_t") * self._ratio(low, high, 0.02, 0.03)

    def _in_lumps(self, amount: pl.Expr) -> pl.Expr:
        """At some plants, a third of the deliveries slip into the next month."""
        late = amount * (pl.col("is_lumpy") & (self._draw(0, 1) < 0.33))
        return amount - late + late.shift(fill_value=0).over("plant_id", "feedstock")

    def _by_feedstock(self) -> Tables:
        ncv = pl.when(_IS_ESTER).then(37.2).otherwise(26.8) * self._ratio(0.99, 1.01, 0.003, 0.005)
        yield (
            "production",
            self.made.select(
                *_KEY,
                "biofuel_t",
                methanol_t=pl.when(_IS_ESTER).then(self._closely(0.102, 0.12).round(3)),
                ncv_gj_per_t=ncv.round(2),
                on_site_t=self._loosely(0, 0.04).round(3),
            ),
        )
        yield (
            "transport",
            self.made.select(
                *_KEY,
                freight_t=self._in_lumps(self._loosely(1.05, 3)).round(3),
                return_km=self._ratio(80, 600, 0.08, 0.05).cast(pl.Int64),
                vehicle=pl.when(self._draw(0, 1, _PLANT) < 0.3)
                .then(pl.lit("light"))
                .otherwise(pl.lit("heavy")),
            ),
        )
        # The mill's diesel is a minor fuel, which is absent in some months and some years.
        is_used = (self._draw(0, 1) < 0.9) & (self._draw(0, 1, _YEAR) < 0.93)
        level = self._draw(0.02, 0.07, _PLANT)
        burners = (
            (self.made, "biofuel_plant", "natural_gas", self._in_lumps(self._loosely(1, 1))),
            (
                self.made.drop_nulls("oil").filter(is_used),
                "mill",
                "diesel",
                self._loosely(0.05, 0.15),
            ),
        )
        yield (
            "fuels",
            pl.concat(
                rows.select(
                    *_KEY,
                    process=pl.lit(process),
                    fuel=pl.lit(fuel),
                    quantity=(level * amount).round(3),
                    unit=pl.lit("t"),
                )
                for rows, process, fuel, amount in burners
            ).sort(_KEY, maintain_order=True),
        )
        yield (
            "wastewater",
            self.made.filter(feedstock="palm").select(
                *_KEY,
                system=pl.lit("deep_lagoon"),
                volume_m3=self._loosely(2, 3).round(1),
                cod_t_per_m3=self._ratio(0.035, 0.06, 0.05, 0.1).round(4),
                recovery=pl.when(self._draw(0, 1, _PLANT) < 0.5)
                .then(pl.lit("burnt"))
                .otherwise(pl.lit("open_flare")),
            ),
        )

    def _products(self) -> pl.DataFrame:
        milled = self.made.drop_nulls("oil")
        by_product = pl.when(_IS_ESTER).then(pl.lit("glycerol")).otherwise(pl.lit("fusel_oil"))
        meal_t = self._closely(0.93, 1.07) * pl.col("meal_t_per_t")
        outputs = (
            (self.made, "biofuel_plant", pl.col("biofuel"), "main", pl.col("biofuel_t")),
            (self.made, "biofuel_plant", by_product, "by_product", self._closely(0.095, 0.11)),
            (milled, "mill", pl.col("oil"), "main", self._closely(1.03, 1.07)),
            (milled, "mill", pl.col("meal"), "co_product", meal_t),
            (milled, "mill", pl.lit("husks"), "residue", self._closely(0.3, 0.5)),
        )
        # Half the plants state their own prices; the rest rely on the list.
        own = _quote(pl.col("product"), pl.col("month")) * self._draw(
            0.75, 1.25, _MONTH + pl.col("product").str.len_bytes() * 10**9
        )
        price = pl.when(pl.col("number") % 2 == 0).then(own.round(2))
        return pl.concat(
            rows.with_columns(product=product).select(
                *_KEY, process=pl.lit(process), product="product", role=pl.lit(role),
                fate=pl.lit("sold" if role.endswith("product") else None, pl.String),
                quantity=quantity.round(3), unit=pl.lit("t"), price=price,
                currency=pl.when(price.is_not_null()).then(pl.lit("USD")),
            )
            for rows, process, product, role, quantity in outputs
        ).sort(_KEY, maintain_order=True)  # fmt: skip

    def _by_year(self) -> Tables:
        years = (
            self.made.with_columns(pl.col("period").str.head(4))
            .group_by(_KEY, maintain_order=True)
            .agg(pl.col("^.*cell$", "source", "yield").first(), pl.col("biofuel_t").sum().round(3))
        )
        plots = pl.DataFrame({"plot": ["north", "south"], "share": [0.6, 0.4]})
        area_ha = (
            pl.col("biofuel_t")
            * self._ratio(0.8, 1.25, 0.11, 0)
            / pl.col("yield")
            * pl.col("share")
        )
        yield (
            "cultivation",
            years.filter(source="plantation")
            .join(plots, how="cross", maintain_order="left_right")
            .select(
                *_KEY,
                "plot",
                area_ha=area_ha.round(1),
                pe_soc_tco2e=(area_ha * self._draw(0, 0.3, _PLANT)).round(2),
            ),
        )
        diverted_t = pl.col("biofuel_t") * self._ratio(0, 0.08, 0.11, 0)
        yield (
            "diversion",
            years.filter(pl.col("source") != "plantation").select(
                *_KEY, diverted_t=diverted_t.round(3), ncv_gj_per_t=37, ef_t_per_gj=0.0946
            ),
        )

    def _by_plant(self) -> Tables:
        key, makes_heat, blend = ["plant_id", "period"], pl.col("makes_heat"), pl.col("blend")
        months = self.made.group_by(key, maintain_order=True).agg(
            pl.col("^.*cell$", "makes_heat", "biofuel", "blend").first(),
            pl.col("biofuel_t").sum().round(3),
        )
        yield "electricity", months.select(*key, grid_mwh=self._loosely(0.03, 0.12).round(3))
        blend_t = (pl.col("biofuel_t") * self._ratio(0.88, 0.96, 0.02, 0.08) / blend).round(3)
        fuel_gj = blend_t * (
            blend * pl.when(_IS_ESTER).then(37.2).otherwise(26.8) + (1 - blend) * 43.3
        )
        yield (
            "consumption",
            months.select(
                *key,
                equipment_id=pl.lit("unit-1"),
                blend_t=blend_t,
                biofuel_fraction=blend,
                electricity_mwh=pl.when(~makes_heat).then(
                    (fuel_gj * self._ratio(0.34, 0.42, 0.02, 0.02) / 3.6).round(3)
                ),
                heat_gj=pl.when(makes_heat).then(
                    (fuel_gj * self._ratio(0.78, 0.88, 0.02, 0.02)).round(2)
                ),
            ),
        )
