#!/bin/sh
set -eu
cd "$(dirname "$0")/.."
export GOPROXY=off
if gofmt -d . | grep . >&2; then exit 1; fi
go vet .
cd test && go vet .
