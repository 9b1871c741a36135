//! Other projects' clients against a real server: Rexec's crate, and schemathesis.

use std::path::PathBuf;
use std::process::Command;

use crate::tools::{self, Need, command, require, target_dir};

/// A network namespace for schemathesis, and the TLS library of Rexec's crate.
const FROM_DEBIAN: [Need; 5] = [
    ("ip", "iproute2"),
    ("unshare", "util-linux"),
    ("openssl", "openssl"),
    ("pkg-config", "pkg-config"),
    ("/usr/include/openssl/ssl.h", "libssl-dev"),
];
const FROM_PYPI: &str = concat!(include_str!("../../compat/requirements.txt"), " ruff mypy types-requests");
const REXEC: &str = "--manifest-path compat/rexec/Cargo.toml";

/// Gives the folder of its Python programs.
pub fn install() -> anyhow::Result<PathBuf> {
    require(&FROM_DEBIAN).and_then(|()| tools::pip_install("compat-python", FROM_PYPI))
}

/// The server must be built. cloudshell-fog's client is among the browser's tests.
pub fn test() -> anyhow::Result<()> {
    let (target, programs) = (target_dir()?, install()?);
    let python = |line: &str| {
        let mut python = Command::new(programs.join("python"));
        python.arg("-B").args(line.split(' ')).env("BERTH_BIN", target.join("debug/berth"));
        tools::run(python.env("MYPYPATH", "sdk/test").env("MYPY_CACHE_DIR", "/dev/null"))
    };
    python("-m ruff check --no-cache compat")?;
    python("-m mypy --strict compat/run.py compat/schema")?;
    tools::run(&mut command(&format!("cargo fmt --check {REXEC}")))?;
    let mut clippy = command(&format!("cargo clippy {REXEC} --all-targets --locked -- -D warnings"));
    tools::run(clippy.env("CARGO_TARGET_DIR", target.join("compat")))?;
    python("compat/run.py rexec")?;
    if !rustix::process::geteuid().is_root() {
        eprintln!("skipped: a network namespace for schemathesis needs root");
        return Ok(());
    }
    python("compat/run.py schema")
}
