//! One file for each command, or for a few that belong together.

pub mod accounts;
pub mod admin;
pub mod agent;
pub mod api;
pub mod audit;
pub mod backup;
pub mod batches;
pub mod catalog;
pub mod completions;
pub mod connect;
pub mod contexts;
pub mod cp;
pub mod create;
pub mod credentials;
mod daemon;
pub mod dashboard;
pub mod doctor;
pub mod embed_keys;
pub mod events;
pub mod exec;
pub mod fleet;
pub mod forward;
pub mod images;
pub mod jobs;
pub mod join;
pub mod licence;
pub mod life;
pub mod limit_policies;
pub mod login;
pub mod machines;
pub mod man;
pub mod mcp;
pub mod monitoring;
pub mod nodes;
pub mod notifications;
pub mod organizations;
pub mod people;
pub mod plans;
pub mod play;
pub mod plugins;
pub mod ports;
pub mod preferences;
mod profiles;
pub mod providers;
pub mod quotas;
pub mod recording_policies;
pub mod recordings;
pub mod run;
pub mod schedules;
pub mod search;
pub mod serve;
pub mod settings;
pub mod setup;
pub mod shares;
pub mod sharing;
pub mod snippets;
pub mod ssh;
pub mod storage;
pub mod templates;
pub mod terminals;
pub mod webhooks;
mod workplace;

use std::collections::BTreeMap;

use berth_protocol::{Fault, Id};
use serde::Serialize;

use crate::exit::Failures;
use crate::output;
use crate::remote::Remote;

/// Commands about one kind of thing on a server.
#[derive(clap::Args)]
pub struct Group<Command: clap::Subcommand> {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub remote: Remote,
}

async fn holds(client: &berth_client::Client, permission: &str) -> anyhow::Result<bool> {
    Ok(client.me().await?.permissions.iter().any(|held| held == permission))
}

/// One that fails does not spare the rest. Scripts get what the others gave.
async fn for_each<T: Serialize, E: Into<anyhow::Error>>(
    names: &[impl AsRef<str>],
    act: impl AsyncFn(&str) -> Result<T, E>,
) -> anyhow::Result<()> {
    let (mut results, mut failures) = (Vec::new(), Vec::new());
    for name in names.iter().map(AsRef::as_ref) {
        match act(name).await {
            Ok(result) => results.extend(Some(serde_json::to_value(result)?).filter(|result| !result.is_null())),
            Err(error) => failures.push(error.into().context(name.to_owned())),
        }
    }
    if !results.is_empty() {
        output::done(results)?;
    }
    anyhow::ensure!(failures.is_empty(), Failures(failures));
    Ok(())
}

/// The one with this id or name, for routes that take only ids.
fn find<T>(all: Vec<T>, wanted: &str, keys: impl Fn(&T) -> (&Id, &String)) -> anyhow::Result<Option<T>> {
    let mut found = all.into_iter().filter(|item| keys(item).0.as_str() == wanted || keys(item).1 == wanted);
    let first = found.next();
    anyhow::ensure!(found.next().is_none(), Fault::invalid(format!("Several are named {wanted:?}. Give the id.")));
    Ok(first)
}

/// Changes a field whose flag was given.
fn set<T>(field: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *field = value;
    }
}

/// Where and with what a remote program starts.
#[derive(clap::Args)]
pub struct Surroundings {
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
