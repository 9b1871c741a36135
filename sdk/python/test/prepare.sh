# Sourced with a build folder in $1. Builds the wheel from a copy of the sources, and installs it in $1/venv.
here=$(cd "$(dirname "$0")/.." && pwd)
cd "$1"
mkdir docs sdk
cp "$here/../../docs/openapi.json" docs
cp -r "$here" "$here/../generate" sdk
python3 -m venv --without-pip venv
pip() { python3 -m pip --disable-pip-version-check --quiet "$@"; }
pip wheel --no-deps --wheel-dir dist sdk/python
pip --python venv/bin/python install --no-compile dist/berth-*.whl hatchling
