#!/bin/sh
# Usage: run.sh BUILD_DIR
set -eu
build=$(realpath "$1")
cd "$(dirname "$0")/.."
python3 -B ../generate php src/Types.php --check
export COMPOSER_HOME="$build/home" COMPOSER_DISABLE_NETWORK=1 COMPOSER_ALLOW_SUPERUSER=1
composer --quiet archive --format tar --dir "$build" --file berth
cp test/scenario.php "$build"
cd "$build"
mkdir berth
tar -xf berth.tar -C berth
cat > composer.json <<END
{"repositories": [{"type": "path", "url": "berth"}, {"packagist.org": false}], "require": {"berth/berth": "*"}}
END
composer --quiet install
php -d error_reporting=E_ALL scenario.php
