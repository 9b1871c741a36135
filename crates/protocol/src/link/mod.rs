//! The guest's protocol. Each stream carries one request: an [`Open`], a [`Reply`], then frames as the request says.
//!
//! A guest outlives the server that started it, so these messages only grow. New fields need defaults, unknown
//! fields are ignored, and a guest answers a request that it does not know with [`crate::Code::Unsupported`].

mod files;
mod ports;
mod spool;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

pub use files::*;
pub use ports::*;
use serde::{Deserialize, Serialize};
pub use spool::*;

use crate::api::{Size, SizeRule, TerminalInput, WaitRequest};
use crate::attach::AttachQuery;
use crate::{Fault, Id, RawText};

/// Rises whenever a guest learns something new.
pub const VERSION: u32 = 1;
/// The most terminals that run in one machine.
pub const MAX_TERMINALS: usize = 64;

/// The first frame of a stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Open {
    pub version: u32,
    pub request: Request,
    /// On a host: the Unix user for what the request starts.
    pub user: Option<String>,
    /// On a host: only these users' commands exist for the request.
    pub only_users: Option<Vec<String>>,
    /// An agent sets this, whatever the server sent.
    pub terms: Option<Terms>,
    /// For a dial: the machine is in use for as long as the connection is open.
    #[serde(default)]
    pub keeps_awake: bool,
}

impl From<Request> for Open {
    fn from(request: Request) -> Self {
        Self { version: VERSION, request, user: None, only_users: None, terms: None, keeps_awake: false }
    }
}

/// Whom a process runs as.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct User {
    pub name: String,
    pub uid: u32,
    pub gid: u32,
    pub groups: Vec<u32>,
    pub home: String,
    pub shell: String,
}

/// What a host's owner has laid down for one request.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Terms {
    pub user: User,
    pub max_terminals: Option<usize>,
    pub max_terminals_per_user: Option<usize>,
    pub idle_seconds: Option<u64>,
    pub max_seconds: Option<u64>,
    pub file_root: Option<String>,
    pub max_file_bytes: Option<u64>,
}

/// The guest's first frame.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reply<T> {
    pub version: u32,
    pub result: Result<T, Fault>,
}

impl<T> From<Result<T, Fault>> for Reply<T> {
    fn from(result: Result<T, Fault>) -> Self {
        Self { version: VERSION, result }
    }
}

/// A reply with nothing to say yet. Unlike `null`, it can gain fields.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Done {}

/// What a stream is for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Request {
    /// Replies with a [`Status`], and sends another whenever it changes.
    Watch,
    /// Replies with a [`crate::api::Command`]. Then data and [`crate::api::ToCommand`] in and, unless it is detached,
    /// data, error data and [`crate::api::FromCommand`] out.
    Exec {
        id: Id,
        program: Program,
        timeout_seconds: Option<u64>,
        #[serde(default)]
        tie: Tie,
    },
    /// Replies with a page of the commands that run, or whose end nobody saw.
    Commands,
    Command {
        id: Id,
        request: CommandRequest,
    },
    /// Replies with an [`Activity`].
    Activity,
    /// Says that the network is set up. Then DNS queries come out and answers go in, as data after a tag of 6 bytes.
    Resolve,
    /// Prints a line in every terminal that shows no full-screen program.
    Announce {
        text: String,
    },
    /// Like `Exec`, for one of the commands that a host's owner has named. The agent puts the command in.
    Maintenance {
        id: Id,
        name: String,
    },
    /// Asks every process to end, and replies once they have or after a few seconds. On a host it is for the agent
    /// alone, and ends only terminals, commands and the guest.
    Shutdown,
    File {
        path: RawText,
        request: FileRequest,
    },
    /// Replies with a page of [`crate::api::Port`] and, if asked, sends another whenever it changes.
    Ports {
        is_watching: bool,
    },
    /// Then data both ways, a datagram to a frame, and in each direction any message as its end.
    Dial {
        to: Endpoint,
    },
    /// Replies with [`Listening`]. Then a [`crate::api::TunnelMessage`] for each connection, until the stream closes.
    Listen {
        id: Id,
        at: Endpoint,
    },
    /// Like `Dial`, for a connection that a listener has announced.
    Accept {
        connection: String,
    },
    OpenTerminal {
        id: Id,
        program: Program,
        size: Size,
        options: TerminalOptions,
        /// The `client` of a viewer who must get every byte. The program waits for it to come, and to read.
        paced_by: Option<String>,
    },
    Terminal {
        id: Id,
        request: TerminalRequest,
    },
    /// Replies with a [`SpoolHead`]. Then entries from this offset on as data and [`FromSpool`] out, and [`ToSpool`] in.
    Spool {
        id: Id,
        from: u64,
    },
    #[serde(other)]
    Unknown,
}

