//! Commands without a terminal.

use std::collections::BTreeMap;

use berth_protocol::api::{Command, ExecRequest, ExecResult, FromCommand, MAX_EXEC_OUTPUT_BYTES, ToCommand};
use berth_protocol::frame::{CHUNK_BYTES, Frame, Kind};
use berth_protocol::link::{Program, Request, Tie};
use berth_protocol::{Fault, Id, IdKind, RawText};
use berth_runtime::link;
use serde_json::json;

use super::MachineRecord;
use crate::access::{Permission, Purpose};
use crate::recordings::Plan;
use crate::{Actor, Control, GuestLink, GuestReader, GuestWriter, Result, new_id};

/// Linux takes no longer argument or variable; a little is left for the guest's own use.
const MAX_WORD_BYTES: usize = 127 << 10;
/// Arguments and environment together.
const MAX_PROGRAM_BYTES: usize = 512 << 10;
const MAX_PATH_BYTES: usize = 4096;
/// What a process ends with when it is killed, for memory or otherwise.
const EXIT_KILLED: i32 = 137;
const MAX_TIMEOUT_SECONDS: u64 = 7 * 24 * 3600;

/// Refuses a path that no file can have.
pub(crate) fn check_path(field: &str, path: &[u8]) -> Result<()> {
    if path.is_empty() || path.len() > MAX_PATH_BYTES || path.contains(&0) {
        return Err(Fault::invalid(format!("`{field}` must be a path of 1 to {MAX_PATH_BYTES} bytes, without a NUL.")));
    }
    Ok(())
}

