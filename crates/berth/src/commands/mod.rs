//! One file for each command, or for a few that belong together.

pub mod admin;
pub mod agent;
pub mod audit;
pub mod connect;
pub mod cp;
pub mod create;
pub mod credentials;
mod daemon;
pub mod doctor;
pub mod exec;
pub mod fleet;
pub mod forward;
pub mod images;
pub mod jobs;
pub mod join;
pub mod licence;
pub mod life;
pub mod login;
pub mod machines;
pub mod mcp;
pub mod nodes;
pub mod organizations;
pub mod people;
pub mod plans;
pub mod play;
pub mod ports;
pub mod quotas;
pub mod recordings;
pub mod serve;
pub mod shares;
pub mod sharing;
pub mod ssh;
pub mod storage;
mod workplace;

use std::collections::BTreeMap;
use std::process::ExitCode;

use crate::console;
use crate::saved_login::Remote;

/// Commands about one kind of thing on a server.
#[derive(clap::Args)]
pub struct Group<Command: clap::Subcommand> {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub remote: Remote,
}

/// How a list is printed.
#[derive(clap::Args)]
pub struct Listing {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

impl Listing {
    /// `hint` stands in for an empty table.
    fn print<T: serde::Serialize, const COLUMNS: usize>(
        &self,
        items: Vec<T>,
        hint: &str,
        header: [&str; COLUMNS],
        row: impl FnMut(T) -> [String; COLUMNS],
    ) -> anyhow::Result<()> {
        if self.json {
            console::print_json(&items)?;
        } else if items.is_empty() {
            eprintln!("{hint}");
        } else {
            console::table(header, items.into_iter().map(row).collect())?;
        }
        Ok(())
    }
}

async fn holds(client: &berth_client::Client, permission: &str) -> anyhow::Result<bool> {
    Ok(client.me().await?.permissions.iter().any(|held| held == permission))
}

/// One that fails does not spare the rest.
async fn for_each<T>(names: &[String], act: impl AsyncFn(&str) -> berth_client::Result<T>) -> anyhow::Result<()> {
    let mut failures = Vec::new();
    for name in names {
        failures.extend(act(name).await.err().map(|error| format!("{name}: {error}")));
    }
    anyhow::ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

/// Where and with what a remote program starts.
#[derive(clap::Args)]
struct Surroundings {
    /// The folder to start in
    #[arg(long)]
    cwd: Option<String>,
    /// A variable to set; may be repeated
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = variable)]
    env: Vec<(String, String)>,
    /// On a host, the Unix user
    #[arg(long = "as", value_name = "USER")]
    user: Option<String>,
}

impl Surroundings {
    fn env(&self) -> Option<BTreeMap<String, String>> {
        Some(self.env.iter().cloned().collect())
    }
}

fn variable(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("write NAME=VALUE")
}

/// A remote exit code as this program's own.
pub fn exit_with(code: i32) -> ExitCode {
    ExitCode::from(u8::try_from(code).unwrap_or(u8::MAX))
}
