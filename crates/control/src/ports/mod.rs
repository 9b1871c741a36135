//! A machine's ports, and tunnels to and from them. The server itself opens no connection for any of this.

mod desktop;
mod openings;
mod preview_site;
mod previews;

use std::io;

use berth_carrier::pipe::{Drain, Source};
use berth_protocol::api::{ListenQuery, Page, Port, Protocol, TunnelMessage, TunnelQuery};
use berth_protocol::frame::Frame;
use berth_protocol::link::{Done, Endpoint, LOCALHOST, Listening, Open, Request};
use berth_protocol::{Code, Fault, Id, IdKind};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
pub use preview_site::{PreviewName, PreviewSite};
pub use previews::{PreviewPass, PreviewTunnel};
use serde_json::json;

use crate::access::{Allowed, Object, Permission, Purpose};
use crate::machines::{MachineRecord, Stirrer, check_path};
use crate::{Actor, Control, Feed, GuestLink, GuestReader, GuestWriter, Result, new_id};

const MAX_HOST_BYTES: usize = 253;

/// An open connection in a machine. Its traffic keeps the machine awake. Being open does so only for a forward, as
/// a forgotten page holds on to a preview or a desktop.
pub struct Tunnel {
    pub ends: (FromMachine, ToMachine),
    pub purpose: Purpose,
}

pub struct FromMachine {
    reader: GuestReader,
    stirrer: Stirrer,
}

pub struct ToMachine {
    pub(crate) writer: GuestWriter,
    pub(crate) stirrer: Stirrer,
}

impl Source for FromMachine {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        let frame = self.reader.next().await.map_err(io::Error::other)?;
        self.stirrer.presence.touch();
        Ok(frame.into_piece())
    }
}

impl Drain for ToMachine {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        if piece.is_some() {
            self.stirrer.stir();
        }
        self.writer.send(Frame::from_piece(piece)).await.map_err(io::Error::other)
    }
}

/// Why a tunnel ended early.
pub fn broken(error: io::Error) -> Fault {
    error.downcast().unwrap_or_else(|error| Code::Unavailable.because(format!("The connection broke: {error}.")))
}

fn check(endpoint: &Endpoint, lowest_port: u16) -> Result<()> {
    match endpoint {
        Endpoint::Socket { path } => check_path("path", path.as_bytes()),
        Endpoint::Port { host, port, .. } => {
            if !(1..=MAX_HOST_BYTES).contains(&host.len()) || !host.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(Fault::invalid("`host` must be a host's name or address."));
            }
            Fault::check_range("port", *port, lowest_port, u16::MAX)
        }
    }
}

impl Control {
    fn with_urls(&self, machine_id: &Id, page: Page<Port>) -> Page<Port> {
        page.map(|port| {
            let site = self.previews.as_ref().filter(|_| port.protocol == Protocol::Tcp);
            Port {
                url: site.map(|site| site.url(&PreviewName { machine_id: machine_id.clone(), port: port.port })),
                ..port
            }
        })
    }

    async fn scan_ports(&self, actor: &Actor, machine: &str, is_watching: bool) -> Result<Feed<Page<Port>>> {
        let record = self.enter(actor, machine, Permission::PortForward, None, true).await?;
        let (first, link) = self.connect(&record, Request::Ports { is_watching }).await?;
        let feed = Feed::new(Some(first), link, Purpose::on(&record, Permission::PortForward));
        let control = self.clone();
        Ok(Feed { messages: feed.messages.map_ok(move |page| control.with_urls(record.id(), page)).boxed(), ..feed })
    }

    pub async fn list_ports(&self, actor: &Actor, machine: &str) -> Result<Page<Port>> {
        Ok(self.scan_ports(actor, machine, false).await?.messages.try_next().await?.unwrap_or(Page::whole(Vec::new())))
    }

