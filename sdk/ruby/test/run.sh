#!/bin/sh
# Usage: run.sh BUILD_DIR
set -eu
build=$(realpath "$1")
cd "$(dirname "$0")/../../.."
cp -r --parents docs/openapi.json sdk/generate sdk/ruby "$build"
cd "$build/sdk/ruby"
gem build --silent berth.gemspec --output "$build/berth.gem"
gem install --silent --local --no-document --install-dir "$build/gems" "$build/berth.gem"
# RBS checks each call of the scenario against the gem's signatures.
export GEM_PATH="$build/gems:" RBS_TEST_TARGET='Berth::*' RBS_TEST_OPT="-I $(echo "$build"/gems/gems/berth-*/sig)"
RBS_TEST_LOGLEVEL=error ruby -r rbs/test/setup test/scenario.rb
