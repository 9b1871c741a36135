//! What comes of a program's output.

/// [`Screen::feed`](crate::Screen::feed) appends to these; the caller drains them.
#[derive(Default, Debug)]
pub struct Output {
    /// For viewers: the input without its queries. It never ends inside a sequence or a character.
    pub stream: Vec<u8>,
    /// For the program: the answers to its queries.
    pub replies: Vec<u8>,
    /// For the terminal's owner.
    pub events: Vec<Event>,
}

/// Something a program said about itself. A `line` is the absolute line of the cursor.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Event {
    /// OSC 52: copy this, given in base64.
    Clipboard(String),
    /// OSC 7: the shell is in this folder.
    Folder(String),
    /// OSC 133;A: a prompt starts.
    Prompt,
    /// OSC 133;C: a command starts to run.
    CommandStarted { text: String, line: u64 },
    /// OSC 133;D: the command ended.
    CommandEnded { exit_code: Option<i32>, line: u64 },
}

/// What viewers get in place of the piece of input that was just applied.
#[must_use]
pub enum Verdict {
    Pass,
    Remove,
    Replace(Vec<u8>),
}

impl Verdict {
    pub fn apply(self, original: &[u8], stream: &mut Vec<u8>) {
        match self {
            Self::Pass => stream.extend_from_slice(original),
            Self::Remove => {}
            Self::Replace(bytes) => stream.extend_from_slice(&bytes),
        }
    }
}

/// `write!` for a byte vector, which cannot fail.
macro_rules! put {
    ($out:expr, $($format:tt)*) => {{
        let _ = std::io::Write::write_fmt($out, format_args!($($format)*));
    }};
}
pub(crate) use put;
