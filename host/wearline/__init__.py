"""Wearline: an odometer for power electronics. The names below are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wearline_edge import __version__

if TYPE_CHECKING:
    from .errors import InputError
    from .lifetime.distributions import Weibull
    from .lifetime.fitting import fit_weibull, weibull_scale_bound
    from .lifetime.monte_carlo import incremental_lives
    from .system.redundancy import fault_tolerant
    from .system.series import series
    from .wear.counting import count_cycles
    from .wear.models import life_model

__all__ = [
    "InputError",
    "Weibull",
    "__version__",
    "count_cycles",
    "fault_tolerant",
    "fit_weibull",
    "incremental_lives",
    "life_model",
    "series",
    "weibull_scale_bound",
]

# Imported on first use: SciPy and numba take a second, which `wearline --help` should not.
_HOMES = {
    "InputError": "errors",
    "Weibull": "lifetime.distributions",
    "count_cycles": "wear.counting",
    "fault_tolerant": "system.redundancy",
    "fit_weibull": "lifetime.fitting",
    "incremental_lives": "lifetime.monte_carlo",
    "life_model": "wear.models",
    "series": "system.series",
    "weibull_scale_bound": "lifetime.fitting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wearline' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
