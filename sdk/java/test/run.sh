#!/bin/sh
# Usage: run.sh BUILD_DIR
set -eu
"$(dirname "$0")/lint.sh" "$1"
java -cp "$1/berth.jar:$1/test" Scenario
