use std::fmt;
use std::time::Duration;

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
    /// The client's timeout ran out. The server may still carry the call out.
    Timeout(Duration),
}

/// The sort of a failure, for those who need not tell every [`Code`] apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    Invalid,
    Unauthorized,
    Forbidden,
    NotFound,
    Conflict,
    Quota,
    RateLimit,
    Server,
    Timeout,
    Connection,
}

impl From<Code> for ErrorKind {
    fn from(code: Code) -> Self {
        match (code, code.status()) {
            (Code::QuotaExceeded | Code::LicenceExceeded | Code::StorageExceeded, _) => Self::Quota,
            (_, 401) => Self::Unauthorized,
            (_, 403) => Self::Forbidden,
            (_, 404 | 410) => Self::NotFound,
            (_, 409 | 412) => Self::Conflict,
            (_, 429) => Self::RateLimit,
            (_, 500..) => Self::Server,
            _ => Self::Invalid,
        }
    }
}

impl Error {
    /// The code of a refusal.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            Self::Challenged(_) => Some(Code::SecondFactorRequired),
            Self::Transport(_) | Self::Timeout(_) => None,
        }
    }

    /// The HTTP status of a refusal.
    pub fn status(&self) -> Option<u16> {
        self.code().map(Code::status)
    }

    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Timeout(_) => ErrorKind::Timeout,
            _ => self.code().map_or(ErrorKind::Connection, Into::into),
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
            Self::Timeout(timeout) => write!(f, "The server did not answer within {timeout:?}."),
        }
    }
}

impl std::error::Error for Error {}
