//! Commands without a terminal. Their streams are lossless: a slow reader holds the command back.

use std::io;
use std::time::Duration;

use berth_protocol::api::{FromCommand, ToCommand};
use berth_protocol::frame::{CHUNK_BYTES, Frame, Kind};
use berth_protocol::link::{Done, Program};
use berth_protocol::{Code, Fault};
use bytes::BytesMut;
use futures_util::StreamExt;
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::sync::oneshot;

use crate::link::{Link, Reader, Writer};
use crate::reaper::kill_tree;
use crate::workload::{Task, Workload};

/// How a command ended: its exit code, and whether its time ran out.
type Outcome = (i32, bool);

/// Runs a command and carries its streams. If the server hangs up, the command's pipes close, as under ssh.
pub async fn serve(workload: &Workload, program: Program, timeout: Option<Duration>, link: Link) -> io::Result<()> {
    let Link { reader, mut writer } = link;
    let task = Task::Command { adopts_orphans: timeout.is_some() };
    let (child, pipes) = match workload.spawn_piped(task, program).await {
        Ok(spawned) => spawned,
        Err(fault) => return writer.refuse(fault).await,
    };
    let (report, outcome) = oneshot::channel();
    // A task of its own, so that the time limit holds whatever becomes of the link.
    tokio::task::spawn_local(async move { report.send(supervise(child.pid, child.exit, timeout).await) });
    writer.reply(Ok::<_, Fault>(Done {})).await?;
    tokio::select! {
        () = carry_input(reader, pipes.stdin, child.pid) => Ok(()),
        sent = carry_output(writer, pipes.stdout, pipes.stderr, outcome) => sent,
    }
}

async fn supervise(pid: Pid, mut exit: oneshot::Receiver<i32>, timeout: Option<Duration>) -> Outcome {
    if let Ok(code) = tokio::time::timeout(timeout.unwrap_or(Duration::MAX), &mut exit).await {
        return (code.unwrap_or(-1), false);
    }
    kill_tree(pid);
    (exit.await.unwrap_or(-1), true)
}

async fn carry_input(mut reader: Reader, stdin: pipe::Sender, pid: Pid) {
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
            Ok(ToCommand::Signal { number }) => {
                if let Some(signal) = Signal::from_named_raw(number) {
                    _ = kill_process_group(pid, signal);
                }
            }
            Ok(ToCommand::Unknown) | Err(_) => {}
        }
    }
}

async fn carry_output(
    mut writer: Writer,
    stdout: pipe::Receiver,
    stderr: pipe::Receiver,
    mut outcome: oneshot::Receiver<Outcome>,
) -> io::Result<()> {
    let (mut stdout, mut stderr) = (Stream::new(stdout, Kind::Data), Stream::new(stderr, Kind::ErrorData));
    let outcome = loop {
        tokio::select! {
            Some(frame) = stdout.next() => writer.send(frame).await?,
            Some(frame) = stderr.next() => writer.send(frame).await?,
            outcome = &mut outcome => break outcome,
        }
    };
    for stream in [stdout, stderr] {
        stream.finish(&mut writer).await?;
    }
    let last = outcome.map_or_else(
        |_| FromCommand::Error { code: Code::Internal, detail: "The command's exit was missed.".into() },
        |(code, timed_out)| FromCommand::Exit { code, timed_out },
    );
    writer.send(Frame::message(&last)).await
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

    /// Sends what the command left in the pipe. Children that it left running may write on, into the void.
    async fn finish(mut self, writer: &mut Writer) -> io::Result<()> {
        let mut left = rustix::io::ioctl_fionread(&self.pipe)?;
        while left > 0
            && let Some(frame) = self.next().await
        {
            left = left.saturating_sub(frame.payload.len() as u64);
            writer.send(frame).await?;
        }
        let mut pipe = self.pipe;
        tokio::task::spawn_local(async move { tokio::io::copy(&mut pipe, &mut tokio::io::sink()).await });
        Ok(())
    }
}
