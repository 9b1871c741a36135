use std::fmt;

use berth_protocol::Code;
use berth_protocol::api::Challenge;

pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed.
#[derive(Clone, Debug)]
pub enum Error {
    /// Berth said no.
    Refused { code: Code, detail: String },
    /// A sign-in is half done. Answer this with another.
    Challenged(Box<Challenge>),
    /// Berth could not be reached, or something else answered.
    Transport(String),
}

impl Error {
    /// The code of a refusal.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            Self::Challenged(_) => Some(Code::SecondFactorRequired),
            Self::Transport(_) => None,
        }
    }

    /// Whether the same call may work later.
    pub fn is_transient(&self) -> bool {
        self.code().is_none_or(|code| matches!(code.status(), 429 | 500..) && code != Code::StorageExceeded)
    }

    /// Keeps the innermost cause, which is the one that says what happened.
    pub(crate) fn transport(error: impl std::error::Error) -> Self {
        let causes = std::iter::successors(error.source(), |cause| (*cause).source());
        Self::Transport(causes.last().map_or(error.to_string(), ToString::to_string))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { detail, .. } => f.write_str(detail),
            Self::Challenged(_) => f.write_str("This sign-in needs a second factor."),
            Self::Transport(cause) => write!(f, "The server cannot be reached: {cause}."),
        }
    }
}

impl std::error::Error for Error {}
