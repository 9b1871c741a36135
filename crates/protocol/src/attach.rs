//! The control messages of an attached terminal. `docs/attach.md` explains how they fit together.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::api::{Focus, Hand, Note, Person, Point, ShareRole, ShellCommand, Size};
use crate::{Code, Id};

/// A viewer acknowledges at least this often. The smallest window is several times larger.
pub const ACK_EVERY_BYTES: u64 = 4096;
/// The close code of any socket whose login has ended.
pub const CLOSE_LOGIN_ENDED: u16 = 4001;
/// The close code of a socket whose login goes on, but that may no longer be open.
pub const CLOSE_ACCESS_ENDED: u16 = 4002;
/// The close code of a socket whose share has ended, or whose attendee was removed.
pub const CLOSE_SHARE_ENDED: u16 = 4003;
/// The longest `client` name.
pub const MAX_CLIENT_BYTES: usize = 64;

/// How to attach. A plain client needs none of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AttachQuery {
    /// Resumes the stream here, if the terminal still has it.
    pub offset: Option<u64>,
    /// A random name that the client keeps across reconnects, so that its input is numbered.
    pub client: Option<String>,
    /// How much of this client's input was already acknowledged.
    pub input_offset: Option<u64>,
    /// The client sends `ack` messages, so pings need not stand in for them.
    pub acks: Option<bool>,
    /// The most lines of history in the first snapshot; all by default.
    pub history: Option<u64>,
    /// The viewer can neither type nor resize.
    pub read_only: Option<bool>,
    /// The width of the viewer's window.
    pub cols: Option<u16>,
    /// The height of the viewer's window.
    pub rows: Option<u16>,
    /// The client wants `room` and the messages that keep it current.
    pub presence: Option<bool>,
}

/// A text message from a viewer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum FromViewer {
    /// The viewer's window has this size.
    Resize(Size),
    /// The viewer has drawn this many binary bytes of this connection, snapshots included.
    Ack { bytes: u64 },
    /// Asks the guest for a `pong`.
    Ping { id: u64 },
    /// The viewer's colours, with which the guest answers colour queries.
    Colors { foreground: [u8; 3], background: [u8; 3] },
    /// The viewer is going on purpose. A WebSocket close says the same.
    Leave,
    /// Where the viewer's pointer is; null when it has left the screen.
    Pointer { at: Option<Point> },
    /// Raises a hand, or with null lowers it. A presenter may lower another person's.
    Hand { hand: Option<Hand>, person_id: Option<Id> },
    /// What a presenter looks at, for others to follow; null when they stop leading.
    Lead { focus: Option<Focus> },
    #[serde(other)]
    Unknown,
}

/// A text message to a viewer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ToViewer {
    /// Always first. The client sends its input again from `input_offset`.
    Attached {
        input_offset: u64,
        /// The viewer asked for that, or may only watch.
        #[serde(default)]
        read_only: bool,
    },
    /// The viewer fell behind; a snapshot follows. It lacks the history from about `from_line` on.
    Gap {
        missed_bytes: u64,
        from_line: u64,
    },
    /// The next `bytes` binary bytes redraw the screen; the stream then goes on from `offset`.
    Snapshot {
        offset: u64,
        bytes: u64,
        cols: u16,
        rows: u16,
        /// The terminal holds history that this snapshot leaves out.
        more_history: bool,
    },
    /// The terminal has this size from here on. A resize takes up one offset.
    Resize(Size),
    /// This much of the client's input was accepted, at least 50 ms ago: any prompt echo of it has been sent.
    InputAck {
        offset: u64,
    },
    Pong {
        id: u64,
    },
    /// The program copied this. Only the writer who typed last gets it.
    Clipboard {
        base64: String,
    },
    /// A shell command started or ended.
    Command(ShellCommand),
    /// Recording has started or stopped. A viewer who joins is told if it is on.
    Recording {
        is_on: bool,
    },
    /// What an attendee may do from now on. After a pause comes a snapshot.
    Standing {
        role: ShareRole,
        read_only: bool,
        is_paused: bool,
        is_muted: bool,
    },
    /// All who are here. It comes first, and again if the viewer has missed news; notes must then be read anew.
    Room {
        /// The viewer's own id among them.
        you: Id,
        people: Vec<Person>,
    },
    /// Someone has come, or changed.
    Person(Person),
    Gone {
        person_id: Id,
    },
    /// At most once a second for each person.
    Typing {
        person_id: Id,
    },
    Pointer {
        person_id: Id,
        at: Option<Point>,
    },
    Lead {
        person_id: Id,
        focus: Option<Focus>,
    },
    /// A chat message or annotation is new, or has other reactions.
    Note(Note),
    NoteDeleted {
        id: Id,
    },
    /// Follows the last output.
    Exit {
        code: i32,
    },
    /// The last message was refused, or the connection is about to close for this reason.
    Error {
        code: Code,
        detail: String,
    },
    #[serde(other)]
    Unknown,
}

impl ToViewer {
    /// The others are the server's to say, and a guest that sends one lies.
    pub fn is_about_terminal(&self) -> bool {
        use ToViewer::*;
        !matches!(
            self,
            Standing { .. }
                | Room { .. }
                | Person(_)
                | Gone { .. }
                | Typing { .. }
                | Pointer { .. }
                | Lead { .. }
                | Note(_)
                | NoteDeleted { .. }
        )
    }
}

/// For clients that can only print `recording`.
pub fn recording_notice(is_on: bool) -> &'static str {
    if is_on { "[This terminal is being recorded.]" } else { "[This terminal is no longer being recorded.]" }
}
