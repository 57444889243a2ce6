"""The border with R.

Everything that goes to R is written in R's own serialization format, so `to_r`, `to_rds` and
the R package all get the same object, and no converter of rpy2 or reticulate touches it.
"""

import gzip
from os import PathLike
from typing import Any

from asymdif._base.embedded_r import embedded_r
from asymdif._base.files import replacing
from asymdif._r_objects.objects import r_object
from asymdif._r_objects.serialization import serialize
from asymdif._results.fitted import FitBase


def to_r(fit: FitBase) -> Any:
    with embedded_r() as robjects:
        stream = robjects.vectors.ByteVector(serialize(r_object(fit)))
        return robjects.baseenv["unserialize"](stream)


def to_rds(fit: FitBase, path: str | PathLike[str]) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(serialize(r_object(fit)), compresslevel=6, mtime=0))
