"""The Python side of the R package: a request in JSON comes in, a serialized R list goes out."""

import inspect
import io
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from asymdif import _api, mirt, plot
from asymdif._base.arguments import one_of
from asymdif._base.errors import InputError
from asymdif._base.files import replacing
from asymdif._base.version import __version__
from asymdif._comparison import compare
from asymdif._fit import Fit
from asymdif._r.requests import decode
from asymdif._r_objects.objects import r_object
from asymdif._r_objects.serialization import serialize
from asymdif._reading import read_responses
from asymdif._reading.roles import pick_among
from asymdif._responses.coding import is_ordered
from asymdif._simulation import simulate
from asymdif._study import study
from asymdif._study.result import TABLES
from asymdif.plot._canvas import blank_axes

# Raise it, here and in r_bridge/R/python.R, when one side can no longer read the other.
PROTOCOL = 1
_PLOT_FILES = (".pdf", ".svg", ".eps", ".png", ".tiff")
_SCREEN_DPI, _PRINT_DPI = 200, 300


def answer(request: str | bytes | bytearray) -> bytearray:
    """The value or the error of one call, with its warnings. reticulate makes a bytearray raw."""
    reply: dict[str, Any]
    with warnings.catch_warnings(record=True) as caught, _no_local_imports():
        try:
            reply = {"value": r_object(_call(json.loads(request)))}
        except InputError as error:
            reply = {"error": str(error), "input": True}
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}", "input": False}
    reply["warnings"] = [str(warning.message) for warning in caught]
    return bytearray(serialize(r_object(reply)))


@contextmanager
def _no_local_imports() -> Iterator[None]:
    """reticulate puts the working folder on the path, where a file can hide a library."""
    earlier = sys.path[:]
    sys.path[:] = filter(None, earlier)
    try:
        yield
    finally:
        sys.path[:] = earlier


def _call(request: dict[str, Any]) -> Any:
    if request["protocol"] != PROTOCOL:
        raise InputError(
            f"This R package cannot work with version {__version__} of asymdif for Python. "
            "Install both from the same source."
        )
    arguments = [decode(value) for value in request["arguments"]]
    return _CALLS[request["call"]](*arguments, **(decode(request["options"]) or {}))


def _plot(fit: Fit, kind: str, file: str | None, **options: Any) -> bytes | None:
    """Write the figure to `file`, or else return it as a PNG image."""
    from matplotlib.figure import Figure

    draw = getattr(plot, one_of(kind, "type", plot.__all__))
    try:
        inspect.signature(draw).bind(fit, ax=None, **options)
    except TypeError as error:
        raise InputError(f"The plot {kind!r} cannot be drawn: {error}.") from None
    figure, image = Figure(), io.BytesIO()
    draw(fit, ax=blank_axes(figure), **options)
    if file is None:
        figure.savefig(image, format="png", dpi=_SCREEN_DPI)
        return image.getvalue()
    suffix = one_of(Path(file).suffix.lower(), "The file's ending", _PLOT_FILES)
    with replacing(file) as temporary:
        figure.savefig(temporary, format=suffix[1:], dpi=_PRINT_DPI)
    return None


def _read(path: str, **options: Any) -> dict[str, Any]:
    """R makes the row names itself, since identifiers may repeat."""
    table = read_responses(path, **options)
    return {
        "table": table.reset_index(drop=True),
        "ids": None if isinstance(table.index, pd.RangeIndex) else table.index.to_series(),
        "levels": {
            name: list(own.cat.categories) for name, own in table.items() if is_ordered(own)
        },
        "attrs": json.dumps(table.attrs) if table.attrs else None,
    }


def _study(design: Any, **options: Any) -> dict[str, Any]:
    result = study(design, **options)
    tables = {name: getattr(result, name) for name in (*TABLES, "seconds")}
    return tables | {"summary": str(result.summary())}


_CALLS: dict[str, Callable[..., Any]] = {
    "version": lambda: __version__,
    "audit": _api.audit,
    "fit": _api.fit,
    "read_responses": _read,
    "pick_columns": pick_among,
    "simulate": simulate,
    "study": _study,
    "load": _api.load,
    "compare": lambda fits, names: compare(*fits, names=names),
    "anova": lambda fits: mirt.anova(*fits),
    "side_by_side": mirt.side_by_side,
    "plot": _plot,
    "bootstrap": Fit.bootstrap,
    "class_count_test": Fit.class_count_test,
    "group_tests": Fit.group_tests,
    "item_fit": Fit.item_fit,
    "item_tests": Fit.item_tests,
    "person_fit": Fit.person_fit,
    "plausible_values": Fit.plausible_values,
    "relate": lambda fit, table: fit.relate(table["outcome"]),
    "model": Fit.model,
    "predict": Fit.predict,
    "relabel": Fit.relabel,
    "report": Fit.report,
    "save": Fit.save,
    "validate": Fit.validate,
}
