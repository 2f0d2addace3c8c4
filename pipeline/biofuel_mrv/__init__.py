"""Emission reductions of biofuel projects, from monitoring files to DuckDB.

The names in `__all__` are the whole public API. Any name that starts with an underscore may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._model.errors import MrvError

if TYPE_CHECKING:
    from ._pipeline.apportion import apportion, energy_vs_displacement
    from ._pipeline.checking import check
    from ._pipeline.night import run
    from ._pipeline.outcome import Outcome

__version__ = "0.3.0"
__all__ = ["MrvError", "Outcome", "apportion", "check", "energy_vs_displacement", "run"]

_MODULES = {
    "Outcome": "_pipeline.outcome",
    "apportion": "_pipeline.apportion",
    "check": "_pipeline.checking",
    "energy_vs_displacement": "_pipeline.apportion",
    "run": "_pipeline.night",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `--help` need not wait for Polars.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
