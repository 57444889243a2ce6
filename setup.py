"""Build the compiled core. Set ASYMDIF_CHECKED=1 for a slower build that checks array bounds."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("ASYMDIF_CHECKED") == "1"
kernels = Extension(
    "asymdif._kernels",
    ["ext/kernels.pyx"],
    include_dirs=["ext"],
    depends=sorted(path.as_posix() for path in Path("ext").glob("*.h")),
    extra_compile_args=["/O2"] if sys.platform == "win32" else ["-O3", "-g0"],
)
setup(
    ext_modules=cythonize(
        [kernels],
        build_dir="build/checked" if checked else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
        },
    ),
    # A checked build and a fast one write the same file, so its age says nothing.
    options={"build_ext": {"force": True}},
)
