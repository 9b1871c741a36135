#!/bin/sh
set -eu
. "$(dirname "$0")/prepare.sh"
cp sdk/python/hatch_build.py "$here/test/scenario.py" .
venv/bin/python -c 'import sys, hatch_build; print(hatch_build.to_blocking(sys.stdin.read()))' <scenario.py >blocking.py
venv/bin/python -W error scenario.py
venv/bin/python -W error blocking.py
venv/bin/python "$here/test/other_servers.py" --quiet
