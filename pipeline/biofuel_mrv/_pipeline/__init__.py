"""The Python API. `night` runs the stages in turn, and is the place to start reading."""
