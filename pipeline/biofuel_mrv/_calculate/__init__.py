"""Evaluates the rules for a whole portfolio with Polars. No equation is written here.

1. `frames` joins the records into one frame for each grain, with `meters`, `spans` and
   `price_lists`.
2. `evaluator` turns each rule into Polars expressions on those frames.
3. `calculate` lays the values out as relations, with `relations`, `allocations` and `periods`.
   `findings` reports what only the results show, and `drift` compares them with the seals.
"""
