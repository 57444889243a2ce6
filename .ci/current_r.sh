#!/usr/bin/env bash
# The R package and rpy2 3.6 on conda-forge's R, which is current and has mirt. It needs micromamba.
#   create FOLDER  installs that R
#   test FOLDER    tests with it, from the repository's root and against the Python on the path
set -euo pipefail
prefix=${2:?Give create or test, and a folder}

if [ "$1" = create ]; then
    # psychotools is not built for this R, and would hold it back.
    exec micromamba create --quiet --yes --prefix "$prefix" --override-channels -c conda-forge \
        'r-base>=4.5' r-mirt r-reticulate r-jsonlite r-png r-testthat r-tibble
fi

PATH=$(dirname "$(command -v python)"):$prefix/bin:$PATH
ASYMDIF_LEFT_OUT=with-psychotools _R_CHECK_FORCE_SUGGESTS_=false bash .ci/r.sh --no-examples

export RPY2_CFFI_MODE=ABI # needs no compiler
python -m pip install --quiet --upgrade --no-cache-dir --target "$prefix/rpy2" 'rpy2>=3.6'
# As a namespace package, it would lose to an installed rpy2 3.5.
touch "$prefix/rpy2/rpy2/__init__.py"
# This R needs a later C++ library than the system's, which NumPy would load first.
LD_PRELOAD=$prefix/lib/libstdc++.so.6 PYTHONPATH=$prefix/rpy2 ASYMDIF_NO_SKIPS=1 \
    python -m pytest --quiet -p no:cacheprovider tests/r/test_rpy2.py
