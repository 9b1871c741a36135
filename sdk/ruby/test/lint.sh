#!/bin/sh
set -eu
cd "$(dirname "$0")/.."
rubocop --cache false --format quiet
