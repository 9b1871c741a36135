//! Ports, tunnels and SSH.

use std::io::{self, ErrorKind};

use berth_carrier::pipe::{Drain, Source};
use berth_protocol::api::*;
use bytes::Bytes;
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use reqwest::{Method, RequestBuilder};
use tokio_tungstenite::tungstenite::Message;

use crate::transport::{Socket, calls, closed, text};
use crate::{Client, Error, Result};

calls! {
    ports(machine: &str) -> Vec<Port> = ALL ["machines", machine, "ports"];
    previews(machine: &str) -> Vec<Preview> = ALL ["machines", machine, "previews"];
    open_preview(machine: &str, port: u16, request: &OpenPreview) -> Preview = PUT ["machines", machine, "previews", &port.to_string()] json(request);
    close_preview(machine: &str, port: u16) = DELETE ["machines", machine, "previews", &port.to_string()];
    create_ticket(machine: &str, port: u16, request: &CreateTicket) -> Ticket
        = POST ["machines", machine, "previews", &port.to_string(), "tickets"] json(request);

    ssh_server() -> SshServer = GET ["ssh"];
    ssh_keys(filter: &TokenQuery) -> Vec<SshKey> = ALL ["ssh-keys"] query(filter);
    add_ssh_key(request: &AddSshKey) -> SshKey = POST ["ssh-keys"] json(request);
    delete_ssh_key(id: &str) = DELETE ["ssh-keys", id];
}

pub struct FromTunnel(SplitStream<Socket>);
pub struct ToTunnel(SplitSink<Socket, Message>);

/// A port in a machine, for as long as this lives.
pub struct Listener {
    socket: Socket,
    pub port: u16,
}

impl Client {
    async fn open_tunnel(&self, request: RequestBuilder) -> Result<(FromTunnel, ToTunnel)> {
        let (sink, stream) = self.socket_for_bulk(request).await?.split();
        Ok((FromTunnel(stream), ToTunnel(sink)))
    }

    pub async fn tunnel(&self, machine: &str, query: &TunnelQuery) -> Result<(FromTunnel, ToTunnel)> {
        self.open_tunnel(self.route(Method::GET, &["machines", machine, "tunnel"]).query(query)).await
    }

    /// For an SSH client's bytes.
    pub async fn ssh_tunnel(&self, machine: &str) -> Result<(FromTunnel, ToTunnel)> {
        self.open_tunnel(self.route(Method::GET, &["machines", machine, "ssh"])).await
    }

    pub async fn listen(&self, machine: &str, query: &ListenQuery) -> Result<Listener> {
        let socket = self.socket(self.route(Method::GET, &["machines", machine, "listen"]).query(query)).await?;
        let mut listener = Listener { socket, port: 0 };
        let TunnelMessage::Listening { port } = listener.message().await? else { return Err(closed()) };
        Ok(Listener { port, ..listener })
    }
}

fn parse(text: &str) -> Result<TunnelMessage> {
    match serde_json::from_str(text).map_err(Error::transport)? {
        TunnelMessage::Error { code, detail } => Err(Error::Refused { code, detail }),
        message => Ok(message),
    }
}

impl Listener {
    async fn message(&mut self) -> Result<TunnelMessage> {
        loop {
            if let Message::Text(text) = self.socket.next().await.ok_or_else(closed)?.map_err(Error::transport)? {
                return parse(&text);
            }
        }
    }

    /// Gives the `connection` for a tunnel to take.
    pub async fn accept(&mut self) -> Result<String> {
        loop {
            if let TunnelMessage::Connection { id } = self.message().await? {
                return Ok(id);
            }
        }
    }
}

impl Source for FromTunnel {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            match self.0.next().await.ok_or(ErrorKind::ConnectionReset)?.map_err(io::Error::other)? {
                Message::Binary(bytes) => return Ok(Some(bytes)),
                Message::Text(text) if matches!(parse(&text).map_err(io::Error::other)?, TunnelMessage::Eof) => {
                    return Ok(None);
                }
                Message::Close(_) => return Err(ErrorKind::ConnectionReset.into()),
                _ => {}
            }
        }
    }
}

impl Drain for ToTunnel {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        self.0.send(piece.map_or_else(|| text(&TunnelMessage::Eof), Message::Binary)).await.map_err(io::Error::other)
    }
}
