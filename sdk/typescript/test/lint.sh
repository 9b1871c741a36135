#!/bin/sh
set -eu
. "$(dirname "$0")/prepare.sh"
prettier --check .
npm run --silent generate
tsc --noEmit
eslint .
