"""Lays the rules' values out as the result relations."""

import numpy as np
import polars as pl

from .._bins import Bins, as_series, numbers, places
from .._findings import figure
from .._frames import distinct, map_distinct
from .._rules import apportioning as tool25
from .._rules import comparisons, standalone
from .._rules import grains as g
from .._rules.applicability import CONDITIONS
from .._rules.monitored import MC_MeOH, P
from .._rules.project_emissions import methanol_share, share
from .._rules.published import PUBLISHED
from .._rules.reductions import ER
from .._rules.terms import Quantity, Term, some, where
from .._tables.inputs import PROJECT_YEAR
from .._tables.methodologies import APPROACHES, cite_apportioning
from .columns import Columns
from .spans import IS_YEAR

_PRODUCT = g.PRODUCT.fact("product")
_PRICE_SCALES = {"er_low_price_tco2e": 0.8, "er_high_price_tco2e": 1.2}
_CITED = (*APPROACHES, "residue", "discarded", "surplus")
_WORDS = dict(approach=tool25.approach, scheme=g.projects["scheme"], side=g.processes["side"])


def published(columns: Columns, relation: str, **more: Term) -> pl.DataFrame:
    quantities = PUBLISHED[relation]
    return columns.table(next(iter(quantities.values())).grain, **quantities | more)


