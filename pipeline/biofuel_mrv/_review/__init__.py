"""Finds the figures that are possible but surprising, and would raise the credits if wrong.

1. `measures/` works out ratios, such as fuel per tonne made, by year and by month.
2. `checks/` compares those and the records with all else that is known. Each check raises items.
3. `merging` leaves one item for each cause, and gives it its id.
4. `decisions` applies what reviewers have decided, and `queue` lays out the relations.
"""
