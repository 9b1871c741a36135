//! Terminals: the ones that this guest holds, and the requests made of them.

mod attach;
mod commands;
mod expiry;
mod pace;
mod pty;
mod pump;
mod ring;
mod state;
mod text;
mod viewer;
mod wait;

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use berth_protocol::api::{Page, Size};
use berth_protocol::frame::{CHUNK_BYTES, Frame};
use berth_protocol::link::{Done, MAX_TERMINALS, Program, SnapshotHead, Status, TerminalOptions, TerminalRequest};
use berth_protocol::{Code, Fault, Id};
use bytes::Bytes;
use tokio::sync::watch;

use self::pty::Pty;
pub use self::state::Terminal;
use crate::link::{self, Link, Writer};
use crate::recording::Spools;
use crate::workload::{Task, Workload, cannot_start};

/// How many exited terminals stay readable. Past that, the one that exited first is forgotten.
const MAX_EXITED: usize = 64;
/// How long a program waits for the viewer who is to set its pace.
const PACER_PATIENCE: Duration = Duration::from_secs(30);

/// A terminal is only ever borrowed between awaits, so a snapshot and the stream can neither overlap nor leave a gap.
type Shared = Rc<RefCell<Terminal>>;

/// The guest's terminals.
pub struct Terminals {
    /// Those that have exited stand in the order in which they did.
    all: RefCell<Vec<(Id, Shared)>>,
    status: watch::Sender<Status>,
    spools: Rc<Spools>,
}

impl Terminals {
    pub fn new(status: watch::Sender<Status>, spools: Rc<Spools>) -> Self {
        Self { all: RefCell::default(), status, spools }
    }

    pub async fn open(
        self: &Rc<Self>,
        workload: &Workload,
        id: Id,
        program: Program,
        size: Size,
        options: TerminalOptions,
        paced_by: Option<String>,
    ) -> Result<(), Fault> {
        let size = size.checked()?;
        if self.all.borrow().iter().any(|(taken, _)| *taken == id) {
            return Err(Fault::invalid("A terminal has this id."));
        }
        let (terms, user) = (workload.terms.clone().unwrap_or_default(), workload.host_user());
        self.check_room(
            "This machine",
            None,
            terms.max_terminals.map_or(MAX_TERMINALS, |most| most.min(MAX_TERMINALS)),
        )?;
        terms
            .max_terminals_per_user
            .map_or(Ok(()), |most| self.check_room("One user of this host", user.as_ref(), most))?;
        let pty = Rc::new(Pty::open(size).map_err(cannot_start)?);
        let streams = pty.streams().map_err(cannot_start)?;
        let terminal = Rc::new(RefCell::new(Terminal::new(pty.clone(), size, options)));
        terminal.borrow_mut().user = user;
        terminal.borrow_mut().paced_by = paced_by.map(|client| (client, Instant::now() + PACER_PATIENCE));
        self.spools.learn_secrets(&program);
        program.record.clone().map_or(Ok(()), |record| terminal.borrow_mut().record(&self.spools, record))?;
        terminal.borrow().recorder.iter().for_each(|recorder| recorder.note_launch(&program));
        // It counts toward the limit while it starts.
        self.all.borrow_mut().push((id.clone(), terminal.clone()));
        let child = workload.spawn(Task::Terminal, program, streams).await.inspect_err(|_| _ = self.remove(&id))?;
        self.publish();
        let terminals = self.clone();
        tokio::task::spawn_local(async move {
            tokio::select! {
                biased;
                () = pump::run(&terminal, pty, child) => {}
                never = expiry::enforce(&terminal, &terms) => match never {},
            }
            terminals.retire(&id);
        });
        Ok(())
    }

    fn check_room(&self, who: &str, user: Option<&String>, most: usize) -> Result<(), Fault> {
        let counts =
            |terminal: &Terminal| terminal.exit_code.is_none() && (user.is_none() || terminal.user.as_ref() == user);
        let is_full = self.all.borrow().iter().filter(|(_, terminal)| counts(&terminal.borrow())).count() >= most;
        if is_full {
            Err(Code::LimitReached.because(format!("{who} runs at most {most} terminals. Close one.")))
        } else {
            Ok(())
        }
    }

