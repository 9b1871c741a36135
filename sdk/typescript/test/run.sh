#!/bin/sh
set -eu
. "$(dirname "$0")/prepare.sh"
npm pack --silent --pack-destination "$1"
mkdir "$1/app"
cp test/*.ts test/*.mjs "$1/app"
cd "$1/app"
echo '{"type": "module"}' >package.json
npm install --silent --no-audit --no-fund --prefer-offline "$1"/berth-*.tgz
# The package's declarations must do without Node's.
echo '{"compilerOptions": {"strict": true, "target": "ES2022", "module": "NodeNext", "types": []}}' >tsconfig.json
tsc
node --input-type module --eval 'import { run } from "./scenario.js"; await run({}, console.log)'
node chromium.mjs
node --test-reporter spec other-servers.mjs
