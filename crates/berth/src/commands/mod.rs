//! One file for each command, or for a few that belong together.

pub mod connect;
pub mod doctor;
pub mod exec;
pub mod login;
pub mod machines;
pub mod serve;

use std::collections::BTreeMap;
use std::process::ExitCode;

/// Where and with what a remote program starts.
#[derive(clap::Args)]
struct Surroundings {
    /// The folder to start in
    #[arg(long)]
    cwd: Option<String>,
    /// A variable to set; may be repeated
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = variable)]
    env: Vec<(String, String)>,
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
fn exit_with(code: i32) -> ExitCode {
    ExitCode::from(u8::try_from(code).unwrap_or(u8::MAX))
}
