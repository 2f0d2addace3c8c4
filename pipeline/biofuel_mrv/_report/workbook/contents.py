"""What each sheet of the verifier's workbook has, for its sheet of contents."""

from ..._model.tables.inputs import INPUTS
from ..._rules import grains as g

FILES_SHEET = "Files"

_ABOUT = {
    "Summary": "Start here: the result, beside the database's",
    "Years": "Each calendar year's result, beside the database's",
    "Eligibility": "Each applicability condition, and whether it is met",
    "Calculation": "Every figure that the database stores, beside this workbook's own",
    "Equations": "Each symbol and step: its meaning, sheet, paragraph and equation",
    "Defaults": "The default values, their sources, and which of them are used",
    "Units": "What each unit is in t, m³ or GJ",
    FILES_SHEET: "The input files and their hashes, which `biofuel-mrv verify` checks",
    "Review": "The review's items, open and decided",
    "Review history": "All that has happened in the review of these years",
    "Parameters": "The register and the lists, with the day on which each value last changed",
    "Replaced records": "The rows that corrections have replaced",
    "Withdrawn seals": "Earlier seals on these days, and why they were withdrawn",
    "Findings": "Errors, warnings and notes about the input",
}
_WORKED_OUT = {
    g.SUBSTITUTE: "what stands in for lost records",
    g.SPAN: "the project's emissions and reductions, for each year or part of one",
    g.YEAR: "each year's claim, deficit and creditable tonnes",
    g.PIECE: "how a year's claim is divided among its monitoring periods",
    g.PLANT: "each plant's baseline emissions, project emissions and leakage",
    g.TOOL25_PLANT: "each plant's baseline and project emissions",
    g.FEEDSTOCK: "each feedstock's emissions, AF₁ and AF₂",
    g.EQUIPMENT: "what each piece of equipment displaces",
    g.PROCESS: "each process's approach and allocation factor",
    g.PRODUCT: "each product's revenue, energy and displaced emissions",
    g.PRICE_LIST: "the mean of each list of quotes",
    g.RATE_LIST: "the mean of the exchange rates that each price takes",
    g.DEPOSIT: "what the landfill of earlier years still emits",
}
ABOUT_SHEET = {
    **_ABOUT,
    **{grain.name: f"Workings: {about}" for grain, about in _WORKED_OUT.items()},
    **{name: f"Input: {table.doc[0].lower()}{table.doc[1:]}" for name, table in INPUTS.items()},
}
