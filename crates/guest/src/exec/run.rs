//! Runs one command. While its caller listens, nothing is lost and a slow reader holds it back.

use std::io;
use std::rc::Rc;
use std::time::Duration;

use berth_protocol::api::{self, FromCommand, ToCommand};
use berth_protocol::frame::{CHUNK_BYTES, Frame, Kind};
use berth_protocol::link::{Program, Tie};
use berth_protocol::{Id, Time};
use bytes::BytesMut;
use futures_util::StreamExt;
use rustix::process::Pid;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;

use super::{Command, Commands};
use crate::link::{Link, Reader, Writer};
use crate::processes::kill_tree;
use crate::recording::{Recorder, Spools};
use crate::workload::{Task, Workload};

pub struct Order {
    pub id: Id,
    pub program: Program,
    pub timeout: Option<Duration>,
    pub tie: Tie,
}

/// Returns when the command has ended.
pub async fn run(
    commands: &Commands,
    spools: &Spools,
    workload: &Workload,
    order: Order,
    link: Link,
) -> io::Result<()> {
    let Link { reader, mut writer } = link;
    let status = api::Command {
        id: order.id,
        program: order.program.name(),
        user: workload.host_user(),
        started_at: Time::now(),
        ended_at: None,
        exit_code: None,
        timed_out: false,
        truncated: order.tie == Tie::Tight,
    };
    let task = Task::Command { adopts_orphans: order.timeout.is_some() };
    let spawn = async {
        commands.make_room()?;
        spools.learn_secrets(&order.program);
        let recorder = order.program.record.clone().map(|record| spools.start(record, Rc::default())).transpose()?;
        recorder.iter().for_each(|recorder| recorder.note_launch(&order.program));
        workload.spawn_piped(task, order.program).await.map(|spawned| (spawned, recorder))
    };
    let ((child, pipes), recorder) = match spawn.await {
        Ok(spawned) => spawned,
        Err(fault) => return writer.refuse(fault).await,
    };
    let command =
        Rc::new(Command { pid: child.pid, status: watch::Sender::new(status.clone()), output: <_>::default() });
    commands.all.borrow_mut().push(command.clone());
    // Tasks of their own, so that the time limit and signals act while the output is held back.
    let mut outcome = tokio::task::spawn_local(supervise(child.pid, child.exit, order.timeout));
    let has_replied = writer.reply(Ok(status)).await.is_ok();
    let input = tokio::task::spawn_local(carry_input(reader, pipes.stdin, command.clone()));

    // Dropping the writer of a detached command would end its link before its input has come.
    let mut sink =
        Sink { commands, command: &command, writer, recorder, is_heard: has_replied && order.tie != Tie::Detached };
    let (mut stdout, mut stderr) = (Stream::new(pipes.stdout, Kind::Data), Stream::new(pipes.stderr, Kind::ErrorData));
    if order.tie == Tie::Tight {
        return follow_tightly(sink, [stdout, stderr], input, outcome).await;
    }
    let (code, timed_out) = loop {
        tokio::select! {
            Some(frame) = stdout.next() => sink.output(frame).await,
            Some(frame) = stderr.next() => sink.output(frame).await,
            outcome = &mut outcome => break outcome?,
        }
    };
    for stream in [stdout, stderr] {
        stream.finish(&mut sink).await;
    }
    command.status.send_modify(|status| {
        (status.exit_code, status.timed_out, status.ended_at) = (Some(code), timed_out, Some(Time::now()));
    });
    sink.is_heard &= !input.is_finished();
    sink.exit(code, timed_out).await;
    if sink.is_heard {
        commands.forget(&command);
    }
    input.abort();
    Ok(())
}

