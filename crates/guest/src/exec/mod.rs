//! Commands without a terminal: the ones that this guest holds, and the requests made of them.

mod run;

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::time::Duration;

use berth_protocol::api::{self, MAX_EXEC_OUTPUT_BYTES, Page};
use berth_protocol::frame::{CHUNK_BYTES, Frame, Kind};
use berth_protocol::link::{CommandRequest, Done};
use berth_protocol::{Code, Fault, Id};
use bytes::Bytes;
pub use run::{Order, run};
use rustix::process::{Pid, kill_process_group};
use tokio::sync::watch;

use crate::link::{self, Link, Writer};
use crate::processes::{kill_tree, signal_of};

/// How many commands run at once, and how many that have ended are remembered.
const MAX_RUNNING: usize = 256;
const MAX_ENDED: usize = 256;
/// The output of all commands together. Those that ended first are forgotten to make room.
const MAX_KEPT_BYTES: usize = 64 << 20;

struct Command {
    pid: Pid,
    status: watch::Sender<api::Command>,
    /// Standard output, then standard error.
    output: RefCell<[Vec<u8>; 2]>,
}

impl Command {
    fn has_ended(&self) -> bool {
        self.status.borrow().exit_code.is_some()
    }

    fn signal(&self, number: i32) -> Result<(), Fault> {
        let signal = signal_of(number)?;
        // After its end, the number may be another process's.
        if !self.has_ended() {
            _ = kill_process_group(self.pid, signal);
        }
        Ok(())
    }
}

/// Oldest first.
#[derive(Default)]
pub struct Commands {
    all: RefCell<Vec<Rc<Command>>>,
    kept_bytes: Cell<usize>,
}

impl Commands {
    fn of_users(&self, users: Option<&[String]>) -> Vec<Rc<Command>> {
        let is_theirs = |command: &&Rc<Command>| {
            users.is_none_or(|users| command.status.borrow().user.iter().any(|user| users.contains(user)))
        };
        self.all.borrow().iter().filter(is_theirs).cloned().collect()
    }

    pub fn list(&self, users: Option<&[String]>) -> Page<api::Command> {
        Page::whole(self.of_users(users)).map(|command| command.status.borrow().clone())
    }

    pub fn kill_all(&self) {
        self.all.borrow().iter().filter(|command| !command.has_ended()).for_each(|command| kill_tree(command.pid));
    }

    fn make_room(&self) -> Result<(), Fault> {
        let ended = self.all.borrow().iter().filter(|command| command.has_ended()).count();
        if self.all.borrow().len() - ended >= MAX_RUNNING {
            return Err(Code::LimitReached.because(format!("A machine runs at most {MAX_RUNNING} commands at once.")));
        }
        if ended >= MAX_ENDED {
            self.forget_oldest();
        }
        Ok(())
    }

    fn forget_oldest(&self) -> bool {
        let oldest = self.all.borrow().iter().find(|command| command.has_ended()).cloned();
        oldest.inspect(|command| self.forget(command)).is_some()
    }

    fn forget(&self, command: &Rc<Command>) {
        self.all.borrow_mut().retain(|other| !Rc::ptr_eq(other, command));
        let freed: usize = command.output.take().iter().map(Vec::len).sum();
        self.kept_bytes.update(|kept| kept - freed);
        // Whatever it still prints is not kept.
        command.status.send_modify(|status| status.truncated = true);
    }

    fn keep(&self, command: &Command, frame: &Frame) {
        if command.status.borrow().truncated {
            return;
        }
        while self.kept_bytes.get() + frame.payload.len() > MAX_KEPT_BYTES && self.forget_oldest() {}
        let output = &mut command.output.borrow_mut()[usize::from(frame.kind == Kind::ErrorData)];
        let room = (MAX_EXEC_OUTPUT_BYTES - output.len()).min(MAX_KEPT_BYTES - self.kept_bytes.get());
        let kept = frame.payload.len().min(room);
        output.extend_from_slice(&frame.payload[..kept]);
        self.kept_bytes.update(|total| total + kept);
        if kept < frame.payload.len() {
            command.status.send_modify(|status| status.truncated = true);
        }
    }

    /// Answers one request about one command.
    pub async fn serve(
        &self,
        id: &Id,
        users: Option<&[String]>,
        request: CommandRequest,
        mut link: Link,
    ) -> io::Result<()> {
        let command = self.of_users(users).into_iter().find(|command| command.status.borrow().id == *id);
        let Some(command) = command else { return link.writer.refuse(Fault::not_found("command")).await };
        let done = match request {
            CommandRequest::Get { wait_seconds } => {
                let mut status = command.status.subscribe();
                let ended = status.wait_for(|status| status.exit_code.is_some());
                tokio::select! {
                    _ = tokio::time::timeout(Duration::from_secs(wait_seconds), ended) => {}
                    () = link::closed(&mut link.reader) => return Ok(()),
                }
                return report(&command, &mut link.writer).await;
            }
            CommandRequest::Signal { number } => command.signal(number),
            CommandRequest::Delete => {
                if !command.has_ended() {
                    kill_tree(command.pid);
                }
                self.forget(&command);
                Ok(())
            }
            CommandRequest::Unknown => Err(crate::server::too_old()),
        };
        link.writer.reply(done.map(|()| Done {})).await
    }
}

async fn report(command: &Command, writer: &mut Writer) -> io::Result<()> {
    let (status, lengths) = (command.status.borrow().clone(), command.output.borrow().each_ref().map(Vec::len));
    writer.reply(Ok(status)).await?;
    for (stream, kind) in [Kind::Data, Kind::ErrorData].into_iter().enumerate() {
        for start in (0..lengths[stream]).step_by(CHUNK_BYTES) {
            let range = start..(start + CHUNK_BYTES).min(lengths[stream]);
            let payload = command.output.borrow()[stream].get(range).map(Bytes::copy_from_slice);
            let Some(payload) = payload else { return writer.refuse(Fault::not_found("command")).await };
            writer.send(Frame { kind, payload }).await?;
        }
    }
    writer.reply(Ok(Done {})).await
}