    /// The whole list, and again whenever it changes.
    pub async fn watch_ports(&self, actor: &Actor, machine: &str) -> Result<Feed<Page<Port>>> {
        self.scan_ports(actor, machine, true).await
    }

    async fn tunnel(
        &self,
        actor: &Actor,
        record: &Allowed<MachineRecord>,
        permission: Permission,
        request: impl Into<Open>,
    ) -> Result<Tunnel> {
        let (Done {}, GuestLink { reader, writer }) = self.connect(record, request).await?;
        let stirrer = self.stirrer(actor, record.id());
        let ends = (FromMachine { reader, stirrer: stirrer.clone() }, ToMachine { writer, stirrer });
        Ok(Tunnel { ends, purpose: Purpose::on(record, permission) })
    }

    pub async fn open_tunnel(&self, actor: &Actor, machine: &str, query: TunnelQuery) -> Result<Tunnel> {
        let TunnelQuery { host, protocol, user, .. } = query;
        match (query.port, query.connection) {
            (Some(port), None) => {
                let to = Endpoint::Port {
                    protocol: protocol.unwrap_or_default(),
                    host: host.unwrap_or(LOCALHOST.into()),
                    port,
                };
                self.dial(actor, machine, user, to).await
            }
            (None, Some(connection)) => self.accept(actor, machine, user, connection, false).await,
            _ => Err(Fault::invalid("Give `port` or `connection`.")),
        }
    }

    pub async fn dial(&self, actor: &Actor, machine: &str, user: Option<String>, to: Endpoint) -> Result<Tunnel> {
        check(&to, 1)?;
        let record = self.enter(actor, machine, Permission::PortForward, user, false).await?;
        let data = json!({ "to": to.to_string(), "user": record.unix.chosen });
        let open = Open { keeps_awake: true, ..Request::Dial { to }.into() };
        let tunnel = self.tunnel(actor, &record, Permission::PortForward, open).await?;
        self.record_repeated_use(actor, "port.forwarded", &record, data).await.map(|()| tunnel)
    }

    /// Takes a connection that a listener has announced.
    pub async fn accept(
        &self,
        actor: &Actor,
        machine: &str,
        user: Option<String>,
        connection: String,
        is_agent: bool,
    ) -> Result<Tunnel> {
        let permission = listening_needs(is_agent);
        let record = self.enter(actor, machine, permission, user, false).await?;
        self.tunnel(actor, &record, permission, Request::Accept { connection }).await
    }

    pub async fn open_listener(&self, actor: &Actor, machine: &str, query: ListenQuery) -> Result<Feed<TunnelMessage>> {
        self.listen(actor, machine, query.user, Endpoint::local(query.protocol.unwrap_or_default(), query.port), false)
            .await
    }

    /// Its first message is `Listening`. `is_agent` is for the socket that leads to a client's SSH agent.
    pub async fn listen(
        &self,
        actor: &Actor,
        machine: &str,
        user: Option<String>,
        at: Endpoint,
        is_agent: bool,
    ) -> Result<Feed<TunnelMessage>> {
        check(&at, 0)?;
        let record = self.enter(actor, machine, listening_needs(is_agent), user, false).await?;
        let (Listening { port }, link) =
            self.connect(&record, Request::Listen { id: new_id(IdKind::Listener), at: at.clone() }).await?;
        let at = if let Endpoint::Port { protocol, .. } = at { Endpoint::local(protocol, port) } else { at };
        let kind = if is_agent { "ssh.agent_forwarded" } else { "port.listening" };
        self.record_use(actor, kind, &record, json!({ "at": at.to_string(), "user": record.unix.chosen })).await?;
        Ok(Feed::new(Some(TunnelMessage::Listening { port }), link, Purpose::on(&record, listening_needs(is_agent))))
    }
}

fn listening_needs(is_agent: bool) -> Permission {
    if is_agent { Permission::SshForwardAgent } else { Permission::PortForward }
}
