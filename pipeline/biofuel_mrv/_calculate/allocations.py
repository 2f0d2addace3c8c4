"""The relations that show how each process's emissions are allocated among its products."""

import polars as pl

from .._model.frames import map_words
from .._model.methodologies import APPROACHES, cite_apportioning
from .._rules import apportioning as tool25
from .._rules import comparisons, standalone
from .._rules import grains as g
from .._rules.published import PRODUCT_COLUMNS, PUBLISHED
from .._rules.terms import Rule, Term
from .evaluator import RuleEvaluator
from .indexes import matching_index

# An approach, or a reason why a product takes no emissions: each has its paragraph of TOOL25.
_CITED_RULES = (*APPROACHES, "residue", "discarded", "surplus")
_SCHEME = g.projects["scheme"]
_PRODUCT = g.PRODUCT.derived("product")
_NO_TEXT = pl.lit(None, pl.String)


def allocations(evaluator: RuleEvaluator, **figures: Term) -> pl.DataFrame:
    """Returns each process with `figures`, its approach, and the reason for any fall-back.

    `unmet_need` is null unless the chosen approach lacks something.
    """
    rows = evaluator.table(
        g.PROCESS,
        **figures,
        scheme=_SCHEME,
        side=g.processes["side"],
        approach=tool25.approach,
        approach_applied=tool25.approach_applied,
        has_sharers=tool25.has_sharers,
    ).with_columns(
        pl.col("side").cast(pl.String).fill_null("project"),
        pl.col("approach", "approach_applied").cast(pl.String),
        pl.col("has_sharers").cast(pl.Boolean),
    )
    by_approach = (
        pl.when(approach=approach).then(_unmet_need(evaluator, approach))
        for approach in rows["approach"].unique()
    )
    return rows.with_columns(unmet_need=pl.coalesce(*by_approach, _NO_TEXT)).with_columns(
        reason=pl.when(pl.col("unmet_need").is_not_null())
        .then(pl.format("{} ({})", "unmet_need", _citation(pl.col("approach"))))
        .when(~pl.col("has_sharers"))
        .then(pl.lit("no co- or by-product is sold or used")),
        citation=_citation(pl.col("approach_applied")),
    )


def approach_comparison(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns each process under each approach, on the emissions that do enter the process."""
    entering_tco2e = evaluator.column(standalone.E, g.PROCESS)
    compared = []
    for approach in APPROACHES:
        applied = pl.repeat(approach, len(entering_tco2e), dtype=pl.Categorical, eager=True)
        what_if = evaluator.with_values(
            {tool25.approach_applied: applied, standalone.E: entering_tco2e}
        )
        rows = what_if.table(
            g.PROCESS, scheme=_SCHEME, factor=tool25.AF, main_emissions_tco2e=standalone.E_main
        )
        is_allowed = pl.col("reason").is_null()
        compared.append(
            rows.with_columns(reason=_unmet_need(evaluator, approach)).with_columns(
                pl.when(is_allowed).then(pl.col("factor", "main_emissions_tco2e")),
                approach=pl.lit(approach),
                is_allowed=is_allowed,
                citation=_citation(pl.lit(approach)),
            )
        )
    return pl.concat(compared)


def emission_intensities(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns each process's row of `energy_vs_displacement`, and whether it `is_comparable`."""
    figures = PUBLISHED["energy_vs_displacement"]
    return evaluator.table(g.PROCESS, **figures, is_comparable=comparisons.is_comparable)


def product_shares(evaluator: RuleEvaluator) -> pl.DataFrame:
    """Returns each product's share of its process's emissions, with the paragraph that says so."""
    rows = evaluator.table(
        g.PRODUCT, **PRODUCT_COLUMNS, scheme=_SCHEME, approach=tool25.approach_applied
    )
    rule = pl.coalesce(pl.col("why_no_share", "approach").cast(pl.String))
    return rows.with_columns(citation=_citation(rule))


def _unmet_need(evaluator: RuleEvaluator, approach: str) -> pl.Expr:
    """Returns, for each process, the first thing that it lacks for the approach, or null."""
    cannot_apply = evaluator.column(tool25.is_unmet(approach), g.PROCESS)
    if not cannot_apply.any():
        return _NO_TEXT
    reasons = []
    for need in tool25.NEEDS[approach]:
        lacks_it = cannot_apply & evaluator.column(need.is_unmet, g.PROCESS)
        if lacks_it.any():
            reasons.append(pl.when(lacks_it).then(_wording(evaluator, need)))
    return pl.coalesce(reasons)


def _wording(evaluator: RuleEvaluator, need: tool25.Need) -> pl.Expr:
    if need.of_product:
        products = _words_by_process(evaluator, _PRODUCT, among=need.of_product)
        return pl.format(f"'{{}}' {need.of_product.label.removeprefix('It ')}", products["first"])
    if "{}" in need.wording:
        currencies = _words_by_process(evaluator, tool25.row_currency, among=tool25.bears)
        both = pl.concat_str(currencies["first"], currencies["second"], separator=" and ")
        return pl.format(need.wording, both)
    return pl.lit(need.wording)


def _words_by_process(evaluator: RuleEvaluator, word: Term, among: Rule) -> pl.DataFrame:
    """Returns, for each process, the alphabetically `first` and `second` word on its rows."""
    process_index = evaluator.ancestor_index(among.grain, g.PROCESS)
    words = (
        evaluator.table(among.grain, word=word, is_among=among)
        .select("word", "is_among", process_index=process_index)
        .filter("is_among")
        .drop_nulls()
        .unique()
        .group_by("process_index")
        .agg(pl.col("word").cast(pl.String).sort())
        .with_columns(
            first=pl.col("word").list.first(), second=pl.col("word").list.get(1, null_on_oob=True)
        )
    )
    processes = evaluator.frames[g.PROCESS].with_row_index("process_index")
    return words.select("first", "second")[matching_index(processes, words, ["process_index"])]


def _citation(rule: pl.Expr) -> pl.Expr:
    """Returns the rule's paragraph in the text of the project's own scheme."""
    in_icm, in_cdm = (
        map_words(
            rule.cast(pl.String),
            {name: cite_apportioning(scheme, name) for name in _CITED_RULES},
            pl.String,
        )
        for scheme in ("icm", "cdm")
    )
    return pl.when(pl.col("scheme").cast(pl.Categorical) == "icm").then(in_icm).otherwise(in_cdm)
