//! An admitted client: opens channels either way, and hands each packet to its own.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use berth_protocol::wire::{Fields, Packet, malformed};

use crate::channel::{DATA_BYTES, State, Status, WINDOW_BYTES};
use crate::message::*;
use crate::transport::{Transport, Writer, goodbye};
use crate::{Address, Channel, End, Forwarding};

pub const MAX_CHANNELS: usize = 512;
const PROHIBITED: u32 = 1;
const CONNECT_FAILED: u32 = 2;

pub enum Incoming {
    Session(Offer),
    Tunnel(Address, Offer),
    /// Needs [`Connection::answer`] before anything else is read.
    Forwarding(Forwarding),
}

/// A channel that the client would like.
pub struct Offer {
    number: u32,
    state: Arc<State>,
    handle: Handle,
}

fn own_side(packet: Packet, number: u32) -> Packet {
    packet.u32(number).u32(WINDOW_BYTES as u32).u32(DATA_BYTES as u32)
}

impl Offer {
    pub async fn accept(self) -> io::Result<Channel> {
        self.state.send(CHANNEL_OPEN_CONFIRMATION, own_side(Packet::default(), self.number)).await?;
        Ok(Channel::new(self.state))
    }

    pub async fn refuse(self, is_prohibited: bool, why: &str) -> io::Result<()> {
        self.handle.channels().open.remove(&self.number);
        let reason = Packet::default().u32(if is_prohibited { PROHIBITED } else { CONNECT_FAILED });
        self.state.send(CHANNEL_OPEN_FAILURE, reason.bytes(why).bytes("")).await
    }
}

#[derive(Default)]
struct Channels {
    open: HashMap<u32, Arc<State>>,
    /// No number is used twice.
    count: u32,
    has_ended: bool,
}

/// What other tasks can do with a connection.
#[derive(Clone)]
pub struct Handle {
    writer: Arc<tokio::sync::Mutex<Writer>>,
    channels: Arc<Mutex<Channels>>,
}

impl Handle {
    fn channels(&self) -> MutexGuard<'_, Channels> {
        self.channels.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, state: &Arc<State>) -> Option<u32> {
        let mut channels = self.channels();
        let number =
            channels.count.checked_add(1).filter(|_| channels.open.len() < MAX_CHANNELS && !channels.has_ended)?;
        channels.count = number;
        channels.open.insert(number, state.clone());
        Some(number)
    }

    async fn send(&self, packet: Packet) -> io::Result<()> {
        self.writer.lock().await.send(&packet).await
    }

    /// For a connection to an address that the client has asked to be forwarded or, without one, to its agent.
    pub async fn open(&self, address: Option<&Address>) -> io::Result<Channel> {
        let state = State::new(Status::default(), false, self.writer.clone());
        let number = self.add(&state).ok_or(ErrorKind::ConnectionRefused)?;
        let open = |kind: &str| own_side(Packet::new(CHANNEL_OPEN).bytes(kind), number);
        self.send(match address {
            None => open("auth-agent@openssh.com"),
            Some(Address::Socket(path)) => open("forwarded-streamlocal@openssh.com").bytes(path).bytes(""),
            Some(Address::Port { host, port }) => {
                open("forwarded-tcpip").bytes(host).u32(*port).bytes(Ipv4Addr::LOCALHOST.to_string()).u32(0)
            }
        })
        .await?;
        let is_open = state.until(|status| status.peer.map(|_| true).or(status.end.map(|_| false))).await;
        if is_open { Ok(Channel::new(state)) } else { Err(ErrorKind::ConnectionRefused.into()) }
    }

    pub async fn ask_for_sign_of_life(&self) -> io::Result<()> {
        self.send(Packet::new(GLOBAL_REQUEST).bytes("keepalive@openssh.com").flag(true)).await
    }

    pub async fn say_goodbye(&self, reason: &str) -> io::Result<()> {
        self.send(goodbye(reason)).await
    }

    fn end(&self, end: End) {
        let mut channels = self.channels();
        channels.has_ended = true;
        channels.open.drain().for_each(|(_, state)| state.change(|status| status.end = Some(end)));
    }
}

