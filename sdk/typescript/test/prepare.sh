# Sourced with a build folder in $1. Enters a copy of the sources there, which has the development tools above it.
here=$(cd "$(dirname "$0")/.." && pwd)
[ -d "$here/node_modules" ] || (cd "$here" && npm ci --ignore-scripts --no-audit --no-fund >&2)
mkdir -p "$1/docs" "$1/sdk/typescript"
ln -s "$here/node_modules" "$1/node_modules"
cp "$here/../../docs/openapi.json" "$1/docs"
tar -C "$here" --exclude node_modules --exclude dist -c . | tar -C "$1/sdk/typescript" -x
cd "$1/sdk/typescript"
PATH=$here/node_modules/.bin:$PATH
