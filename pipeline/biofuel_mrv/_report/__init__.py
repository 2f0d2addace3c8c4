"""Pages, workbooks and explanations, made from the database alone.

`write` and `explain` are the entry points. Both get a `Project` from `loading`, and calculate its
figures again with `row_evaluator`, which gives the value of every step and checks the stored ones.
"""
