//! The guest's end of one stream.

use std::io;

use berth_carrier::pipe::{Drain, Source};
use berth_protocol::Fault;
use berth_protocol::frame::{Codec, Frame};
use berth_protocol::link::Reply;
use bytes::{Bytes, BytesMut};
use futures_util::StreamExt;
use serde::Serialize;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio_util::codec::FramedRead;

/// Enough for a request or a burst of keys; it grows for larger frames.
const FIRST_BUFFER_BYTES: usize = 1024;

/// Frames from the server.
pub type Reader = FramedRead<Box<dyn AsyncRead + Unpin + Send>, Codec>;

/// Frames to the server.
pub struct Writer(pub Box<dyn AsyncWrite + Unpin + Send>);

/// Both directions, which a request may use independently.
pub struct Link {
    pub reader: Reader,
    pub writer: Writer,
}

impl Link {
    pub fn new(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        let (reader, writer) = tokio::io::split(stream);
        Self {
            reader: FramedRead::with_capacity(Box::new(reader), Codec, FIRST_BUFFER_BYTES),
            writer: Writer(Box::new(writer)),
        }
    }
}

/// Returns when the server has hung up.
pub async fn closed(reader: &mut Reader) {
    while let Some(Ok(_)) = reader.next().await {}
}

impl Writer {
    pub async fn send(&mut self, frame: Frame) -> io::Result<()> {
        let mut buffer = BytesMut::new();
        frame.put(&mut buffer);
        self.0.write_all(&buffer).await
    }

    pub async fn reply(&mut self, result: Result<impl Serialize, Fault>) -> io::Result<()> {
        self.send(Frame::message(&Reply::from(result))).await
    }

    pub async fn refuse(&mut self, fault: Fault) -> io::Result<()> {
        self.reply(Err::<(), _>(fault)).await
    }
}

/// What the server sends through a tunnel.
pub struct Pieces(pub Reader);

impl Source for Pieces {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        Ok(self.0.next().await.ok_or(io::ErrorKind::ConnectionReset)??.into_piece())
    }
}

impl Drain for Writer {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        self.send(Frame::from_piece(piece)).await
    }
}