/// As under sshd: the output lasts for as long as any child holds it open, and closes when the caller goes.
async fn follow_tightly(
    mut sink: Sink<'_>,
    [mut stdout, mut stderr]: [Stream; 2],
    mut input: JoinHandle<()>,
    outcome: JoinHandle<(i32, bool)>,
) -> io::Result<()> {
    let command = sink.command;
    let pass_on = async {
        let to_their_end = async {
            while sink.is_heard {
                tokio::select! {
                    Some(frame) = stdout.next() => sink.send(frame).await,
                    Some(frame) = stderr.next() => sink.send(frame).await,
                    else => break,
                }
            }
        };
        tokio::select! {
            () = to_their_end => {}
            _ = &mut input => {}
        }
        drop((stdout, stderr));
    };
    let exit = async {
        let ended = outcome.await;
        ended.inspect(|(code, _)| command.status.send_modify(|status| status.exit_code = Some(*code)))
    };
    let (code, timed_out) = tokio::join!(pass_on, exit).1?;
    sink.exit(code, timed_out).await;
    sink.commands.forget(command);
    input.abort();
    Ok(())
}

/// Gives the exit code, and whether the time ran out.
async fn supervise(pid: Pid, mut exit: oneshot::Receiver<i32>, timeout: Option<Duration>) -> (i32, bool) {
    if let Ok(code) = tokio::time::timeout(timeout.unwrap_or(Duration::MAX), &mut exit).await {
        return (code.unwrap_or(-1), false);
    }
    kill_tree(pid);
    (exit.await.unwrap_or(-1), true)
}

/// When the caller goes, standard input ends.
async fn carry_input(mut reader: Reader, stdin: pipe::Sender, command: Rc<Command>) {
    let mut stdin = Some(stdin);
    while let Some(Ok(frame)) = reader.next().await {
        if frame.kind == Kind::Data {
            if let Some(pipe) = &mut stdin
                && pipe.write_all(&frame.payload).await.is_err()
            {
                stdin = None;
            }
            continue;
        }
        match frame.parse() {
            Ok(ToCommand::Eof) => stdin = None,
            Ok(ToCommand::Signal { number }) => _ = command.signal(number),
            Ok(ToCommand::Unknown) | Err(_) => {}
        }
    }
}

/// Where a command's output goes.
struct Sink<'a> {
    commands: &'a Commands,
    command: &'a Rc<Command>,
    writer: Writer,
    recorder: Option<Recorder>,
    is_heard: bool,
}

impl Sink<'_> {
    async fn output(&mut self, frame: Frame) {
        self.commands.keep(self.command, &frame);
        self.send(frame).await;
    }

    async fn exit(&mut self, code: i32, timed_out: bool) {
        self.recorder.take().inspect(|recorder| recorder.finish(code));
        self.send(Frame::message(&FromCommand::Exit { code, timed_out })).await;
    }

    async fn send(&mut self, frame: Frame) {
        if let Some(recorder) = &mut self.recorder {
            recorder.on_plain_output(&frame.payload).await;
        }
        self.is_heard = self.is_heard && self.writer.send(frame).await.is_ok();
    }
}

struct Stream {
    pipe: pipe::Receiver,
    kind: Kind,
    buffer: BytesMut,
}

impl Stream {
    fn new(pipe: pipe::Receiver, kind: Kind) -> Self {
        Self { pipe, kind, buffer: BytesMut::new() }
    }

    async fn next(&mut self) -> Option<Frame> {
        self.buffer.reserve(CHUNK_BYTES);
        let count = self.pipe.read_buf(&mut self.buffer).await.ok()?;
        (count > 0).then(|| Frame { kind: self.kind, payload: self.buffer.split().freeze() })
    }

    /// Passes on what the command left in the pipe. Children that it left running may write on, into the void.
    async fn finish(mut self, sink: &mut Sink<'_>) {
        let mut left = rustix::io::ioctl_fionread(&self.pipe).unwrap_or(0);
        while left > 0
            && let Some(frame) = self.next().await
        {
            left = left.saturating_sub(frame.payload.len() as u64);
            sink.output(frame).await;
        }
        let mut pipe = self.pipe;
        tokio::task::spawn_local(async move { tokio::io::copy(&mut pipe, &mut tokio::io::sink()).await });
    }
}
