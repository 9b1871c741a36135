#!/bin/sh
# The compiler is the linter. Usage: lint.sh BUILD_DIR
set -eu
build=$(realpath "$1")
cd "$(dirname "$0")/.."
python3 -B ../generate dotnet "$build/Types.cs"
compile() { mcs -langversion:7.2 -warn:4 -warnaserror -r:System.Net.Http -r:System.Runtime.Serialization "$@"; }
compile -target:library -out:"$build/Berth.dll" src/*.cs "$build/Types.cs"
compile -r:"$build/Berth.dll" -out:"$build/Scenario.exe" test/Scenario.cs
