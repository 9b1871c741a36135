//! Accepts streams and hands each to the code for its request.

use std::io;
use std::os::fd::FromRawFd;
use std::rc::Rc;
use std::time::Duration;

use berth_carrier::{Socket, mux};
use berth_protocol::boot::Boot;
use berth_protocol::frame::Frame;
use berth_protocol::link::{Done, Endpoint, LOCALHOST, Open, Reply, Request, Status};
use berth_protocol::{Code, Fault};
use futures_util::StreamExt;
use rustix::io::{FdFlags, fcntl_setfd};
use tokio::net::UnixListener;
use tokio::sync::{Semaphore, watch};
use tokio::task::spawn_local;

use crate::activity::{self, Work};
use crate::exec::{self, Commands};
use crate::link::{self, Link};
use crate::ports::{self, Ports};
use crate::reaper::Reaper;
use crate::recording::Spools;
use crate::resolver::Resolver;
use crate::terminal::{self, Terminals};
use crate::workload::{Task, Workload};
use crate::{helper, processes, relay};

/// The pause after a failed accept, which is nearly always for want of descriptors.
const ACCEPT_RETRY: Duration = Duration::from_millis(50);
const MAX_HELPERS: usize = 256;
const MAX_TUNNELS: usize = 1024;

struct Guest {
    workload: Workload,
    terminals: Rc<Terminals>,
    commands: Commands,
    spools: Rc<Spools>,
    status: watch::Sender<Status>,
    ports: Ports,
    /// Places for helpers, and for tunnels and listeners.
    places: [Semaphore; 2],
    resolver: Resolver,
    work: Work,
    is_on_host: bool,
}

/// Serves until the sandbox is killed.
pub async fn run(boot: Boot) -> io::Result<()> {
    let listener = match boot.listener_fd {
        // SAFETY: the runtime passed this descriptor for the guest to own, and nothing else here uses it.
        Some(fd) => unsafe { std::os::unix::net::UnixListener::from_raw_fd(fd) },
        None => relay::listen()?,
    };
    fcntl_setfd(&listener, FdFlags::CLOEXEC)?;
    listener.set_nonblocking(true)?;
    let listener = UnixListener::from_std(listener)?;
    let status = watch::Sender::default();
    let spools = Rc::new(Spools::new(status.clone()));
    let guest = Rc::new(Guest {
        workload: Workload::new(boot.confinement, boot.defaults, Reaper::start()?),
        terminals: Rc::new(Terminals::new(status.clone(), spools.clone())),
        spools,
        status,
        commands: Commands::default(),
        ports: Ports::default(),
        places: [MAX_HELPERS, MAX_TUNNELS].map(Semaphore::new),
        resolver: Resolver::new(boot.awaits_network),
        work: Work::default(),
        is_on_host: boot.is_on_host,
    });
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_RETRY).await;
            continue;
        };
        let is_admitted = boot.listener_fd.is_some() || relay::is_from_outside(&stream);
        let (guest, Ok(socket), true) = (guest.clone(), Socket::new(stream), is_admitted) else { continue };
        // A stream fails only when its peer has gone, and then there is nobody to tell.
        if boot.listener_fd.is_some() {
            spawn_local(guest.serve(Link::new(socket)));
        } else {
            spawn_local(mux::serve(socket, move |stream| _ = spawn_local(guest.clone().serve(Link::new(stream)))));
        }
    }
}