    pub fn each(&self, change: impl Fn(&mut Terminal)) {
        self.all.borrow().iter().for_each(|(_, terminal)| change(&mut terminal.borrow_mut()));
    }

    /// When one was last in use.
    pub fn active_at(&self) -> Option<Instant> {
        self.all.borrow().iter().map(|(_, terminal)| terminal.borrow().active_at()).max()
    }

    fn get(&self, id: &Id) -> Option<Shared> {
        self.all.borrow().iter().find(|(known, _)| known == id).map(|(_, terminal)| terminal.clone())
    }

    fn remove(&self, id: &Id) -> Option<(Id, Shared)> {
        let removed = self.all.borrow_mut().extract_if(.., |(known, _)| known == id).next();
        self.publish();
        removed
    }

    fn retire(&self, id: &Id) {
        let mut all = self.all.borrow_mut();
        let retired = all.extract_if(.., |(known, _)| known == id).next();
        all.extend(retired.filter(|(_, terminal)| !terminal.borrow().is_closing));
        let has_exited = |(_, terminal): &(Id, Shared)| terminal.borrow().exit_code.is_some();
        if all.iter().filter(|entry| has_exited(entry)).count() > MAX_EXITED {
            all.extract_if(.., |entry| has_exited(entry)).next();
        }
        drop(all);
        self.publish();
    }

    fn publish(&self) {
        let terminals =
            self.all.borrow().iter().map(|(id, terminal)| (id.clone(), terminal.borrow().exit_code)).collect();
        self.status.send_modify(|status| status.terminals = terminals);
    }
}

/// Answers one request about one terminal.
pub async fn serve(terminals: &Terminals, id: &Id, request: TerminalRequest, mut link: Link) -> io::Result<()> {
    let writer = &mut link.writer;
    let Some(terminal) = terminals.get(id) else { return writer.refuse(Fault::not_found("terminal")).await };
    let done = match request {
        TerminalRequest::Attach { query, seating } => return attach::serve(terminal, query, seating, link).await,
        TerminalRequest::Screen => {
            let screen = text::screen(&terminal.borrow());
            return writer.reply(Ok(screen)).await;
        }
        TerminalRequest::History { from_line, limit } => {
            let history = text::history(&terminal.borrow().screen, from_line, limit);
            return writer.reply(Ok(history)).await;
        }
        TerminalRequest::Commands => {
            let commands = Page::whole(terminal.borrow().commands.all());
            return writer.reply(Ok(commands)).await;
        }
        TerminalRequest::Snapshot { from_line } => return send_snapshot(&terminal, from_line, writer).await,
        TerminalRequest::Wait(request) => {
            return tokio::select! {
                result = wait::until(&terminal, request) => writer.reply(result).await,
                () = link::closed(&mut link.reader) => Ok(()),
            };
        }
        TerminalRequest::Input { input, by } => terminal.borrow_mut().type_text(&input, &by),
        TerminalRequest::Record(record) => terminal.borrow_mut().record(&terminals.spools, record),
        TerminalRequest::Resize(size) => size.checked().map(|size| terminal.borrow_mut().resize(size)),
        TerminalRequest::Configure(options) => {
            terminal.borrow_mut().configure(options);
            Ok(())
        }
        TerminalRequest::Signal { number } => terminal.borrow().signal(number),
        TerminalRequest::Close => {
            terminal.borrow_mut().close();
            terminals.remove(id);
            Ok(())
        }
        TerminalRequest::Unknown => Err(crate::server::too_old()),
    };
    writer.reply(done.map(|()| Done {})).await
}

async fn send_snapshot(terminal: &Shared, from_line: u64, writer: &mut Writer) -> io::Result<()> {
    let (head, mut snapshot) = {
        let terminal = terminal.borrow();
        let snapshot = Bytes::from(terminal.screen.snapshot(from_line));
        (SnapshotHead { offset: terminal.ring.end(), bytes: snapshot.len() as u64, size: terminal.size() }, snapshot)
    };
    writer.reply(Ok(head)).await?;
    while !snapshot.is_empty() {
        writer.send(Frame::data(snapshot.split_to(CHUNK_BYTES.min(snapshot.len())))).await?;
    }
    writer.reply(Ok(Done {})).await
}
