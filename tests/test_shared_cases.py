"""The reference inputs that each stand for a kind of fault."""

import json
import shutil
from functools import cache

import pytest

from portfolio import ROOT, Computed, shared

INDEX = ROOT.parent / "shared" / "cases" / "inputs" / "cases.json"
# The index groups its cases by number: 8 is unread or missing input, and 10 periods.
GROUPS = (8, 10)
CASES = [c for c in json.loads(INDEX.read_text()) if c["issue"] in GROUPS] if INDEX.exists() else []

computed_once = cache(Computed)


@pytest.mark.parametrize("case", CASES or [None], ids=lambda case: case and case["name"])
def test_a_case_does_as_it_expects_and_leaves_the_other_project_alone(case, tmp_path):
    inputs = shared("cases", "inputs")
    for layer in ("base", case["name"]):
        for path in (inputs / layer).rglob("*"):
            if path.is_file():
                target = tmp_path / path.relative_to(inputs / layer)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)
    for name in case["delete"]:
        (tmp_path / name).unlink()

    computed, key = Computed(tmp_path), ("A", case["year"])
    if key in computed.held:
        assert "held" in case["expect"]
        assert "A" in {error["project_id"] for error in computed.errors}
    else:
        assert ("right" in case["expect"], computed.errors) == (True, [])
        assert computed.er[key] == pytest.approx(case["right_er_tco2e"], abs=1e-4)
    if not (inputs / case["name"] / "project_id=B").exists():
        base = computed_once(inputs / "base")
        assert computed.rows("emission_reductions", project_id="B") == base.rows(
            "emission_reductions", project_id="B"
        )
