#!/usr/bin/env bash
# R CMD check on r_bridge, with its tests and examples, against the Python on the path.
# Run it from the repository's root. Any error or warning fails, and so does a skipped test.
# Arguments go to R CMD check.
set -euo pipefail

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

RETICULATE_PYTHON=$(python -c 'import sys, asymdif; print(sys.executable)')
export RETICULATE_PYTHON ASYMDIF_REQUIRE_PYTHON=true PYTHONDONTWRITEBYTECODE=1
export ASYMDIF_LEFT_OUT=${ASYMDIF_LEFT_OUT:-with-mirt}
# R CMD check would otherwise look up its dependencies in a package repository.
mkdir -p "$work/repository/src/contrib"
touch "$work/repository/src/contrib/PACKAGES"
echo "options(repos = c(CRAN = 'file://$work/repository'))" >"$work/Rprofile"
export R_PROFILE_USER=$work/Rprofile

cd "$work"
R CMD build "$root/r_bridge"
status=0
R CMD check --no-manual "$@" asymdif_*.tar.gz || status=$?
cat asymdif.Rcheck/tests/testthat.Rout* | sed -n '/^> test_check/,$p'
if grep -Eq '^Status:.*(ERROR|WARNING)' asymdif.Rcheck/00check.log; then exit 1; fi
grep -Eq 'FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]' asymdif.Rcheck/tests/testthat.Rout
exit "$status"