pub struct Connection {
    transport: Transport,
    handle: Handle,
    wants_answer: bool,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.handle.end(End::Lost);
    }
}

impl Connection {
    pub(crate) fn new(transport: Transport) -> Self {
        Self {
            handle: Handle { writer: transport.writer.clone(), channels: Arc::default() },
            transport,
            wants_answer: false,
        }
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Channels get their data only while this is being awaited. `None` once the client has said goodbye.
    pub async fn next(&mut self) -> io::Result<Option<Incoming>> {
        while let Some(packet) = self.transport.next().await? {
            let mut fields = Fields(&packet[1..]);
            match packet[0] {
                CHANNEL_OPEN => match self.on_open(fields).await? {
                    None => {}
                    incoming => return Ok(incoming),
                },
                kind @ CHANNEL_OPEN_CONFIRMATION..=CHANNEL_FAILURE => self.on_channel_packet(kind, fields).await?,
                GLOBAL_REQUEST => {
                    let name = fields.text()?;
                    self.wants_answer = fields.flag()?;
                    match Forwarding::read(name, &mut fields)? {
                        Some(forwarding) => return Ok(Some(Incoming::Forwarding(forwarding))),
                        None => self.answer(false, None).await?,
                    }
                }
                REQUEST_SUCCESS | REQUEST_FAILURE | USERAUTH_REQUEST => {}
                _ => {
                    let sequence = self.transport.reader.direction.sequence.wrapping_sub(1);
                    self.transport.send(Packet::new(UNIMPLEMENTED).u32(sequence)).await?;
                }
            }
        }
        self.handle.end(End::Closed);
        Ok(None)
    }

    /// `port` is for a client that has left the choice to the server.
    pub async fn answer(&mut self, is_granted: bool, port: Option<u16>) -> io::Result<()> {
        let answer = Packet::new(if is_granted { REQUEST_SUCCESS } else { REQUEST_FAILURE });
        let answer = port.into_iter().fold(answer, |answer, port| answer.u32(port.into()));
        if std::mem::take(&mut self.wants_answer) { self.transport.send(answer).await } else { Ok(()) }
    }

    async fn on_open(&mut self, mut fields: Fields<'_>) -> io::Result<Option<Incoming>> {
        let (kind, mut status) = (fields.text()?, Status::default());
        status.meet(&mut fields)?;
        let state = State::new(status, kind == "session", self.handle.writer.clone());
        let number = self.handle.add(&state);
        let offer = Offer { number: number.unwrap_or(0), state, handle: self.handle() };
        Ok(Some(match kind {
            _ if number.is_none() => {
                return offer
                    .refuse(false, &format!("A connection has at most {MAX_CHANNELS} channels."))
                    .await
                    .map(|()| None);
            }
            "session" => Incoming::Session(offer),
            "direct-tcpip" => Incoming::Tunnel(Address::read(&mut fields, false)?, offer),
            "direct-streamlocal@openssh.com" => Incoming::Tunnel(Address::read(&mut fields, true)?, offer),
            _ => return offer.refuse(true, "Berth has no channels of this kind.").await.map(|()| None),
        }))
    }

    async fn on_channel_packet(&mut self, kind: u8, mut fields: Fields<'_>) -> io::Result<()> {
        let number = fields.u32()?;
        let state =
            self.handle.channels().open.get(&number).cloned().ok_or_else(|| malformed("there is no such channel"))?;
        if kind == CHANNEL_REQUEST && !state.takes_requests {
            if fields.bytes().and(fields.flag())? {
                _ = state.send(CHANNEL_FAILURE, Packet::default()).await;
            }
            return Ok(());
        }
        state.change(|status| status.on_packet(kind, fields))?;
        if matches!(kind, CHANNEL_CLOSE | CHANNEL_OPEN_FAILURE) {
            self.handle.channels().open.remove(&number);
            _ = state.send(CHANNEL_CLOSE, Packet::default()).await;
        }
        Ok(())
    }
}
