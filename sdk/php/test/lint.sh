#!/bin/sh
set -eu
cd "$(dirname "$0")/.."
for file in src/*.php test/*.php; do php -l "$file"; done
phpcs -q
