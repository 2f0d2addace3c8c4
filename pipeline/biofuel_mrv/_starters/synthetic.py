"""Seeded synthetic portfolios of any size. No figure in them describes a real plant."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .._errors import MrvError

_FIRST_YEAR = 2021
_PLANTS_AT_A_TIME = 5000  # bounds memory, whatever the size of the portfolio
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
_GRID_T_PER_MWH = {"BR": 0.38, "ID": 0.84, "IN": 0.79, "MY": 0.66}

Tables = Iterator[tuple[str, pl.DataFrame]]


def generate(
    folder: Path, plants: int, years: int, seed: int, *, in_folders: bool, has_periods: bool = True
) -> tuple[int, int]:
    """Writes the portfolio, and gives its count of files and of rows."""
    if folder.exists() and any(folder.iterdir()):
        raise MrvError(f"{folder} is not empty. Synthetic records must never mix with real ones.")
    folder.mkdir(parents=True, exist_ok=True)
    written, row_count = set[Path](), 0
    batches = (
        _Batch(range(start, min(plants, start + _PLANTS_AT_A_TIME)), years, seed).tables(
            has_periods
        )
        for start in range(0, plants, _PLANTS_AT_A_TIME)
    )
    for tables in (_market(years), *batches):
        for name, rows in tables:
            row_count += rows.height
            for path, part in _files(folder, name, rows, in_folders):
                with path.open("ab") as file:
                    part.write_csv(file, include_header=path not in written)
                written.add(path)
    return len(written), row_count


def _files(
    folder: Path, name: str, rows: pl.DataFrame, in_folders: bool
) -> Iterator[tuple[Path, pl.DataFrame]]:
    if not in_folders or "period" not in rows or "plant_id" not in rows:
        yield folder / f"{name}.csv", rows
        return
    keys = [key for key in ("plant_id", "feedstock", "year") if key in rows or key == "year"]
    dated = rows.with_columns(year=pl.col("period").str.head(4))
    for values, part in dated.partition_by(keys, as_dict=True, include_key=False).items():
        place = folder.joinpath(
            *(f"{key}={value}" for key, value in zip(keys, values, strict=True))
        )
        place.mkdir(parents=True, exist_ok=True)
        yield place / f"{name}.csv", part


def _market(years: int) -> Tables:
    span = range(_FIRST_YEAR, _FIRST_YEAR + years)
    grids = [(country, year, ef) for country, ef in _GRID_T_PER_MWH.items() for year in span]
    yield "grids", pl.DataFrame(grids, schema=["country", "year", "ef_t_per_mwh"], orient="row")
    prices = [
        (
            product,
            f"{year}-{month:02}",
            round(price * (0.93 + (year * 5 + month * 7) % 15 / 100), 2),
            "t",
            "USD",
        )
        for product, price in _USD_PER_T.items()
        for year in span
        for month in range(1, 13)
    ]
    yield (
        "prices",
        pl.DataFrame(
            prices, schema=["product", "period", "price", "unit", "currency"], orient="row"
        ),
    )


class _Batch:
    """Some plants. A figure depends only on the seed and its own plant, feedstock and month."""

    def __init__(self, numbers: range, years: int, seed: int) -> None:
        self._seed, self._draws, self._years = seed % _PRIME, 0, years
        number = pl.col("number")
        self.plants = (
            pl.DataFrame({"number": numbers})
            .with_columns(cell=number * 2000)
            .with_columns(
                plant_id=pl.format("SYNTHETIC-{}", (number + 1).cast(pl.String).str.zfill(6)),
                # One project in ten has a second plant.
                project=number - (number % 11 == 10).cast(pl.Int64),
                kind=self._between(0, 5).floor().cast(pl.Int64),
                monthly_t=self._between(40, 320),
                makes_heat=self._between(0, 1) < 0.4,
            )
            .with_columns(
                project_id=pl.format("PRJ-{}", (pl.col("project") + 1).cast(pl.String).str.zfill(6))
            )
        )
        self.feedstocks = self.plants.join(_FEEDSTOCKS, on="kind", maintain_order="left_right")
        month = pl.col("month")
        months = pl.DataFrame({"month": range(12 * years)}).with_columns(
            period=pl.format(
                "{}-{}", month // 12 + _FIRST_YEAR, (month % 12 + 1).cast(pl.String).str.zfill(2)
            )
        )
        self.made = (
            self.feedstocks.join(months, how="cross", maintain_order="left_right")
            .with_columns(cell=pl.col("cell") + pl.col("feedstock_number") * 200 + month)
            .with_columns(biofuel_t=(pl.col("monthly_t") * self._between(0.8, 1.2)).round(3))
        )

    def tables(self, has_periods: bool) -> Tables:
        yield from self._register()
        yield from self._by_feedstock()
        yield "products", self._products()
        yield from self._by_year()
        yield from self._by_plant()
        if has_periods:
            yield from self._issuance()

    def _issuance(self) -> Tables:
        """Two monitoring periods a year, and two meters a plant, of which a tenth are late."""
        projects = self.plants.filter(pl.col("project") == pl.col("number"))
        half = pl.DataFrame({"half": range(2 * self._years)})

        def start(halves: pl.Expr) -> pl.Expr:
            offset = (halves > 0) * (pl.col("project") % 5 * 17)
            return pl.date(_FIRST_YEAR + halves // 2, 1 + halves % 2 * 6, 1) + pl.duration(
                days=offset
            )

        yield (
            "monitoring_periods",
            projects.join(half, how="cross", maintain_order="left_right").select(
                "project_id",
                period_start=start(pl.col("half")),
                period_end=start(pl.col("half") + 1) - pl.duration(days=1),
            ),
        )
        yield (
            "renewals",
            projects.filter(pl.col("project") % 4 == 0).select(
                "project_id",
                crediting_period=2,
                crediting_start=pl.date(_FIRST_YEAR + 10, 1, 1),
                crediting_end=pl.date(_FIRST_YEAR + 14, 12, 31),
            ),
        )
        meters = pl.DataFrame(
            {
                "meter_id": ["flow", "power"],
                "measures": ["production.biofuel_t", "electricity.grid_mwh"],
            }
        ).with_row_index("meter")
        years = pl.DataFrame({"year": range(_FIRST_YEAR, _FIRST_YEAR + self._years)})
        yield (
            "calibrations",
            (
                self.plants.join(meters, how="cross", maintain_order="left_right")
                .join(years, how="cross", maintain_order="left_right")
                .select(
                    "plant_id",
                    "meter_id",
                    "measures",
                    calibrated_on=pl.date(
                        "year", 1 + (pl.col("number") % 10 == 1 + pl.col("meter")) * 2, 1
                    ),
                    valid_until=pl.date("year", 12, 31),
                    max_error_fraction=0.005,
                )
            ),
        )

    def _between(self, low: float, high: float) -> pl.Expr:
        """A draw for each `cell`, by integer arithmetic that no library version can change."""
        self._draws += 1
        state = (pl.col("cell") * 48_271 + self._seed * 69_621 + self._draws * 1_000_003) % _PRIME
        for offset in (12_345, 67_891):
            state = (state * (state + offset) + offset) % _PRIME
        return low + (high - low) * state / _PRIME

    def _times_biofuel(self, low: float, high: float) -> pl.Expr:
        return (pl.col("biofuel_t") * self._between(low, high)).round(3)

    def _register(self) -> Tables:
        project, makes_heat = pl.col("project"), pl.col("makes_heat")
        projects = self.plants.filter(project == pl.col("number"))
        yield (
            "projects",
            projects.select(
                "project_id",
                name=pl.format("Synthetic project {}", project + 1),
                portfolio=pl.format("Portfolio {}", project % 7 + 1),
                country=(project % 4).replace_strict(dict(enumerate(_GRID_T_PER_MWH))),
                scheme=pl.lit("article_6_4"),
                crediting_start=pl.lit(f"{_FIRST_YEAR}-01-01"),
                crediting_end=pl.lit(f"{_FIRST_YEAR + 9}-12-31"),
                meets_fuel_standard=True,
                has_user_contracts=project % 50 != 49,
                meets_land_conditions=True,
            ),
        )
        stages = pl.DataFrame({"stage": ["crude", "refining"], "ef_t_per_tj": [5.4, 8.1]})
        yield (
            "upstream",
            projects.filter(project % 3 == 0)
            .select("project_id")
            .join(stages, how="cross", maintain_order="left_right"),
        )
        yield "plants", self.plants.select("plant_id", "project_id")
        yield "feedstocks", self.feedstocks.select("plant_id", "feedstock", "source", "biofuel")
        yield (
            "equipment",
            self.plants.select(
                "plant_id",
                equipment_id=pl.lit("unit-1"),
                baseline=pl.when(makes_heat).then(pl.lit("heat")).otherwise(pl.lit("grid")),
                capacity_mw_e=pl.when(~makes_heat).then(5),
                capacity_mw_th=pl.when(makes_heat).then(12),
                baseline_fuel=pl.when(makes_heat).then(pl.lit("fuel_oil")),
                baseline_efficiency=pl.when(makes_heat).then(0.85),
                is_modified=True,
                cofires_solid_fuel=False,
            ),
        )

    def _by_feedstock(self) -> Tables:
        key, is_ester = ["plant_id", "feedstock", "period"], pl.col("biofuel") == "biodiesel"
        yield (
            "production",
            self.made.select(
                *key,
                "biofuel_t",
                methanol_t=pl.when(is_ester).then(self._times_biofuel(0.1, 0.12)),
                ncv_gj_per_t=(
                    pl.when(is_ester).then(37).otherwise(26.5) + self._between(0, 0.6)
                ).round(2),
                on_site_t=self._times_biofuel(0, 0.02),
            ),
        )
        yield (
            "transport",
            self.made.select(
                *key,
                freight_t=self._times_biofuel(1.05, 1.3),
                return_km=self._between(60, 520).cast(pl.Int64),
                vehicle=pl.lit("heavy"),
            ),
        )
        burners = (
            (self.made, "biofuel_plant", "natural_gas"),
            (self.made.drop_nulls("oil"), "mill", "diesel"),
        )
        yield (
            "fuels",
            pl.concat(
                rows.select(
                    *key,
                    process=pl.lit(process),
                    fuel=pl.lit(fuel),
                    quantity=self._times_biofuel(0.008, 0.025),
                    unit=pl.lit("t"),
                )
                for rows, process, fuel in burners
            ).sort(key, maintain_order=True),
        )

    def _products(self) -> pl.DataFrame:
        milled, made_t = self.made.drop_nulls("oil"), pl.col("biofuel_t")
        by_product = (
            pl.when(pl.col("biofuel") == "biodiesel")
            .then(pl.lit("glycerol"))
            .otherwise(pl.lit("fusel_oil"))
        )
        outputs = (
            (self.made, "biofuel_plant", pl.col("biofuel"), "main", made_t),
            (self.made, "biofuel_plant", by_product, "by_product", self._times_biofuel(0.09, 0.11)),
            (milled, "mill", pl.col("oil"), "main", self._times_biofuel(1.03, 1.07)),
            (
                milled,
                "mill",
                pl.col("meal"),
                "co_product",
                self._times_biofuel(0.95, 1.1) * pl.col("meal_t_per_t"),
            ),
            (milled, "mill", pl.lit("husks"), "residue", self._times_biofuel(0.3, 0.5)),
        )
        # Half the plants state their own prices; the rest rely on the list.
        listed = pl.col("product").replace_strict(_USD_PER_T, default=None, return_dtype=pl.Float64)
        price = pl.when(pl.col("number") % 2 == 0).then((listed * self._between(0.9, 1.1)).round(2))
        return pl.concat(
            rows.with_columns(product=product).select(
                "plant_id", "feedstock", "period",
                process=pl.lit(process), product="product", role=pl.lit(role),
                fate=pl.lit("sold" if role.endswith("product") else None, pl.String),
                quantity=quantity.round(3), unit=pl.lit("t"), price=price,
                currency=pl.when(price.is_not_null()).then(pl.lit("USD")),
            )
            for rows, process, product, role, quantity in outputs
        ).sort("plant_id", "feedstock", "period", maintain_order=True)  # fmt: skip

    def _by_year(self) -> Tables:
        key = ["plant_id", "feedstock", "period"]
        years = (
            self.made.with_columns(pl.col("period").str.head(4))
            .group_by(key, maintain_order=True)
            .agg(pl.col("cell", "source", "yield").first(), pl.col("biofuel_t").sum().round(3))
        )
        area_ha = self._times_biofuel(0.95, 1.1) / pl.col("yield")
        yield (
            "cultivation",
            years.filter(source="plantation").select(
                *key, area_ha=area_ha.round(1), pe_soc_tco2e=(area_ha * 0.05).round(2)
            ),
        )
        yield (
            "diversion",
            years.filter(pl.col("source") != "plantation").select(
                *key, diverted_t=self._times_biofuel(0, 0.03), ncv_gj_per_t=37, ef_t_per_gj=0.0946
            ),
        )
        yield (
            "wastewater",
            years.filter(feedstock="palm").select(
                *key,
                system=pl.lit("deep_lagoon"),
                volume_m3=self._times_biofuel(2, 3),
                cod_t_per_m3=0.05,
                recovery=pl.lit("burnt"),
            ),
        )

    def _by_plant(self) -> Tables:
        key, makes_heat = ["plant_id", "period"], pl.col("makes_heat")
        months = self.made.group_by(key, maintain_order=True).agg(
            pl.col("cell", "makes_heat", "biofuel").first(), pl.col("biofuel_t").sum().round(3)
        )
        yield "electricity", months.select(*key, grid_mwh=self._times_biofuel(0.03, 0.06))
        blend_t = self._times_biofuel(0.93, 0.98)
        fuel_gj = blend_t * pl.when(pl.col("biofuel") == "biodiesel").then(37).otherwise(26.5)
        yield (
            "consumption",
            months.select(
                *key,
                equipment_id=pl.lit("unit-1"),
                blend_t=blend_t,
                electricity_mwh=pl.when(~makes_heat).then(
                    (fuel_gj * self._between(0.36, 0.4) / 3.6).round(3)
                ),
                heat_gj=pl.when(makes_heat).then((fuel_gj * self._between(0.8, 0.86)).round(2)),
            ),
        )
