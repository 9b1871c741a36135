//! Accepts streams and hands each to the code for its request.

use std::io;
use std::os::fd::FromRawFd;
use std::rc::Rc;
use std::time::Duration;

use berth_protocol::boot::Boot;
use berth_protocol::frame::Frame;
use berth_protocol::link::{Done, Open, Reply, Request};
use berth_protocol::{Code, Fault};
use futures_util::StreamExt;
use rustix::io::{FdFlags, fcntl_setfd};
use tokio::net::UnixListener;

use crate::link::{self, Link};
use crate::reaper::Reaper;
use crate::terminal::{self, Terminals};
use crate::workload::{Task, Workload};
use crate::{exec, files};

/// The pause after a failed accept, which is nearly always for want of descriptors.
const ACCEPT_RETRY: Duration = Duration::from_millis(50);

struct Guest {
    workload: Workload,
    terminals: Rc<Terminals>,
}

/// Serves until the sandbox is killed.
pub async fn run(boot: Boot) -> io::Result<()> {
    // SAFETY: the runtime passed this descriptor for the guest to own, and nothing else here uses it.
    let listener = unsafe { std::os::unix::net::UnixListener::from_raw_fd(boot.listener_fd) };
    fcntl_setfd(&listener, FdFlags::CLOEXEC)?;
    listener.set_nonblocking(true)?;
    let listener = UnixListener::from_std(listener)?;
    let workload = Workload::new(boot.confinement, boot.defaults, Reaper::start()?);
    let guest = Rc::new(Guest { workload, terminals: Rc::default() });
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_RETRY).await;
            continue;
        };
        let (reader, writer) = stream.into_split();
        // A stream fails only when its peer has gone, and then there is nobody to tell.
        tokio::task::spawn_local(guest.clone().serve(Link::new(reader, writer)));
    }
}

impl Guest {
    async fn serve(self: Rc<Self>, mut link: Link) -> io::Result<()> {
        let Some(first) = link.reader.next().await.transpose()? else { return Ok(()) };
        match first.parse::<Open>().map_or(Request::Unknown, |open| open.request) {
            Request::Watch => self.watch(link).await,
            Request::Exec { program, timeout_seconds } => {
                exec::serve(&self.workload, program, timeout_seconds.map(Duration::from_secs), link).await
            }
            Request::ReadFile { path } => files::relay(&self.workload, Task::ReadFile { path }, link).await,
            Request::WriteFile { path } => files::relay(&self.workload, Task::WriteFile { path }, link).await,
            Request::OpenTerminal { id, program, size, options } => {
                let opened = self.terminals.open(&self.workload, id, program, size, options).await;
                link.writer.reply(opened.map(|()| Done {})).await
            }
            Request::Terminal { id, request } => terminal::serve(&self.terminals, &id, request, link).await,
            Request::Unknown => link.writer.refuse(too_old()).await,
        }
    }

    async fn watch(&self, mut link: Link) -> io::Result<()> {
        let mut status = self.terminals.subscribe();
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
