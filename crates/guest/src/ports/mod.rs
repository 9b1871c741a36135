//! Tunnels into the machine, and listeners whose connections lead out of it.

pub mod scan;
pub mod socket;

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

use berth_carrier::peer::{Listener, Peer};
use berth_protocol::api::{Protocol, TunnelMessage};
use berth_protocol::frame::Frame;
use berth_protocol::link::{Done, Endpoint, LOCALHOST, Listening};
use berth_protocol::{Fault, Id};
use tokio::net::{TcpListener, TcpStream, UdpSocket, UnixListener, UnixStream};
use tokio::time::{sleep, timeout};

use self::socket::{CONNECT_PATIENCE, LOOPBACKS, explain};
use crate::link::{self, Link};
use crate::workload::Workload;

/// Past this many connections that wait for their tunnel, a listener accepts none.
const MAX_WAITING: usize = 256;
const WAIT_TIME: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(50);

struct Waiting {
    peer: Peer,
    user: Option<String>,
    since: Instant,
}

#[derive(Default)]
pub struct Ports {
    waiting: RefCell<HashMap<String, Waiting>>,
}

/// Previews open many connections, and a sandbox's own loopback needs no child.
async fn dial_directly(to: &Endpoint, port: u16) -> Result<Peer, Fault> {
    let connect = async |index: usize| timeout(CONNECT_PATIENCE, TcpStream::connect((LOOPBACKS[index], port))).await?;
    match connect(0).await {
        Err(error) => connect(1).await.map_err(|_| explain(to, &error)),
        Ok(stream) => Ok(stream),
    }
    .map(Peer::Tcp)
}

fn peer_of(to: &Endpoint, socket: OwnedFd) -> io::Result<Peer> {
    match to {
        Endpoint::Socket { .. } => UnixStream::from_std(socket.into()).map(Peer::Unix),
        Endpoint::Port { protocol: Protocol::Tcp, .. } => TcpStream::from_std(socket.into()).map(Peer::Tcp),
        Endpoint::Port { .. } => UdpSocket::from_std(socket.into()).map(Peer::Udp),
    }
}

fn listener_of(at: &Endpoint, socket: OwnedFd) -> io::Result<Listener> {
    match at {
        Endpoint::Socket { .. } => UnixListener::from_std(socket.into()).map(Listener::Unix),
        Endpoint::Port { protocol: Protocol::Tcp, .. } => TcpListener::from_std(socket.into()).map(Listener::Tcp),
        Endpoint::Port { .. } => UdpSocket::from_std(socket.into()).map(Listener::udp),
    }
}

async fn carry(peer: Result<Peer, Fault>, mut link: Link) -> io::Result<()> {
    match peer {
        Ok(peer) => {
            link.writer.reply(Ok(Done {})).await?;
            peer.join((link::Pieces(link.reader), link.writer)).await
        }
        Err(fault) => link.writer.refuse(fault).await,
    }
}

pub async fn dial(workload: &Workload, to: &Endpoint, link: Link) -> io::Result<()> {
    let peer = match to {
        Endpoint::Port { protocol: Protocol::Tcp, host, port } if host == LOCALHOST && workload.terms.is_none() => {
            dial_directly(to, *port).await
        }
        _ => socket::obtain(workload, to, false)
            .await
            .and_then(|(socket, _)| peer_of(to, socket).map_err(Fault::internal)),
    };
    carry(peer, link).await
}

impl Ports {
    pub async fn accept(&self, workload: &Workload, connection: &str, link: Link) -> io::Result<()> {
        let is_wanted = |id: &String, waiting: &mut Waiting| id == connection && waiting.user == workload.host_user();
        let found = self.waiting.borrow_mut().extract_if(is_wanted).next();
        carry(found.map(|(_, waiting)| waiting.peer).ok_or_else(|| Fault::not_found("connection")), link).await
    }

    pub async fn listen(&self, workload: &Workload, id: &Id, at: &Endpoint, mut link: Link) -> io::Result<()> {
        let (mut listener, _holder) = match socket::obtain(workload, at, true).await {
            Ok((socket, holder)) => (listener_of(at, socket)?, holder),
            Err(fault) => return link.writer.refuse(fault).await,
        };
        link.writer.reply(Ok(Listening { port: listener.port()? })).await?;
        let is_own = |connection: &String| connection.starts_with(id.as_str());
        let announce = async {
            for number in 0_u64.. {
                self.waiting.borrow_mut().retain(|_, waiting| waiting.since.elapsed() < WAIT_TIME);
                let count = self.waiting.borrow().keys().filter(|connection| is_own(connection)).count();
                let patience = if count == 0 { Duration::MAX } else { WAIT_TIME };
                let accepted = if count < MAX_WAITING { timeout(patience, listener.accept()).await.ok() } else { None };
                let Some(Ok(peer)) = accepted else {
                    sleep(RETRY).await;
                    continue;
                };
                let (id, user) = (format!("{id}-{number}"), workload.host_user());
                self.waiting.borrow_mut().insert(id.clone(), Waiting { peer, user, since: Instant::now() });
                link.writer.send(Frame::message(&TunnelMessage::Connection { id })).await?;
            }
            Ok(())
        };
        let outcome = tokio::select! {
            outcome = announce => outcome,
            () = link::closed(&mut link.reader) => Ok(()),
        };
        self.waiting.borrow_mut().retain(|connection, _| !is_own(connection));
        outcome
    }
}
