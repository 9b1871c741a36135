#!/bin/sh
# Does this binary start on each distribution? Exits with 0 only if it does on all.
set -eu

if [ ! -f "${1:-}" ]; then
  echo "usage: $0 BINARY [IMAGE]..." >&2
  exit 2
fi
binary=$1
shift
[ $# -gt 0 ] || set -- debian ubuntu fedora rocky alpine

for image; do
  shift
  set -- "$@" --image "$image"
done
exec berth run "$@" --copy "$binary" -- "./$(basename "$binary")" --version
