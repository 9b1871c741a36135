//! From the first byte until the client is admitted. Only [`Login::admit`] leads to channels.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use berth_protocol::wire::{Fields, Packet, malformed};
use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncWrite};

use crate::message::*;
use crate::transport::{Transport, goodbye};
use crate::{Connection, HostKey, PublicKey};

/// An agent offers each of its keys in turn.
const MAX_ATTEMPTS: usize = 64;
const MAX_USER_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Key,
    /// Questions to the person.
    Prompt,
}

/// Each needs one answer.
pub enum Attempt {
    /// Asks whether this key would do. Nothing is proven.
    Offer(PublicKey),
    /// The client has shown that it holds this key.
    Proof(PublicKey),
    Prompt,
    Other,
}

pub struct Login {
    transport: Transport,
    attempts: usize,
    /// The answer that takes up the last offer.
    interest: Packet,
}

impl Login {
    pub async fn start(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        host_key: Arc<HostKey>,
    ) -> io::Result<Self> {
        Ok(Self { transport: Transport::accept(stream, host_key).await?, attempts: 0, interest: Packet::default() })
    }

    /// What the client calls itself.
    pub fn client(&self) -> String {
        String::from_utf8_lossy(&self.transport.exchange.client_version).into()
    }

    async fn packet(&mut self) -> io::Result<Bytes> {
        self.attempts += 1;
        if self.attempts > MAX_ATTEMPTS {
            self.transport.send(goodbye("Too many attempts.")).await?;
            return Err(ErrorKind::PermissionDenied.into());
        }
        Ok(self.transport.next().await?.ok_or(ErrorKind::UnexpectedEof)?)
    }

    /// Gives the user name too.
    pub async fn next(&mut self) -> io::Result<(String, Attempt)> {
        loop {
            let packet = self.packet().await?;
            let mut fields = Fields(&packet);
            match (fields.byte()?, fields.text()?) {
                (SERVICE_REQUEST, name @ "ssh-userauth") => {
                    self.transport.send(Packet::new(SERVICE_ACCEPT).bytes(name)).await?
                }
                (USERAUTH_REQUEST, user) if user.len() <= MAX_USER_BYTES && fields.text()? == "ssh-connection" => {
                    let attempt = match fields.text()? {
                        "publickey" => self.read_key(&packet, fields)?,
                        "keyboard-interactive" => Attempt::Prompt,
                        _ => Attempt::Other,
                    };
                    return Ok((user.into(), attempt));
                }
                _ => return Err(malformed("a packet came out of turn")),
            }
        }
    }

    fn read_key(&mut self, packet: &[u8], mut fields: Fields) -> io::Result<Attempt> {
        let (is_signed, algorithm, blob) = (fields.flag()?, fields.text()?, fields.bytes()?);
        let Some(key) = PublicKey::from_blob(blob).ok().filter(|key| key.signs_with(algorithm)) else {
            return Ok(Attempt::Other);
        };
        if !is_signed {
            self.interest = Packet::new(USERAUTH_PK_OK).bytes(algorithm).bytes(blob);
            return Ok(Attempt::Offer(key));
        }
        let signed =
            Packet::default().bytes(&self.transport.exchange.session_id).raw(&packet[..packet.len() - fields.0.len()]);
        Ok(key.verify(algorithm, &signed.0, fields.bytes()?).map_or(Attempt::Other, |()| Attempt::Proof(key)))
    }

    /// Answers an offer.
    pub async fn ask_for_proof(&mut self) -> io::Result<()> {
        self.transport.send(self.interest.clone()).await
    }

    /// Names the method that can go on, and says whether the attempt was a step forward.
    pub async fn go_on(&mut self, method: Method, has_advanced: bool) -> io::Result<()> {
        let name = if method == Method::Key { "publickey" } else { "keyboard-interactive" };
        self.transport.send(Packet::new(USERAUTH_FAILURE).bytes(name).flag(has_advanced)).await
    }

    /// Shows the person a line. It answers nothing.
    pub async fn tell(&mut self, line: &str) -> io::Result<()> {
        self.transport.send(Packet::new(USERAUTH_BANNER).bytes(format!("{line}\r\n")).bytes("")).await
    }

    /// For a `Prompt`. What is typed does not show.
    pub async fn ask(&mut self, question: &str) -> io::Result<String> {
        let request =
            Packet::new(USERAUTH_INFO_REQUEST).bytes("").bytes("").bytes("").u32(1).bytes(question).flag(false);
        self.transport.send(request).await?;
        let packet = self.packet().await?;
        let mut fields = Fields(&packet);
        if (fields.byte()?, fields.u32()?) != (USERAUTH_INFO_RESPONSE, 1) {
            return Err(malformed("a packet came out of turn"));
        }
        fields.text().map(Into::into)
    }

    pub async fn admit(mut self) -> io::Result<Connection> {
        self.transport.send(Packet::new(USERAUTH_SUCCESS)).await.map(|()| Connection::new(self.transport))
    }
}