/// Checks what a request wants to start. No command means the user's shell.
pub(crate) fn program(
    command: Option<Vec<String>>,
    script: Option<RawText>,
    cwd: Option<String>,
    env: Option<BTreeMap<String, String>>,
) -> Result<Program> {
    if command.as_ref().is_some_and(|command| command.first().is_none_or(String::is_empty)) {
        return Err(Fault::invalid("`command` must start with the name of a program."));
    }
    cwd.iter().try_for_each(|cwd| check_path("cwd", cwd.as_bytes()))?;
    let program = Program {
        command: command.unwrap_or_default(),
        script,
        cwd,
        env: env.unwrap_or_default(),
        ..Program::default()
    };
    if program.env.keys().any(|name| name.is_empty() || name.contains('=')) {
        return Err(Fault::invalid("A name in `env` must not be empty or hold '='."));
    }
    let words = || program.command.iter().chain(program.env.iter().flat_map(|(name, value)| [name, value]));
    let is_impossible = |word: &[u8]| word.contains(&0) || word.len() > MAX_WORD_BYTES;
    if words().any(|word| is_impossible(word.as_bytes()))
        || program.script.iter().any(|line| is_impossible(&line.to_bytes()))
    {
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
    /// With a tight tie, it is the user's shell that runs.
    async fn launch(
        &self,
        actor: &Actor,
        reference: &str,
        request: ExecRequest,
        script: Option<RawText>,
        tie: Tie,
    ) -> Result<(MachineRecord, Command, GuestLink)> {
        let program = program((tie != Tie::Tight).then_some(request.command), script, request.cwd, request.env)?;
        let (id, timeout_seconds) = (new_id(IdKind::Command), request.timeout_seconds);
        Fault::check_range("timeout_seconds", timeout_seconds.unwrap_or(1), 1, MAX_TIMEOUT_SECONDS)?;
        let mut record = self.running_machine(actor, reference).await?;
        record.work_as(request.user)?;
        // Arguments and environment often hold secrets.
        let logged = self.record_use(
            actor,
            "command.started",
            &record,
            json!({ "id": id, "program": program.name(), "user": record.unix.chosen }),
        );
        let (mut program, ()) = tokio::try_join!(self.with_environment(&record, program), logged)?;
        let plan = Plan::for_command(actor, &record)?;
        if let Some(plan) = &plan {
            let mut db = self.store.write(actor).await?;
            self.insert_recording(&mut db, plan, Some(&record), None, &program.name()).await?;
            db.commit().await?;
            program.record = Some(plan.record.clone());
        }
        let started = self.connect(&record, Request::Exec { id, program, timeout_seconds, tie }).await;
        let (command, link) = self.follow_start(&record, plan.as_ref(), started).await?;
        Ok((record.into_inner(), command, link))
    }

    /// For a door that learns the command only once its connection is open. Also gives the machine's id.
    pub async fn may_exec(&self, actor: &Actor, reference: &str) -> Result<(Id, Purpose)> {
        let record = self.store.read(actor).find_machine(reference, Permission::TerminalUse).await?;
        Ok((record.machine.id.clone(), Purpose::on(&record, Permission::TerminalUse)))
    }

    /// Starts a command, leaving its standard input to the caller.
    pub async fn start_exec(
        &self,
        actor: &Actor,
        reference: &str,
        request: ExecRequest,
    ) -> Result<(Command, GuestLink)> {
        self.launch(actor, reference, request, None, Tie::Loose).await.map(|(_, command, link)| (command, link))
    }

    /// Starts the user's shell as sshd would: with a script, or to read one.
    pub async fn start_shell(
        &self,
        actor: &Actor,
        reference: &str,
        request: ExecRequest,
        script: Option<RawText>,
    ) -> Result<(Command, GuestLink, Purpose)> {
        let (record, command, link) = self.launch(actor, reference, request, script, Tie::Tight).await?;
        Ok((command, link, Purpose::on(&record, Permission::TerminalUse)))
    }

    /// Starts a command and returns. Its output and status can be fetched later.
    pub async fn start_command(&self, actor: &Actor, reference: &str, mut request: ExecRequest) -> Result<Command> {
        let stdin = request.stdin.take().unwrap_or_default();
        let (_, command, GuestLink { mut reader, writer }) =
            self.launch(actor, reference, request, None, Tie::Detached).await?;
        // The command takes its input in its own time.
        tokio::spawn(async move {
            tokio::select! {
                _ = feed(writer, stdin) => {}
                _ = reader.next() => {}
            }
        });
        Ok(command)
    }

    /// Runs a command to its end. If the caller goes away it runs on, as if detached.
    pub async fn exec(&self, actor: &Actor, reference: &str, mut request: ExecRequest) -> Result<ExecResult> {
        let stdin = request.stdin.take().unwrap_or_default();
        let (record, _, link) = self.launch(actor, reference, request, None, Tie::Loose).await?;
        self.finish_exec(actor, &record, Permission::TerminalUse, link, stdin).await
    }

    pub(crate) async fn finish_exec(
        &self,
        actor: &Actor,
        record: &MachineRecord,
        permission: Permission,
        link: GuestLink,
        stdin: String,
    ) -> Result<ExecResult> {
        let (GuestLink { mut reader, writer }, purpose) = (link, Purpose::on(record, permission));
        let kills_before = self.presence(&record.machine.id).details().usage.memory_kills;
        let mut result = tokio::select! {
            result = self.while_allowed(actor, purpose, collect(&mut reader)) => result?,
            never = async { let _open = feed(writer, stdin).await; std::future::pending().await } => never,
        };
        if result.exit_code == EXIT_KILLED && !result.timed_out {
            result.out_of_memory =
                self.read_counters(&record.machine).await.is_ok_and(|counters| counters.memory_kills > kills_before);
        }
        Ok(result)
    }
}

async fn feed(mut writer: GuestWriter, stdin: String) -> GuestWriter {
    let chunks = stdin.as_bytes().chunks(CHUNK_BYTES).map(|chunk| Frame::data(chunk.to_vec()));
    for frame in chunks.chain([Frame::message(&ToCommand::Eof)]) {
        // A command need not read its input.
        if writer.send(frame).await.is_err() {
            break;
        }
    }
    writer
}

/// A command's two streams, each cut at its limit.
#[derive(Default)]
pub(crate) struct Output {
    streams: [Vec<u8>; 2],
    pub is_cut: bool,
}

impl Output {
    /// What a guest sends after a command's status.
    pub async fn of_command(mut link: GuestLink) -> Result<[String; 2]> {
        let mut output = Self::default();
        while let Some(frame) = link.reader.next_piece().await?.filter(|_| !output.is_cut) {
            output.add(&frame);
        }
        Ok(output.texts())
    }

    pub fn add(&mut self, frame: &Frame) {
        let stream = &mut self.streams[usize::from(frame.kind == Kind::ErrorData)];
        let kept = frame.payload.len().min(MAX_EXEC_OUTPUT_BYTES - stream.len());
        stream.extend_from_slice(&frame.payload[..kept]);
        self.is_cut |= kept < frame.payload.len();
    }

    /// Standard output, then standard error.
    pub fn texts(&self) -> [String; 2] {
        self.streams.each_ref().map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    }
}

async fn collect(reader: &mut GuestReader) -> Result<ExecResult> {
    let mut output = Output::default();
    loop {
        let frame = reader.next().await?;
        if frame.kind != Kind::Message {
            output.add(&frame);
        } else if let FromCommand::Exit { code, timed_out } = link::parse(&frame)? {
            let [stdout, stderr] = output.texts();
            return Ok(ExecResult {
                exit_code: code,
                stdout,
                stderr,
                timed_out,
                truncated: output.is_cut,
                out_of_memory: false,
            });
        }
    }
}
