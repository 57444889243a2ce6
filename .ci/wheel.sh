#!/usr/bin/env bash
# Install asymdif into a fresh environment and run the main job there, by each route given:
#   wheel  built from the sdist and repaired; installed with no compiler and no Cython (the default)
#   clang  the same, built with Clang
#   sdist  the source distribution
#   git    the last commit, by its git+file:// URL
# Run it from the repository's root, with build, auditwheel, cibuildwheel and patchelf at hand.
set -euo pipefail

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH

quietly() { "$@" >"$work/log" 2>&1 || { cat "$work/log"; return 1; }; }

mkdir "$work/source"
git ls-files -z --cached --others --exclude-standard |
    tar --null --ignore-failed-read -T - -cf - | tar -xf - -C "$work/source"
python=$(python -c 'import sys; print(sys.executable)')
cd "$work"

check_identifiers() {
    for target in linux:x86_64 linux:aarch64 macos:x86_64 macos:arm64 windows:AMD64; do
        "$python" -m cibuildwheel source --config-file source/cibuildwheel.toml \
            --platform "${target%:*}" --archs "${target#*:}" --print-build-identifiers >identifiers
        grep -q '^cp311-' identifiers
        xargs <identifiers
    done
}

repaired_wheel() {
    quietly "$python" -m build --outdir "$route/built" source
    quietly "$python" -m auditwheel repair --wheel-dir "$route/repaired" "$route"/built/*.whl
    basename "$route"/repaired/*manylinux*.whl
    # Only the new environment is on the path from here on, so there is no compiler.
    path=$work/$route/venv/bin
    requirement=(--only-binary :all: "$route"/repaired/*manylinux*.whl)
}

for route in "${@:-wheel}"; do
    echo "== $route"
    path=$PATH
    case $route in
    wheel) check_identifiers; repaired_wheel ;;
    clang) CC=clang LDSHARED="clang -shared" repaired_wheel ;;
    sdist)
        quietly "$python" -m build --sdist --outdir sdist/built source
        requirement=(sdist/built/*.tar.gz)
        ;;
    git) requirement=("git+file://$root") ;;
    *) echo "Unknown route '$route': use wheel, clang, sdist or git." >&2; exit 2 ;;
    esac
    "$python" -m venv "$route/venv"
    fresh=(env PATH="$path" "$work/$route/venv/bin/python")
    quietly "${fresh[@]}" -m pip install --no-compile "${requirement[@]}"
    "${fresh[@]}" -c 'from importlib.util import find_spec; assert not find_spec("Cython")'
    "${fresh[@]}" source/.ci/main_job.py
done
