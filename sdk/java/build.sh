#!/bin/sh
# Builds FOLDER/berth.jar with the JDK alone. Usage: build.sh FOLDER
set -eu
mkdir -p "$1"
build=$(realpath "$1")
cd "$(dirname "$0")"
python3 -B ../generate java "$build/Types.java"
javac --release 17 -encoding UTF-8 -Xlint:all -Werror -d "$build/classes" src/main/java/berth/*.java "$build/Types.java"
jar --create --file "$build/berth.jar" -C "$build/classes" .
