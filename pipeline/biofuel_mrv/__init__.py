"""Emission reductions of biofuel projects, from monitoring files to DuckDB.

The names in `__all__` are the whole public API. Whatever starts with an underscore may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import MrvError

if TYPE_CHECKING:
    from ._apportion import apportion, energy_vs_displacement
    from ._outcome import Outcome
    from ._run import check, run

__version__ = "0.2.0"
__all__ = ["MrvError", "Outcome", "apportion", "check", "energy_vs_displacement", "run"]

_HOMES = {
    "Outcome": "_outcome",
    "apportion": "_apportion",
    "check": "_run",
    "energy_vs_displacement": "_apportion",
    "run": "_run",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `--help` need not wait for Polars.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
