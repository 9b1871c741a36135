#!/bin/sh
# The compiler is the linter. Usage: lint.sh BUILD_DIR
set -eu
here=$(dirname "$0")
"$here/../build.sh" "$1"
javac -encoding UTF-8 -Xlint:all -Werror -cp "$1/berth.jar" -d "$1/test" "$here/Scenario.java"
