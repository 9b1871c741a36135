#!/bin/sh
# Joins this computer as a host, runs a command on it through the server, and leaves again.
set -eu

: "${BERTH_URL:?Set it to the address of the server}"
[ $# -gt 0 ] || set -- uname -a
name=example-$$
token=$(berth agents join --expires-in 5m --json | jq -er .token)

folder=$(mktemp -d)
# In a variable, the token stays out of the list of processes.
BERTH_TOKEN=$token berth agent --server "$BERTH_URL" --name "$name" --data-dir "$folder" --log warn </dev/null >&2 &
agent=$!

leave() {
  kill "$agent" 2>/dev/null && wait "$agent" || true
  berth agent --uninstall --data-dir "$folder" >&2
}
trap leave EXIT
trap 'exit 130' INT TERM

until berth exec "$name" -- true </dev/null 2>/dev/null; do
  kill -0 "$agent"
  sleep 0.2
done
berth ls >&2
berth exec "$name" -- "$@"
