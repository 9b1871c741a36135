//! Commands without a terminal.

use std::collections::BTreeMap;

use berth_protocol::Fault;
use berth_protocol::api::{ExecRequest, ExecResult, FromCommand, MAX_EXEC_OUTPUT_BYTES, ToCommand};
use berth_protocol::frame::{CHUNK_BYTES, Frame, Kind};
use berth_protocol::link::{Done, Program, Request};
use serde_json::json;

use crate::{Actor, Control, GuestLink, GuestReader, Result, link};

/// Linux takes no longer argument or variable; a little is left for the guest's own use.
const MAX_WORD_BYTES: usize = 127 << 10;
/// Arguments and environment together.
const MAX_PROGRAM_BYTES: usize = 512 << 10;
const MAX_PATH_BYTES: usize = 4096;
const MAX_TIMEOUT_SECONDS: u64 = 7 * 24 * 3600;

/// Refuses a path that no file can have.
pub(super) fn check_path(field: &str, path: &str) -> Result<()> {
    if path.is_empty() || path.len() > MAX_PATH_BYTES || path.contains('\0') {
        return Err(Fault::invalid(format!("`{field}` must be a path of 1 to {MAX_PATH_BYTES} bytes, without a NUL.")));
    }
    Ok(())
}

/// Checks what a request wants to start. No command means the user's shell.
pub(crate) fn program(
    command: Option<Vec<String>>,
    cwd: Option<String>,
    env: Option<BTreeMap<String, String>>,
) -> Result<Program> {
    if command.as_ref().is_some_and(|command| command.first().is_none_or(String::is_empty)) {
        return Err(Fault::invalid("`command` must start with the name of a program."));
    }
    cwd.iter().try_for_each(|cwd| check_path("cwd", cwd))?;
    let program = Program { command: command.unwrap_or_default(), cwd, env: env.unwrap_or_default() };
    if program.env.keys().any(|name| name.is_empty() || name.contains('=')) {
        return Err(Fault::invalid("A name in `env` must not be empty or hold '='."));
    }
    let words = || program.command.iter().chain(program.env.iter().flat_map(|(name, value)| [name, value]));
    if words().any(|word| word.contains('\0') || word.len() > MAX_WORD_BYTES) {
        return Err(Fault::invalid(
            "An argument or variable must have no NUL and at most 127 KiB. Pass more in `stdin`.",
        ));
    }
    if words().map(|word| word.len() + 1).sum::<usize>() > MAX_PROGRAM_BYTES {
        return Err(Fault::invalid("`command` and `env` together may have at most 512 KiB."));
    }
    Ok(program)
}

impl Control {
    /// Starts a command, leaving its standard input to the caller.
    pub async fn start_exec(&self, actor: &Actor, reference: &str, request: ExecRequest) -> Result<GuestLink> {
        let program = program(Some(request.command), request.cwd, request.env)?;
        let timeout_seconds = request.timeout_seconds;
        Fault::check_range("timeout_seconds", timeout_seconds.unwrap_or(1), 1, MAX_TIMEOUT_SECONDS)?;
        let record = self.running_machine(actor, reference).await?;
        // Arguments and environment often hold secrets.
        self.record_use(actor, "command.started", &record, json!({ "program": program.command[0] })).await?;
        let (Done {}, link) = self.connect(&record, Request::Exec { program, timeout_seconds }).await?;
        Ok(link)
    }

    /// Runs a command to its end.
    pub async fn exec(&self, actor: &Actor, reference: &str, mut request: ExecRequest) -> Result<ExecResult> {
        let stdin = request.stdin.take().unwrap_or_default();
        let GuestLink { mut reader, mut writer } = self.start_exec(actor, reference, request).await?;
        let feed = async {
            let chunks = stdin.as_bytes().chunks(CHUNK_BYTES).map(|chunk| Frame::data(chunk.to_vec()));
            for frame in chunks.chain([Frame::message(&ToCommand::Eof)]) {
                // A command need not read its input.
                if writer.send(frame).await.is_err() {
                    break;
                }
            }
            std::future::pending().await
        };
        tokio::select! {
            result = collect(&mut reader) => result,
            never = feed => never,
        }
    }
}

async fn collect(reader: &mut GuestReader) -> Result<ExecResult> {
    let (mut stdout, mut stderr, mut truncated) = (Vec::new(), Vec::new(), false);
    loop {
        let frame = reader.next().await?;
        let output = match frame.kind {
            Kind::Data => &mut stdout,
            Kind::ErrorData => &mut stderr,
            Kind::Message => match link::parse(&frame)? {
                FromCommand::Exit { code, timed_out } => {
                    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                    return Ok(ExecResult { exit_code: code, stdout, stderr, timed_out, truncated });
                }
                FromCommand::Error { detail, .. } => return Err(Fault::internal(detail)),
                FromCommand::Unknown => continue,
            },
        };
        let kept = frame.payload.len().min(MAX_EXEC_OUTPUT_BYTES - output.len());
        output.extend_from_slice(&frame.payload[..kept]);
        truncated |= kept < frame.payload.len();
    }
}
