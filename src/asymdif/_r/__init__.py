"""The border with R.

Everything that goes to R is written in R's own serialization format, so `to_r`, `to_rds` and
the R package all get the same object, and no converter of rpy2 or reticulate touches it.
"""

import gzip
from os import PathLike
from typing import Any

from asymdif._files import replacing
from asymdif._r.embedded import embedded_r
from asymdif._r.objects import r_object
from asymdif._r.serialization import serialize
from asymdif._results.fit import Fit


def to_r(fit: Fit) -> Any:
    with embedded_r() as robjects:
        stream = robjects.vectors.ByteVector(serialize(r_object(fit)))
        return robjects.baseenv["unserialize"](stream)


def to_rds(fit: Fit, path: str | PathLike[str]) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(serialize(r_object(fit)), compresslevel=6, mtime=0))
