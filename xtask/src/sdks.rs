//! The SDKs, the examples and MCP: linted, built, and run against a real server.

use crate::tools::{self, Need, command, npm_install, require, target_dir};

/// Each line has a program or a file, and the Debian package that has it.
const DEBIAN_PACKAGES: &str = include_str!("../../sdk/test/debian-packages.txt");
const FOR_BROWSER_AND_EXAMPLES: [Need; 2] = [("chromium", "chromium"), ("jq", "jq")];

pub fn install() -> anyhow::Result<()> {
    let needs: Vec<Need> = DEBIAN_PACKAGES.lines().filter_map(|line| line.split_once(' ')).collect();
    require(&[&needs[..], &FOR_BROWSER_AND_EXAMPLES].concat())?;
    npm_install("sdk/typescript")
}

/// The server must be built, and the counterparts of its own tests installed.
pub fn test() -> anyhow::Result<()> {
    install()?;
    let target = target_dir()?;
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let path =
        std::env::join_paths([target.join("tmp/python/bin")].into_iter().chain(std::env::split_paths(&inherited)))?;
    let run = |line| tools::run(command(line).env("PATH", &path).env("BERTH_BIN", target.join("debug/berth")));
    run("python3 -B sdk/test/run.py --lint")?;
    run("python3 -B sdk/test/run.py")
}
