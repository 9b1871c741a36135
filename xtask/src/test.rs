//! Every check, from the cheapest on.

use std::time::Instant;

use anyhow::ensure;

use crate::postgres::Postgres;
use crate::tools::{self, Need, command, npm_install, require, target_dir};

type Stage = fn() -> anyhow::Result<()>;

const STAGES: [(&str, Stage); 4] = [("lint", lint), ("rust", rust), ("postgres", postgres), ("browser", browser)];
/// Sandboxes of the `host` image have the computer's programs, so what tests run inside is needed outside.
const IN_SANDBOXES: [Need; 8] = [
    ("fish", "fish"),
    ("perl", "perl"),
    ("strace", "strace"),
    ("tmux", "tmux"),
    ("top", "procps"),
    ("update-ca-certificates", "ca-certificates"),
    ("vim", "vim"),
    ("zsh", "zsh"),
];
/// One selection of packages for all stages, so that cargo picks the same features and builds once.
const CARGO_TEST: &str = "cargo test --workspace --locked";

pub fn run(names: &[String]) -> anyhow::Result<()> {
    for (name, stage) in crate::chosen(&STAGES, names)? {
        let started = Instant::now();
        eprintln!("==> {name}");
        stage()?;
        eprintln!("==> {name} passed in {} s", started.elapsed().as_secs());
    }
    Ok(())
}

fn lint() -> anyhow::Result<()> {
    // The fuzz targets' library is C++.
    require(&[("c++", "g++")])?;
    npm_install("web")?;
    tools::run(&mut command("cargo fmt --all --check"))?;
    tools::run(command("npm run lint").current_dir("web"))?;
    tools::run(command("npm run check").current_dir("web"))?;
    let committed = std::fs::read("web/src/api/schema.d.ts")?;
    tools::run(command("npm run generate").current_dir("web"))?;
    ensure!(
        std::fs::read("web/src/api/schema.d.ts")? == committed,
        "the web app's API types were stale; commit the new ones"
    );
    tools::run(&mut command("cargo clippy --workspace --all-targets --locked -- -D warnings"))
}

fn rust() -> anyhow::Result<()> {
    require(&IN_SANDBOXES)?;
    npm_install("crates/screen/tests/xterm")?;
    tools::run(command(CARGO_TEST).env_remove("BERTH_TEST_POSTGRES"))
}

fn postgres() -> anyhow::Result<()> {
    require(&IN_SANDBOXES)?;
    require(&[("initdb", "postgresql")])?;
    let postgres = Postgres::start()?;
    tools::run(command(CARGO_TEST).args(["--test", "suite"]).env("BERTH_TEST_POSTGRES", &postgres.url))
}

fn browser() -> anyhow::Result<()> {
    require(&IN_SANDBOXES)?;
    require(&[("chromium", "chromium"), ("nginx", "nginx-light")])?;
    npm_install("web")?;
    tools::run(command(CARGO_TEST).args(["--test", "suite", "--no-run"]))?;
    tools::run(command("npm test").current_dir("web").env("BERTH_BIN", target_dir()?.join("debug/berth")))
}
