//! A throwaway PostgreSQL server. It listens on a Unix socket, which tests can reach from any network namespace.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::tools::{command, run};

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

pub struct Postgres {
    pub url: String,
    folder: TempDir,
}

impl Postgres {
    pub fn start() -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        if rustix::process::geteuid().is_root() {
            std::os::unix::fs::chown(&folder, Some(NOBODY), Some(NOBODY))?;
        }
        let path = folder.path().display().to_string();
        let postgres = Self { url: format!("postgres://berth@{}", path.replace('/', "%2F")), folder };
        run(&mut postgres.tool("initdb --username berth --auth trust --encoding UTF8 --locale C --no-sync"))?;
        let options = format!("-h '' -k '{path}' -F -N 300");
        run(postgres.tool("pg_ctl start --wait --log log -o").arg(options))?;
        Ok(postgres)
    }

    fn tool(&self, line: &str) -> Command {
        let mut tool = command(line);
        tool.env("PGDATA", self.folder.path().join("data")).current_dir(&self.folder).stdout(Stdio::null());
        if rustix::process::geteuid().is_root() {
            tool.uid(NOBODY).gid(NOBODY);
        }
        tool
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        _ = run(&mut self.tool("pg_ctl stop --mode immediate"));
    }
}
