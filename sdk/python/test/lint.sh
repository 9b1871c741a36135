#!/bin/sh
# Also covers the Python beside the package: the generator, the runner and the examples.
set -eu
. "$(dirname "$0")/prepare.sh"
root=$here/../..
ruff check --no-cache --quiet --config "$root/sdk/ruff.toml" "$root/sdk" "$root/examples"
ruff format --no-cache --quiet --diff --config "$root/sdk/ruff.toml" "$root/sdk" "$root/examples"
check() { mypy --strict --python-executable venv/bin/python "$@"; }
check sdk/python/berth sdk/python/hatch_build.py
check sdk/generate/*.py "$root"/sdk/test/*.py "$root"/examples/*/*.py
