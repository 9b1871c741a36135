//! Exit codes, and how a failure is told.

use std::io;
use std::process::ExitCode;

use berth_client::{Code, Error, ErrorKind};
use berth_protocol::Fault;
use serde_json::json;

use crate::output;

pub const FAILED: u8 = 1;
pub const USAGE: u8 = 2;
/// As `timeout` gives.
pub const TIMED_OUT: u8 = 124;
/// As with ssh, this tells Berth's own failure from the exit code of a remote command.
pub const NOT_RUN: u8 = 255;

pub const EXPLAINED: &str = "Exit codes: 1 failed, 2 wrong flags or values, 3 not signed in or not allowed, 4 not found, \
    5 in conflict with its state, 6 over a limit, 7 unreachable. Commands that pass on a remote program's code give 255 \
    for all of these, and 124 when its time ran out.";

/// A remote exit code as this program's own.
pub fn exit_with(code: i32) -> ExitCode {
    ExitCode::from(u8::try_from(code).unwrap_or(u8::MAX))
}

/// The server's code, or the one that the command line found itself.
fn refusal(error: &anyhow::Error) -> Option<Code> {
    error.downcast_ref::<Error>().and_then(Error::code).or(error.downcast_ref::<Fault>().map(|fault| fault.code))
}

pub fn code_for(error: &anyhow::Error) -> u8 {
    let code = refusal(error);
    match code.map(ErrorKind::from).or(error.downcast_ref().map(Error::kind)) {
        Some(ErrorKind::Invalid) => USAGE,
        Some(ErrorKind::Unauthorized | ErrorKind::Forbidden) => 3,
        Some(ErrorKind::NotFound) => 4,
        Some(ErrorKind::Conflict) => 5,
        Some(ErrorKind::Quota | ErrorKind::RateLimit) => 6,
        Some(ErrorKind::Connection | ErrorKind::Timeout) => 7,
        _ if code == Some(Code::Unavailable) => 7,
        _ => FAILED,
    }
}

/// Several failures told as one, with the first one's exit code.
#[derive(Debug)]
pub struct Failures(pub Vec<anyhow::Error>);

impl std::fmt::Display for Failures {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().map(|error| format!("{error:#}"))).join("\n"))
    }
}

impl std::error::Error for Failures {}

/// Without a code, the error decides.
pub fn fail(prefix: &str, error: &anyhow::Error, code: Option<u8>) -> ExitCode {
    let first = error.downcast_ref().and_then(|Failures(all)| all.first()).unwrap_or(error);
    let is_reader_gone = error.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe);
    if output::is_json() && !is_reader_gone {
        output::note(&output::escaped(&json!({ "code": refusal(first), "detail": format!("{error:#}") }).to_string()));
    } else if !is_reader_gone {
        output::note(&format!("{prefix}{error:#}"));
    }
    ExitCode::from(code.unwrap_or(code_for(first)))
}
