//! Packets over a byte stream.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use berth_protocol::wire::{Packet, malformed};
use bytes::{Bytes, BytesMut};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::Mutex;

use crate::HostKey;
use crate::cipher::Direction;
use crate::exchange::Exchange;
use crate::message::*;

/// OpenSSH's client tells only a server of this name that nobody reads any more, as in `ssh box yes | head`.
pub const VERSION: &str = concat!("SSH-2.0-OpenSSH_compatible Berth_", env!("CARGO_PKG_VERSION"));
const MAX_VERSION_BYTES: usize = 255;
const SMALL_BUFFER_BYTES: usize = 4 << 10;
const LARGE_BUFFER_BYTES: usize = 256 << 10;
/// A client that is asked for a sign of life every few seconds is gone after this long without one.
const SILENCE: Duration = Duration::from_secs(180);

pub struct Reader {
    stream: Box<dyn AsyncRead + Unpin + Send>,
    buffer: BytesMut,
    wanted: usize,
    pub direction: Direction,
}

impl Reader {
    async fn fill(&mut self) -> io::Result<()> {
        self.buffer.reserve(self.wanted);
        let count = tokio::time::timeout(SILENCE, self.stream.read_buf(&mut self.buffer)).await??;
        self.wanted = (2 * count).clamp(SMALL_BUFFER_BYTES, LARGE_BUFFER_BYTES);
        if count == 0 { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }

    async fn version(&mut self) -> io::Result<Vec<u8>> {
        loop {
            match self.buffer.iter().take(MAX_VERSION_BYTES).position(|byte| *byte == b'\n') {
                Some(end) if self.buffer.starts_with(b"SSH-2.0-") => {
                    let line = self.buffer.split_to(end + 1);
                    return Ok(line[..end].strip_suffix(b"\r").unwrap_or(&line[..end]).into());
                }
                None if self.buffer.len() < MAX_VERSION_BYTES => self.fill().await?,
                _ => return Err(malformed("the client does not speak SSH 2")),
            }
        }
    }

    pub async fn next(&mut self) -> io::Result<Bytes> {
        loop {
            match self.direction.open(&mut self.buffer)? {
                Some(payload) => return Ok(payload),
                None => self.fill().await?,
            }
        }
    }
}

pub struct Writer {
    stream: Box<dyn AsyncWrite + Unpin + Send>,
    /// A sender that is cancelled leaves its rest here, for the next one.
    unsent: BytesMut,
    pub direction: Direction,
}

impl Writer {
    pub fn queue(&mut self, head: &Packet, rest: &[u8]) -> io::Result<()> {
        self.direction.seal(&head.0, rest, &mut self.unsent)
    }

    pub async fn flush(&mut self) -> io::Result<()> {
        self.stream.write_all_buf(&mut self.unsent).await?;
        self.stream.flush().await
    }

    pub async fn send(&mut self, packet: &Packet) -> io::Result<()> {
        self.queue(packet, &[])?;
        self.flush().await
    }
}

/// An encrypted connection. The client decides when its keys are renewed.
pub struct Transport {
    pub reader: Reader,
    pub writer: Arc<Mutex<Writer>>,
    pub exchange: Exchange,
}

impl Transport {
    pub async fn accept(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        host_key: Arc<HostKey>,
    ) -> io::Result<Self> {
        let (reader, writer) = tokio::io::split(stream);
        let mut reader = Reader {
            stream: Box::new(reader),
            buffer: BytesMut::new(),
            wanted: SMALL_BUFFER_BYTES,
            direction: <_>::default(),
        };
        let mut writer = Writer {
            stream: Box::new(writer),
            unsent: format!("{VERSION}\r\n").as_str().into(),
            direction: <_>::default(),
        };
        let offer = Exchange::offer()?;
        writer.send(&offer).await?;
        let mut exchange = Exchange::new(host_key, reader.version().await?);
        let wish = reader.next().await?;
        exchange.run(&mut reader, &mut writer, &wish, &offer).await?;
        Ok(Self { reader, writer: Arc::new(Mutex::new(writer)), exchange })
    }

    /// The next packet for a higher layer, or `None` once the client has said goodbye.
    pub async fn next(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            let packet = self.reader.next().await?;
            match packet[0] {
                DISCONNECT => return Ok(None),
                IGNORE | UNIMPLEMENTED | DEBUG | EXT_INFO => {}
                KEXINIT => {
                    // Nothing else may be sent until the new keys are in force.
                    let (mut writer, offer) = (self.writer.lock().await, Exchange::offer()?);
                    writer.send(&offer).await?;
                    self.exchange.run(&mut self.reader, &mut writer, &packet, &offer).await?;
                }
                _ => return Ok(Some(packet)),
            }
        }
    }

    pub async fn send(&mut self, packet: Packet) -> io::Result<()> {
        self.writer.lock().await.send(&packet).await
    }
}

/// The client shows the reason.
pub fn goodbye(reason: &str) -> Packet {
    const BY_APPLICATION: u32 = 11;
    Packet::new(DISCONNECT).u32(BY_APPLICATION).bytes(reason).bytes("")
}
