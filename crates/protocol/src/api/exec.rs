//! Commands that run without a terminal.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Code, Id, Time};

/// The most output that is kept of a command, for each of stdout and stderr.
pub const MAX_EXEC_OUTPUT_BYTES: usize = 16 << 20;
/// The first byte of a binary message on the exec socket that carries standard output.
pub const STDOUT_CHANNEL: u8 = 1;
/// The first byte of a binary message on the exec socket that carries standard error.
pub const STDERR_CHANNEL: u8 = 2;

/// Runs a command.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExecRequest {
    /// The program and its arguments. No shell reads them.
    pub command: Vec<String>,
    pub stdin: Option<String>,
    pub cwd: Option<String>,
    pub env: Option<BTreeMap<String, String>>,
    /// After this long the command and all that it started are killed.
    pub timeout_seconds: Option<u64>,
    /// On a host, the Unix user.
    pub user: Option<String>,
}

/// How a command went. Bytes that are not UTF-8 become U+FFFD.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ExecResult {
    /// 128 plus the signal's number if one killed it; 127 or 126 if the program is missing or cannot be run.
    pub exit_code: i32,
    pub stdout: String,
    pub stderr: String,
    pub timed_out: bool,
    /// Output past 16 MiB was dropped.
    pub truncated: bool,
    /// It was killed for passing the machine's memory limit.
    pub out_of_memory: bool,
}

/// A command that runs, or whose end nobody saw.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Command {
    pub id: Id,
    /// The program's name, without its arguments.
    pub program: String,
    /// On a host, the Unix user.
    pub user: Option<String>,
    pub started_at: Time,
    pub ended_at: Option<Time>,
    /// Null while it runs. Once it is set, the output is complete.
    pub exit_code: Option<i32>,
    pub timed_out: bool,
    /// Some output was not kept.
    pub truncated: bool,
}

/// A command with its output so far. Bytes that are not UTF-8 become U+FFFD.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CommandReport {
    #[serde(flatten)]
    pub command: Command,
    pub stdout: String,
    pub stderr: String,
}

/// How long to wait for a command, a set-up or a batch.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CommandQuery {
    /// Replies when it ends or after this long; 3,600 at most.
    pub wait_seconds: Option<u64>,
}

impl CommandQuery {
    const MAX_WAIT_SECONDS: u64 = 3600;

    /// `None` for no wait.
    pub fn patience(&self) -> Result<Option<std::time::Duration>, crate::Fault> {
        let seconds = self.wait_seconds.unwrap_or(0);
        crate::Fault::check_range("wait_seconds", seconds, 0, Self::MAX_WAIT_SECONDS)?;
        Ok((seconds > 0).then(|| std::time::Duration::from_secs(seconds)))
    }
}

/// A signal for a command's process group.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SignalRequest {
    /// As on Linux: 2 interrupts, 15 terminates, 9 kills.
    pub number: i32,
}

/// A text message to a running command. Binary messages are its standard input.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ToCommand {
    /// Standard input ends here.
    Eof,
    /// Sends a signal to the command's process group.
    Signal { number: i32 },
    #[serde(other)]
    Unknown,
}

/// A text message from a running command.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum FromCommand {
    /// Comes first. With this id the command can be fetched, should the socket be lost.
    Started {
        id: Id,
    },
    /// Follows the last output.
    Exit {
        code: i32,
        timed_out: bool,
    },
    Error {
        code: Code,
        detail: String,
    },
    #[serde(other)]
    Unknown,
}
