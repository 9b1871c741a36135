#!/bin/sh
# Usage: run.sh BUILD_DIR
set -eu
build=$(realpath "$1")
cd "$(dirname "$0")/.."
python3 -B ../generate go types.go --check
export GOPROXY=off GOFLAGS=-buildvcs=false
# The scenario is a module of its own, so it sees only what a user's would.
(cd test && go build -o "$build/scenario" .)
"$build/scenario"