impl Request {
    /// How long the request asks the guest to hold back its reply.
    pub fn wait(&self) -> Duration {
        match self {
            Self::Terminal { request: TerminalRequest::Wait(wait), .. } => Duration::from_secs(wait.timeout_seconds()),
            Self::Command { request: CommandRequest::Get { wait_seconds }, .. } => Duration::from_secs(*wait_seconds),
            Self::File {
                request: FileRequest::Move(_) | FileRequest::Copy(_) | FileRequest::Delete { .. }, ..
            } => Duration::from_secs(24 * 3600),
            _ => Duration::ZERO,
        }
    }
}

/// How a command depends on its caller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tie {
    /// Its output is sent, and kept in case the caller goes.
    #[default]
    Loose,
    /// Its output is only kept.
    Detached,
    /// Its output is only sent, and its pipes close when the caller goes, as under sshd.
    Tight,
}

/// What can be asked of one command.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum CommandRequest {
    /// Replies with a [`crate::api::Command`]. Then data, error data and a closing [`Reply`].
    Get {
        wait_seconds: u64,
    },
    Signal {
        number: i32,
    },
    /// Kills it with all that it started, and forgets it.
    Delete,
    #[serde(other)]
    Unknown,
}

/// Whether a machine is in use.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Activity {
    /// Since the last input, output, command or transfer; zero while one of them or a foreground job goes on.
    pub idle_ms: u64,
    /// From the machine's cgroup, where the guest can see it.
    pub memory_kills: u64,
    pub refused_processes: u64,
}

/// What can be asked of one terminal.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum TerminalRequest {
    /// Then the attach protocol, frame for frame, and [`Steer`] in.
    Attach {
        query: AttachQuery,
        seating: Seating,
    },
    /// Ends the recording that runs, and starts this one.
    Record(Record),
    Screen,
    History {
        from_line: Option<u64>,
        limit: u64,
    },
    /// Replies with a [`SnapshotHead`]. Then data, and a closing [`Reply`].
    Snapshot {
        from_line: u64,
    },
    Commands,
    Input {
        input: TerminalInput,
        /// For a recording.
        by: String,
    },
    Wait(WaitRequest),
    Resize(Size),
    Configure(TerminalOptions),
    /// For the foreground job.
    Signal {
        number: i32,
    },
    /// Hangs up, and forgets the screen.
    Close,
    #[serde(other)]
    Unknown,
}

/// What the server, and never the client, says about a viewer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Seating {
    /// For a recording.
    pub name: String,
    /// The viewer gets the screen and what follows, and nothing from before it came, even if it resumes.
    pub hides_history: bool,
    pub is_paused: bool,
}

/// From the server, among a viewer's own messages.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Steer {
    Permit {
        is_read_only: bool,
        is_paused: bool,
    },
    /// Input that was not passed on. It counts as dealt with, or the client would send it again later.
    Refused {
        bytes: usize,
    },
}

/// A program to start.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    /// Empty for the user's shell.
    pub command: Vec<String>,
    /// A line for that shell to run.
    pub script: Option<RawText>,
    pub cwd: Option<String>,
    pub env: BTreeMap<String, String>,
    /// The names in `env` whose values must stay out of recordings.
    #[serde(default)]
    pub secrets: Vec<String>,
    pub record: Option<Record>,
}

impl Program {
    /// Without its arguments, which often hold secrets.
    pub fn name(&self) -> String {
        let of_script = || self.script.as_ref()?.0.split_whitespace().next().filter(|word| !word.contains('='));
        let name = self.command.first().map(String::as_str).or_else(of_script).unwrap_or("shell");
        name.chars().filter(|c| *c != '\0').take(256).collect()
    }

    /// With its arguments, for people to read. Nothing is escaped, since a secret would then go unrecognised.
    pub fn line(&self) -> String {
        let shown = |word: &String| {
            if word.is_empty() || word.contains(char::is_whitespace) { format!("'{word}'") } else { word.clone() }
        };
        Vec::from_iter(self.command.iter().map(shown).chain(self.script.iter().map(RawText::to_string))).join(" ")
    }
}

/// How a terminal treats its viewers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct TerminalOptions {
    pub size_rule: SizeRule,
    pub ends_with_viewer: bool,
}

/// Describes the snapshot that follows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SnapshotHead {
    pub offset: u64,
    pub bytes: u64,
    pub size: Size,
}

/// All that a server needs to know of a guest. It is whole each time, so a missed one does no harm.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    /// Every terminal that the guest holds, with its exit code once it has one.
    pub terminals: BTreeMap<Id, Option<i32>>,
    /// Those that run, or are not yet stored.
    #[serde(default)]
    pub recordings: BTreeSet<Id>,
}
