#!/bin/sh
# Packages the three crates, unpacks them, and runs the scenario from what the packages hold.
set -eu
build=$1
cd -P "$(dirname "$0")/../../.."
# Dependencies that the workspace has built with the same features are not built again.
target=${CARGO_TARGET_DIR:-$PWD/target}
crates="berth-protocol berth-carrier berth-client"

# shellcheck disable=SC2046,SC2086 # each is one word
cargo package --quiet --offline --allow-dirty --no-verify --exclude-lockfile --target-dir "$build" $(printf -- '-p %s ' $crates)
printf '[workspace]\nmembers = ["berth-client"]\nresolver = "3"\n[profile.dev]\ndebug = false\n[patch.crates-io]\n' >"$build/Cargo.toml"
for crate in $crates; do
    mkdir "$build/$crate"
    # A package's files all have one old date, by which cargo would take them as unchanged.
    tar -xzmf "$build/package/$crate"-*.crate -C "$build/$crate" --strip-components 1
    [ "$crate" = berth-client ] || echo "$crate = { path = \"$crate\" }" >>"$build/Cargo.toml"
done
cp Cargo.lock "$build"
cargo run --quiet --offline --manifest-path "$build/Cargo.toml" --target-dir "$target" --example scenario
