"""Works out which project-years depend on each error, and so are held. See docs/holds.md.

It takes two steps. `impacts.py` gives each error its *impacts*: the project and the year that it
affects, either of which may be unknown. `held_years.py` then turns each impact into project-years.
An unknown project becomes every candidate project, and an unknown year all of a project's years.
"""