def details(columns: Columns, allocations: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The relations by year, with rows for every span. One with no rows may lack its columns."""
    # With no biofuel made there is no NCV, and so no share of the energy.
    equipment, is_fuel = PUBLISHED["equipment_baselines"], g.equipment["baseline"].is_("fuel")
    tables = {
        "plant_results": published(
            columns,
            "plant_results",
            ncv_gj_per_t=where(P > 0, PUBLISHED["plant_results"]["ncv_gj_per_t"], None),
        ),
        "equipment_baselines": published(
            columns,
            "equipment_baselines",
            baseline=g.equipment["baseline"],
            gross_tco2e=where((P > 0) | ~is_fuel, equipment["gross_tco2e"], None),
            biofuel_share=where((P > 0) | is_fuel, equipment["biofuel_share"], None),
        ),
        "price_sensitivity": _price_sensitivity(columns),
    }
    if columns.frames[g.FEEDSTOCK].height:
        # The whole plant has a row only for what no feedstock could take.
        is_named, has_rows = pl.col("feedstock").is_not_null(), pl.col("has_emission_rows")
        keeps = dict(keeps=share > 0, keeps_methanol=methanol_share * MC_MeOH > 0)
        tables["feedstock_emissions"] = published(columns, "feedstock_emissions", **keeps).filter(
            (has_rows & (is_named | pl.col("keeps"))) | pl.col("keeps_methanol")
        )
    if allocations.height:
        tables["allocations"] = allocations
        tables["approach_comparison"] = pl.concat(_under(columns, each) for each in APPROACHES)
        tables["energy_vs_displacement"] = intensities(columns).filter("is_comparable")
    if columns.frames[g.PRODUCT].height:
        tables["product_shares"] = _product_shares(columns)
    return tables


def allocated(columns: Columns, **more: Term) -> pl.DataFrame:
    """Each process's approach and factor, and why it is `unmet` if it is."""
    rows = columns.table(
        g.PROCESS,
        **_WORDS | more,
        approach_applied=tool25.approach_applied,
        has_sharers=tool25.has_sharers,
    ).with_columns(
        pl.col("side").cast(pl.String).fill_null("project"),
        pl.col("approach", "approach_applied").cast(pl.String),
    )
    unmet = pl.coalesce(
        *(
            pl.when(pl.col("approach") == each).then(_why_unmet(columns, each))
            for each in rows["approach"].unique()
        ),
        pl.lit(None, pl.String),
    )
    return rows.with_columns(unmet=unmet).with_columns(
        reason=pl.when(pl.col("unmet").is_not_null())
        .then(pl.format("{} ({})", "unmet", _cite(pl.col("approach"))))
        .when(~pl.col("has_sharers").cast(pl.Boolean))
        .then(pl.lit("no co- or by-product is sold or used")),
        citation=_cite(pl.col("approach_applied")),
    )


def intensities(columns: Columns) -> pl.DataFrame:
    return published(columns, "energy_vs_displacement", is_comparable=comparisons.is_comparable)


def checklist(columns: Columns) -> pl.DataFrame:
    """A row for each condition that applies to a span."""
    rows = []
    for name, state, wording, figures in CONDITIONS:
        stated = {f"figure{at}": each for at, each in enumerate(figures)}
        shown = (figure(pl.col(each).cast(pl.Float64).round(3)) for each in stated)
        rows.append(
            columns.table(g.SPAN, state=state, **stated)
            .filter(IS_YEAR, pl.col("state").is_not_null())
            .select(*PROJECT_YEAR, pl.col("state").cast(pl.String), *stated)
            .with_columns(
                condition=pl.lit(name),
                paragraph=pl.lit(state.citation),
                detail=pl.format(wording, *shown) if wording else pl.lit(state.label),
            )
            .drop(stated)
        )
    return pl.concat(rows)


def _why_unmet(columns: Columns, approach: str) -> pl.Expr:
    """The first need that each process lacks for the approach, or null."""
    is_unmet = columns.of(tool25.is_unmet(approach), g.PROCESS)
    reasons = []
    for need in tool25.NEEDS[approach]:
        lacks = is_unmet & columns.of(need.is_unmet, g.PROCESS)
        if not lacks.any():
            continue
        wording = pl.lit(need.wording)
        if need.culprit:
            product = _listed(columns, _PRODUCT, need.culprit).to_series()
            wording = pl.format(f"'{{}}' {need.culprit.label.removeprefix('It ')}", product)
        elif "{}" in need.wording:
            currencies = _listed(columns, tool25.row_currency, tool25.bears)
            wording = pl.format(need.wording, pl.concat_str(*currencies, separator=" and "))
        reasons.append(pl.when(lacks).then(wording))
    return pl.coalesce(*reasons, pl.lit(None, pl.String))


def _listed(columns: Columns, word: Term, among: Quantity) -> pl.DataFrame:
    """For each process of a year, the first two words of those of its rows."""
    at, processes = columns.position(among.grain, g.PROCESS), columns.frames[g.PROCESS]
    is_year = processes["span"] == "year"
    rows = pl.DataFrame({"at": at, "word": columns.of(word, among.grain).cast(pl.Categorical)})
    rows = rows.filter(columns[among] & is_year.gather(at)).drop_nulls()
    words = distinct(rows["word"]).cast(pl.String).sort()
    rank = numbers(map_distinct(rows["word"], words.search_sorted))
    bins = Bins(places(rows["at"]), processes.height)
    first = bins.least(rank)
    second = bins.least(np.where(rank > first[bins.position], rank, np.nan))
    ranks = (as_series(each).cast(pl.UInt32) for each in (first, second))
    return pl.DataFrame({str(at): words.gather(each) for at, each in enumerate(ranks)})


def _cite(rule: pl.Expr) -> pl.Expr:
    """The paragraph in the text of the project's own scheme."""
    icm, cdm = (
        rule.cast(pl.String).replace_strict(
            {each: cite_apportioning(scheme, each) for each in _CITED}, default=None
        )
        for scheme in ("icm", "cdm")
    )
    return pl.when(pl.col("scheme").cast(pl.Categorical) == "icm").then(icm).otherwise(cdm)


def _under(columns: Columns, approach: str) -> pl.DataFrame:
    chosen = pl.repeat(approach, columns.frames[g.PROCESS].height, dtype=pl.Categorical, eager=True)
    # On the emissions that do enter the process, whatever the stage before it might have done.
    under = columns.given({tool25.approach_applied: chosen, standalone.E: columns[standalone.E]})
    rows = under.table(
        g.PROCESS, **_WORDS, factor=tool25.AF, main_emissions_tco2e=standalone.E_main
    )
    is_allowed = pl.col("reason").is_null()
    return rows.with_columns(reason=_why_unmet(columns, approach)).with_columns(
        pl.when(is_allowed).then(pl.col("factor", "main_emissions_tco2e")),
        approach=pl.lit(approach),
        is_allowed=is_allowed,
        citation=_cite(pl.lit(approach)),
    )


def _product_shares(columns: Columns) -> pl.DataFrame:
    role = g.products["role"]
    is_by_product, is_co_product = some(role.is_("by_product")), some(role.is_("co_product"))
    first_role = where(is_by_product, "by_product", where(is_co_product, "co_product", "residue"))
    spared = where(some(g.products["fate"].is_("discarded")), "discarded", "surplus")
    rows = columns.table(
        g.PRODUCT,
        scheme=_WORDS["scheme"],
        role=where(tool25.is_main, "main", first_role),
        share=comparisons.product_share,
        emissions_tco2e=comparisons.product_share * standalone.E,
        rule=where(
            some(tool25.bears),
            tool25.approach_applied,
            where(is_by_product | is_co_product, spared, "residue"),
        ),
    )
    return rows.with_columns(citation=_cite(pl.col("rule")))


def _price_sensitivity(columns: Columns) -> pl.DataFrame:
    rows = columns.table(g.SPAN, er_tco2e=ER)
    for name, scale in _PRICE_SCALES.items():
        revenue = columns[tool25.revenue_shared].cast(pl.Float64) * scale
        rows = rows.with_columns(columns.given({tool25.revenue_shared: revenue})[ER].alias(name))
    return rows