impl Guest {
    async fn serve(self: Rc<Self>, mut link: Link) -> io::Result<()> {
        let Some(first) = link.reader.next().await.transpose()? else { return Ok(()) };
        let Self { terminals, commands, resolver, work, .. } = &*self;
        let Open { request, only_users, terms, keeps_awake, .. } =
            first.parse().unwrap_or_else(|_| Request::Unknown.into());
        let workload = &self.workload.under(terms);
        let place = match request {
            Request::File { .. } | Request::Ports { .. } => Some((&self.places[0], MAX_HELPERS, "file requests")),
            Request::Dial { .. } | Request::Listen { .. } | Request::Accept { .. } => {
                Some((&self.places[1], MAX_TUNNELS, "tunnels"))
            }
            _ => None,
        };
        let full = |most, what| Code::LimitReached.because(format!("A machine has at most {most} {what} at once."));
        let _place = match place.map(|(places, most, what)| places.try_acquire().map_err(|_| full(most, what))) {
            Some(Err(fault)) => return link.writer.refuse(fault).await,
            place => place,
        };
        match request {
            Request::Watch => self.watch(link).await,
            Request::Exec { id, program, timeout_seconds, tie } => {
                resolver.settled().await;
                let order = exec::Order { id, program, timeout: timeout_seconds.map(Duration::from_secs), tie };
                work.during(exec::run(commands, &self.spools, workload, order, link)).await
            }
            Request::Commands => link.writer.reply(Ok(commands.list(only_users.as_deref()))).await,
            Request::Command { id, request } => commands.serve(&id, only_users.as_deref(), request, link).await,
            Request::File { path, request } => {
                let (only_looks, is_bulk) = (request.only_looks(), request.is_transfer());
                let relay = helper::relay(workload, Task::File { path, request }, is_bulk, link);
                if only_looks { relay.await } else { work.during(relay).await }
            }
            Request::Ports { is_watching } => helper::relay(workload, Task::Ports { is_watching }, false, link).await,
            Request::Dial { to } => {
                if matches!(&to, Endpoint::Port { host, .. } if host != LOCALHOST) {
                    resolver.settled().await;
                }
                let dial = ports::dial(workload, &to, link);
                if keeps_awake { work.during(dial).await } else { dial.await }
            }
            Request::Listen { id, at } => self.ports.listen(workload, &id, &at, link).await,
            Request::Accept { connection } => work.during(self.ports.accept(workload, &connection, link)).await,
            Request::OpenTerminal { id, program, size, options, paced_by } => {
                // A person at a shell is slower than the network is to come. A program may not be.
                if program.command.len() > 1 || program.script.is_some() {
                    resolver.settled().await;
                }
                let opened = terminals.open(workload, id, program, size, options, paced_by).await;
                link.writer.reply(opened.map(|()| Done {})).await
            }
            Request::Terminal { id, request } => terminal::serve(terminals, &id, request, link).await,
            Request::Spool { id, from } => self.spools.serve(&id, from, link).await,
            Request::Activity => link.writer.reply(Ok(activity::report(work, terminals))).await,
            Request::Resolve => resolver.serve(link).await,
            Request::Announce { text } => {
                terminals.each(|terminal| terminal.print_notice(&text));
                link.writer.reply(Ok(Done {})).await
            }
            Request::Shutdown => {
                // An interactive shell obeys only a hang-up.
                terminals.each(terminal::Terminal::close);
                if self.is_on_host {
                    commands.kill_all();
                    _ = link.writer.reply(Ok(Done {})).await;
                    std::process::exit(0);
                }
                processes::shut_down().await;
                link.writer.reply(Ok(Done {})).await
            }
            Request::Maintenance { .. } | Request::Unknown => link.writer.refuse(too_old()).await,
        }
    }

    async fn watch(&self, mut link: Link) -> io::Result<()> {
        let mut status = self.status.subscribe();
        let mut frame = Frame::message(&Reply::from(Ok(&*status.borrow_and_update())));
        loop {
            link.writer.send(frame).await?;
            tokio::select! {
                _ = status.changed() => frame = Frame::message(&*status.borrow_and_update()),
                () = link::closed(&mut link.reader) => return Ok(()),
            }
        }
    }
}

/// The answer to a request from a newer server.
pub fn too_old() -> Fault {
    Code::Unsupported.because("This machine was started by an older Berth that cannot do this. Use a new machine.")
}
