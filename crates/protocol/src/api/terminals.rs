//! Terminals, and what programs can ask of them over plain HTTP.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Fault, Id, Time};

/// The widest screen.
pub const MAX_COLS: u16 = 1000;
/// The tallest screen.
pub const MAX_ROWS: u16 = 500;

/// Opens a terminal. Every field has a default.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateTerminal {
    /// The program and its arguments; the user's shell if left out. A lone `bash`, `zsh` or `fish` gets shell integration.
    pub command: Option<Vec<String>>,
    pub cols: Option<u16>,
    pub rows: Option<u16>,
    /// Records it from its first byte. A policy may do so whatever this says.
    pub record: Option<bool>,
    /// Why it is recorded, where a policy asks for that.
    pub reason: Option<String>,
    /// Up to 100 characters.
    pub name: Option<String>,
    pub cwd: Option<String>,
    pub env: Option<BTreeMap<String, String>>,
    pub size_rule: Option<SizeRule>,
    /// Ends when its last viewer leaves, or a minute after that viewer's link was lost.
    pub ends_with_viewer: Option<bool>,
    /// On a host, the Unix user.
    pub user: Option<String>,
}

/// Changes the fields that are given.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateTerminal {
    pub name: Option<String>,
    pub size_rule: Option<SizeRule>,
    pub ends_with_viewer: Option<bool>,
}

/// Whose window decides the size when several writers are attached. Read-only viewers never do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SizeRule {
    /// The writer who last typed or resized.
    #[default]
    Latest,
    Smallest,
    Largest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TerminalState {
    Running,
    Exited,
}

/// One PTY with its screen and history.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Terminal {
    pub id: Id,
    pub machine_id: Id,
    pub name: String,
    pub state: TerminalState,
    pub exit_code: Option<i32>,
    pub size_rule: SizeRule,
    pub ends_with_viewer: bool,
    /// On a host, the Unix user.
    pub user: Option<String>,
    /// Set while it is being recorded.
    pub recording_id: Option<Id>,
    /// Who opened it, if they came in through a share. It ends when they are removed or the share ends.
    pub attendee_id: Option<Id>,
    pub created_at: Time,
}

/// The size of a screen, in cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Size {
    pub cols: u16,
    pub rows: u16,
}

impl Size {
    /// Refuses a size that no screen can have.
    pub fn checked(self) -> Result<Self, Fault> {
        Fault::check_range("cols", self.cols, 1, MAX_COLS)?;
        Fault::check_range("rows", self.rows, 1, MAX_ROWS)?;
        Ok(self)
    }
}

/// A place on the screen, counted from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Cursor {
    pub row: u16,
    pub col: u16,
}

/// What a terminal shows now.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Screen {
    /// One for each row, without trailing blanks.
    pub lines: Vec<String>,
    pub cursor: Cursor,
    pub cols: u16,
    pub rows: u16,
    pub title: String,
    /// The number of the top row. Lines are numbered from the terminal's start, history included.
    pub first_line: u64,
    /// The shell's folder, if it reports one.
    pub cwd: Option<String>,
    pub exit_code: Option<i32>,
}

/// Which lines to read.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    /// The first line; by default the newest lines are returned.
    pub from_line: Option<u64>,
    /// 1,000 by default, 10,000 at most.
    pub limit: Option<u64>,
}

/// Part of a terminal's history and screen, as text.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct History {
    /// Rows that wrapped are joined.
    pub lines: Vec<String>,
    pub from_line: u64,
    /// Where to go on; null once the cursor's row or the last row with text is included.
    pub next_line: Option<u64>,
}

/// Which part of the history a snapshot holds.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SnapshotQuery {
    /// The first line; all history by default.
    pub from_line: Option<u64>,
}

/// Types into a terminal.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TerminalInput {
    /// Sent as it is: Enter is `\r` and Ctrl-C is `\u0003`.
    pub text: String,
    /// Marks the text as pasted, if the program asked for that.
    pub paste: Option<bool>,
}

/// Waits until one of the given things happens, or the terminal's program exits.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WaitRequest {
    /// A regular expression that a line must match.
    pub pattern: Option<String>,
    /// Where the search starts; the top of the screen by default.
    pub from_line: Option<u64>,
    /// No output for this long.
    pub quiet_ms: Option<u64>,
    /// The command started by the last Enter has ended. Needs shell integration.
    pub command_end: Option<bool>,
    /// 30 by default, 3,600 at most.
    pub timeout_seconds: Option<u64>,
}

impl WaitRequest {
    const DEFAULT_TIMEOUT_SECONDS: u64 = 30;

    pub fn timeout_seconds(&self) -> u64 {
        self.timeout_seconds.unwrap_or(Self::DEFAULT_TIMEOUT_SECONDS)
    }
}

/// What ended a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum WaitReason {
    Pattern,
    Quiet,
    CommandEnd,
    Exit,
    Timeout,
}

/// The end of a wait.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WaitResult {
    pub reason: WaitReason,
    /// The line that matched.
    pub line: Option<String>,
    /// The command that ended.
    pub command: Option<ShellCommand>,
    pub screen: Screen,
}

/// A command that a shell with integration ran.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct ShellCommand {
    /// Counts from 1 in each terminal.
    pub number: u64,
    pub text: String,
    pub cwd: Option<String>,
    pub started_at: Time,
    /// Null while it runs.
    pub duration_ms: Option<u64>,
    pub exit_code: Option<i32>,
    /// The line on which its output starts.
    pub from_line: u64,
    /// The line on which its output ends.
    pub to_line: Option<u64>,
}
