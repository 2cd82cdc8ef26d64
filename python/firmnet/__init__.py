"""Runs ensembles of firm-network economies, and says what became of each."""

from functools import partial
from typing import Any

from ._engine import InputError, core
from .ensemble import Ensemble
from .inputs import Table
from .model import Model
from .plots import plot_ranking, plot_spectrum
from .result import Findings, Result, load
from .studies import Equilibrium, basins, equilibrium, experiments, inspect, rank, run, stability, study
from .studies import findings as _findings

__version__: str = core.ABOUT["version"]
__all__ = [
    "Ensemble",
    "Equilibrium",
    "Findings",
    "InputError",
    "Model",
    "Result",
    "Table",
    "basins",
    "equilibrium",
    "experiments",
    "inspect",
    "load",
    "plot_ranking",
    "plot_spectrum",
    "rank",
    "run",
    "stability",
    "study",
]


def __getattr__(name: str) -> Any:
    """A study that has no function of its own here gets one that returns its `Findings`."""
    if name in core.ABOUT["studies"]:
        return partial(_findings, name)
    raise AttributeError(f"module 'firmnet' has no attribute '{name}'")
