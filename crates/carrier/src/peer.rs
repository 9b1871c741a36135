//! The sockets at which tunnels end. Each sender of datagrams counts as one connection.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use tokio::net::{TcpListener, TcpStream, UdpSocket, UnixListener, UnixStream};
use tokio::sync::mpsc;

use crate::pipe::{self, Drain, PIECE_BYTES, Source};

/// Datagrams of further senders, and those that a slow tunnel has no room for, are dropped.
const MAX_SENDERS: usize = 256;
const MAX_WAITING_DATAGRAMS: usize = 64;
/// A sender is forgotten once nothing has passed either way for this long.
const SENDER_PATIENCE: Duration = Duration::from_secs(120);

pub enum Peer {
    Tcp(TcpStream),
    Unix(UnixStream),
    /// A connected socket.
    Udp(UdpSocket),
    Sender(Inbox, Replies),
}

impl Peer {
    pub async fn join(self, far: (impl Source, impl Drain)) -> io::Result<()> {
        match self {
            Self::Tcp(stream) => {
                stream.set_nodelay(true)?;
                pipe::join(pipe::split(stream), far).await
            }
            Self::Unix(stream) => pipe::join(pipe::split(stream), far).await,
            Self::Udp(socket) => pipe::join((&socket, &socket), far).await,
            Self::Sender(inbox, replies) => pipe::join((inbox, replies), far).await,
        }
    }
}

impl Source for &UdpSocket {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        let mut buffer = BytesMut::with_capacity(PIECE_BYTES);
        self.recv_buf(&mut buffer).await.map(|_| Some(buffer.freeze()))
    }
}

impl Drain for &UdpSocket {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        // A datagram may be lost.
        if let Some(datagram) = piece {
            _ = self.send(&datagram).await;
        }
        Ok(())
    }
}

/// What one sender has sent to a listener.
pub struct Inbox {
    datagrams: mpsc::Receiver<Bytes>,
    was_answered: Arc<AtomicBool>,
}

pub struct Replies {
    socket: Arc<UdpSocket>,
    sender: SocketAddr,
    was_answered: Arc<AtomicBool>,
}

impl Source for Inbox {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            match tokio::time::timeout(SENDER_PATIENCE, self.datagrams.recv()).await {
                Err(_) if self.was_answered.swap(false, Ordering::Relaxed) => {}
                datagram => return Ok(datagram.ok().flatten()),
            }
        }
    }

    async fn gone(&mut self) {}
}

impl Drain for Replies {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        self.was_answered.store(true, Ordering::Relaxed);
        if let Some(datagram) = piece {
            _ = self.socket.send_to(&datagram, self.sender).await;
        }
        Ok(())
    }
}

pub enum Listener {
    Tcp(TcpListener),
    Unix(UnixListener),
    Udp(Arc<UdpSocket>, HashMap<SocketAddr, mpsc::Sender<Bytes>>),
}

impl Listener {
    pub fn udp(socket: UdpSocket) -> Self {
        Self::Udp(socket.into(), HashMap::new())
    }

    /// Zero for a Unix socket.
    pub fn port(&self) -> io::Result<u16> {
        Ok(match self {
            Self::Tcp(listener) => listener.local_addr()?.port(),
            Self::Udp(socket, _) => socket.local_addr()?.port(),
            Self::Unix(_) => 0,
        })
    }

    /// Safe to cancel. Datagrams reach their inboxes only while this is being awaited.
    pub async fn accept(&mut self) -> io::Result<Peer> {
        let (socket, senders) = match self {
            Self::Tcp(listener) => return Ok(Peer::Tcp(listener.accept().await?.0)),
            Self::Unix(listener) => return Ok(Peer::Unix(listener.accept().await?.0)),
            Self::Udp(socket, senders) => (socket, senders),
        };
        let mut buffer = Vec::with_capacity(PIECE_BYTES);
        loop {
            buffer.clear();
            let (_, sender) = socket.recv_buf_from(&mut buffer).await?;
            let datagram = Bytes::copy_from_slice(&buffer);
            if let Some(inbox) = senders.get(&sender).filter(|inbox| !inbox.is_closed()) {
                _ = inbox.try_send(datagram);
                continue;
            }
            senders.retain(|_, inbox| !inbox.is_closed());
            if senders.len() < MAX_SENDERS {
                let ((inbox, datagrams), was_answered) = (mpsc::channel(MAX_WAITING_DATAGRAMS), Arc::default());
                _ = inbox.try_send(datagram);
                senders.insert(sender, inbox);
                let replies = Replies { socket: socket.clone(), sender, was_answered: Arc::clone(&was_answered) };
                return Ok(Peer::Sender(Inbox { datagrams, was_answered }, replies));
            }
        }
    }
}
