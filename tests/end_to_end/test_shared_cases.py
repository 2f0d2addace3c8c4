"""The reference inputs that each stand for a kind of fault."""

import json
import shutil
from functools import cache

import pytest

from portfolio import ROOT, Computed, shared

CASES = [
    case | {"folder": index.parent / case["name"]}
    for index in sorted((ROOT.parent / "shared" / "cases").glob("*/cases.json"))
    for case in json.loads(index.read_text())
]

computed_once = cache(Computed)


@pytest.mark.parametrize("case", CASES or [None], ids=lambda case: case and case["name"])
def test_a_case_does_as_it_expects_and_leaves_the_other_project_alone(case, tmp_path):
    inputs = shared("cases", "inputs")
    for layer in (inputs / "base", case["folder"]):
        for path in layer.rglob("*"):
            if path.is_file():
                target = tmp_path / path.relative_to(layer)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)
    for name in case["delete"]:
        (tmp_path / name).unlink()

    computed, key = Computed(tmp_path, is_reviewed=True), ("A", case["year"])
    if key in computed.held:
        assert "held" in case["expect"]
        assert "A" in {error["project_id"] for error in computed.errors}
    elif "queued" in case["expect"]:
        assert {row["year"] for row in computed.rows("review_queue", project_id="A")} & {
            key[1],
            None,
        }
    else:
        assert ("right" in case["expect"], computed.errors) == (True, [])
        assert computed.er[key] == pytest.approx(case["right_er_tco2e"], abs=1e-4)
    if not (case["folder"] / "project_id=B").exists():
        base = computed_once(inputs / "base")
        assert computed.rows("emission_reductions", project_id="B") == base.rows(
            "emission_reductions", project_id="B"
        )


def test_the_base_of_the_cases_has_nothing_to_review():
    assert Computed(shared("cases", "inputs", "base"), is_reviewed=True).rows("review_queue") == []
