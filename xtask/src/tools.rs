//! Finding, installing and running other programs.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use rustix::process::{Pid, Signal, geteuid, kill_process};

/// A program or a file, and the Debian package that has it.
pub type Need = (&'static str, &'static str);

pub fn find(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    // Debian keeps daemons and PostgreSQL's tools off most people's PATH.
    let postgres = std::fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten()
        .map(|version| version.path().join("bin"));
    let folders = postgres.chain(std::env::split_paths(&path)).chain(["/usr/sbin".into()]);
    folders
        .map(|folder| folder.join(program))
        .find(|file| file.is_file() || (program.starts_with('/') && file.exists()))
}

/// Installs what is missing where that is possible, and names it otherwise.
pub fn require(needs: &[Need]) -> anyhow::Result<()> {
    let missing: Vec<_> =
        needs.iter().filter(|(program, _)| find(program).is_none()).map(|(_, package)| *package).collect();
    if missing.is_empty() {
        return Ok(());
    }
    if !geteuid().is_root() || find("apt-get").is_none() {
        bail!("some programs are missing. On Debian: sudo apt-get install {}", missing.join(" "));
    }
    run(&mut command("apt-get update -qq"))?;
    run(command("apt-get install -y -qq --no-install-recommends")
        .args(missing)
        .env("DEBIAN_FRONTEND", "noninteractive"))
}

/// Installs a folder's npm packages, unless they are those of its lockfile already.
pub fn npm_install(folder: &str) -> anyhow::Result<()> {
    ensure!(find("npm").is_some(), "Node.js 20.19 or later is missing, with npm");
    let (lockfile, installed) = (
        std::fs::read(Path::new(folder).join("package-lock.json"))?,
        Path::new(folder).join("node_modules/.installed"),
    );
    if std::fs::read(&installed).ok().as_ref() != Some(&lockfile) {
        run(command("npm ci --ignore-scripts --no-audit --no-fund").current_dir(folder))?;
        std::fs::write(installed, lockfile)?;
    }
    Ok(())
}

/// Installs Python packages into an environment of the tests' own, unless they are there already.
/// Gives the folder of its programs.
pub fn pip_install(environment: &str, packages: &str) -> anyhow::Result<PathBuf> {
    let folder = target_dir()?.join("tmp").join(environment);
    if std::fs::read_to_string(folder.join(".installed")).ok().as_deref() != Some(packages) {
        require(&[("/usr/share/doc/python3-venv", "python3-venv")])?;
        run(command("/usr/bin/python3 -m venv --clear").arg(&folder))?;
        run(Command::new(folder.join("bin/pip")).args(["install", "--quiet"]).args(packages.split_whitespace()))?;
        std::fs::write(folder.join(".installed"), packages)?;
    }
    Ok(folder.join("bin"))
}

/// A command from words that hold no spaces.
pub fn command(line: &str) -> Command {
    let mut words = line.split(' ');
    let program = words.next().unwrap_or_default();
    let mut command = Command::new(find(program).unwrap_or(program.into()));
    command.args(words);
    // Build scripts watch some of the variables that `cargo run` has set, and would run again.
    let is_from_cargo_run = |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_from_cargo_run)) {
        command.env_remove(name);
    }
    command
}

pub fn run(command: &mut Command) -> anyhow::Result<()> {
    let shown = format!("{:?} {:?}", command.get_program(), command.get_args().collect::<Vec<_>>());
    let status = command.status().with_context(|| format!("cannot run {shown}"))?;
    ensure!(status.success(), "{shown} failed with {status}");
    Ok(())
}

/// Cargo's output folder.
pub fn target_dir() -> anyhow::Result<PathBuf> {
    Ok(std::env::current_exe()?.ancestors().nth(2).context("xtask is not in a target folder")?.into())
}

/// A port that was free a moment ago.
pub fn free_port() -> anyhow::Result<u16> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.port())
}

/// A child that is ended on drop.
pub struct Daemon(pub Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        _ = kill_process(Pid::from_child(&self.0), Signal::TERM);
        _ = self.0.wait();
    }
}

/// Waits for a program to get ready.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) -> anyhow::Result<()> {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        ensure!(Instant::now() < deadline, "never true: {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}
