"""Finds the figures that are possible but surprising, and remembers them from night to night.

`queue.py` calls the steps in turn:
1. `measures/` works out ratios, such as fuel per tonne made, by year and by month.
2. `checks/` compares those and the records with all else that is known. Each check gives doubts.
3. `memory` keeps the earlier items whose figures have not changed, and picks out the new doubts.
4. `merging` makes one item of each cause's new doubts, and gives it its id.
5. `decisions` applies what reviewers have decided, and `readiness` what that means for periods.
"""
