//! Commands that run detached, or whose `berth exec` has gone.

use std::io::{self, Write};
use std::process::ExitCode;

use berth_client::Client;
use berth_protocol::api::{Command, CommandQuery};

use crate::exit::exit_with;
use crate::{format, output};

/// Short enough for any proxy.
const WAIT_SECONDS: u64 = 25;

#[derive(clap::Subcommand)]
pub enum Job {
    /// List a machine's commands
    Ls { machine: String },
    /// Print a command's output so far
    Output { machine: String, id: String },
    /// Wait for a command's end, print its output and pass on its exit code
    Wait { machine: String, id: String },
    /// Send a signal, by its number
    Signal { machine: String, id: String, number: i32 },
    /// Kill a command and forget it
    Rm { machine: String, id: String },
}

impl Job {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        match self {
            Self::Ls { machine } => {
                let (commands, hint) =
                    (client.commands(&machine).await?, "No commands. `berth exec --detach` starts one.");
                output::list(commands, hint, ["ID", "PROGRAM", "AGE", "STATUS"], |command: Command| {
                    let status = command.exit_code.map_or("running".into(), |code| format!("exited {code}"));
                    [command.id.to_string(), command.program, format::age(command.started_at), status]
                })?;
            }
            Self::Output { machine, id } => _ = show(client, &machine, &id, None).await?,
            Self::Wait { machine, id } => return show(client, &machine, &id, Some(WAIT_SECONDS)).await.map(exit_with),
            Self::Signal { machine, id, number } => client.signal_command(&machine, &id, number).await?,
            Self::Rm { machine, id } => client.delete_command(&machine, &id).await?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Exactly, as `berth exec` would have.
pub fn pass_on(stdout: &str, stderr: &str) -> anyhow::Result<()> {
    io::stdout().write_all(stdout.as_bytes())?;
    Ok(io::stderr().write_all(stderr.as_bytes())?)
}

async fn show(client: &Client, machine: &str, id: &str, wait_seconds: Option<u64>) -> anyhow::Result<i32> {
    loop {
        let report = client.command(machine, id, &CommandQuery { wait_seconds }).await?;
        if wait_seconds.is_none() || report.command.exit_code.is_some() {
            output::show(&report, |it| pass_on(&it.stdout, &it.stderr))?;
            if report.command.truncated {
                eprintln!("berth: the rest of the output was not kept");
            }
            return Ok(report.command.exit_code.unwrap_or(0));
        }
    }
}
