"""Which project-years each error holds."""
