#!/bin/sh
# Mono cannot build the project file, so this packs what mcs makes. Usage: run.sh BUILD_DIR
set -eu
"$(dirname "$0")/lint.sh" "$1"
cd "$1"
cat > Berth.nuspec <<END
<package>
  <metadata><id>Berth</id><version>0.1.0</version><authors>Berth</authors><description>Berth</description></metadata>
  <files><file src="Berth.dll" target="lib"/></files>
</package>
END
export HOME="$PWD"
nuget pack Berth.nuspec -NonInteractive -NoPackageAnalysis
nuget install Berth -Source "$PWD" -OutputDirectory installed -ExcludeVersion -NoCache -NonInteractive
mv Scenario.exe installed/Berth/lib
mono installed/Berth/lib/Scenario.exe
