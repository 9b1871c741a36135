//! The control messages of an attached terminal. `docs/attach.md` explains how they fit together.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::Code;
use crate::api::{ShellCommand, Size};

/// A viewer acknowledges at least this often. The smallest window is several times larger.
pub const ACK_EVERY_BYTES: u64 = 4096;
/// The close code of any socket whose login has ended.
pub const CLOSE_LOGIN_ENDED: u16 = 4001;
/// The close code of a socket whose login goes on, but that may no longer be open.
pub const CLOSE_ACCESS_ENDED: u16 = 4002;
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
