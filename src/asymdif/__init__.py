"""Find biased test items when neither the affected group nor the anchor items are known."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from asymdif._base.errors import InputError
from asymdif._base.version import __version__

if TYPE_CHECKING:
    from asymdif import mirt, plot
    from asymdif._api import audit, fit, load
    from asymdif._comparison import compare
    from asymdif._fit import Fit
    from asymdif._reading import read_responses
    from asymdif._simulation import simulate
    from asymdif._study import study

__all__ = [
    "Fit",
    "InputError",
    "__version__",
    "audit",
    "compare",
    "fit",
    "load",
    "mirt",
    "plot",
    "read_responses",
    "simulate",
    "study",
]

_MODULES = ("mirt", "plot")
_HOMES = {
    "Fit": "_fit",
    "audit": "_api",
    "compare": "_comparison",
    "fit": "_api",
    "load": "_api",
    "read_responses": "_reading",
    "simulate": "_simulation",
    "study": "_study",
}


def __getattr__(name: str) -> Any:
    """Load each part when it is first used, so that the command line starts at once."""
    if name in _MODULES:
        return import_module(f"asymdif.{name}")
    if name in _HOMES:
        return getattr(import_module(f"asymdif.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'asymdif' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
