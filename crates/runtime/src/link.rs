//! The server's end of one stream to a guest. What a guest sends is bounded and parsed, never trusted.

use std::io;
use std::time::Duration;

use berth_protocol::frame::{Codec, Frame, Kind};
use berth_protocol::link::{Done, Open, Reply, Request, VERSION};
use berth_protocol::{Code, Fault};
use bytes::Bytes;
use futures_util::{SinkExt, Stream, StreamExt};
use serde::de::DeserializeOwned;
use tokio::io::{ReadHalf, WriteHalf};
use tokio_util::codec::{FramedRead, FramedWrite};

use crate::{ByteStream, Result};

/// How long a guest has to answer, beyond any wait that was asked for.
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);

/// Frames from a guest.
pub struct GuestReader(FramedRead<ReadHalf<Box<dyn ByteStream>>, Codec>);

/// Frames to a guest.
pub struct GuestWriter(FramedWrite<WriteHalf<Box<dyn ByteStream>>, Codec>);

/// A stream whose request the guest has accepted.
pub struct GuestLink {
    pub reader: GuestReader,
    pub writer: GuestWriter,
}

fn lost(cause: impl std::fmt::Display) -> Fault {
    Code::Unavailable.because(format!("The link to the machine was lost: {cause}."))
}

impl GuestLink {
    pub async fn open<T: DeserializeOwned>(stream: Box<dyn ByteStream>, request: Request) -> Result<(T, Self)> {
        let (reader, writer) = tokio::io::split(stream);
        let mut reader = GuestReader(FramedRead::new(reader, Codec));
        let mut writer = GuestWriter(FramedWrite::new(writer, Codec));
        let patience = REPLY_TIMEOUT.saturating_add(request.wait());
        let ask = async {
            writer.send(Frame::message(&Open { version: VERSION, request })).await?;
            reply_of(&reader.next().await?)
        };
        let reply = tokio::time::timeout(patience, ask).await.map_err(|_| lost("it does not answer"))??;
        Ok((reply, Self { reader, writer }))
    }

    /// The data that follows the reply. The stream ends with an error unless it is all there.
    pub fn into_data(self) -> impl Stream<Item = Result<Bytes>> {
        futures_util::stream::try_unfold(self, |mut link| async move {
            Ok(link.reader.next_data().await?.map(|bytes| (bytes, link)))
        })
    }
}

impl GuestWriter {
    pub async fn send(&mut self, frame: Frame) -> Result<()> {
        self.0.send(frame).await.map_err(lost)
    }
}

impl GuestReader {
    /// Safe to cancel. The end of the stream is an error, because every request has a last message of its own.
    pub async fn next(&mut self) -> Result<Frame> {
        self.0.next().await.unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into())).map_err(lost)
    }

    /// The next piece of a transfer, or `None` once the guest has confirmed that it is whole.
    pub async fn next_data(&mut self) -> Result<Option<Bytes>> {
        Ok(self.next_piece().await?.map(|frame| frame.payload))
    }

    /// Like `next_data`, for a transfer that has both kinds of data.
    pub async fn next_piece(&mut self) -> Result<Option<Frame>> {
        let frame = self.next().await?;
        if frame.kind == Kind::Message { reply_of(&frame).map(|Done {}| None) } else { Ok(Some(frame)) }
    }
}

/// Reads a message frame.
pub fn parse<T: DeserializeOwned>(frame: &Frame) -> Result<T> {
    frame.parse().map_err(|error| Fault::internal(format!("a guest sent an unreadable message: {error}")))
}

fn reply_of<T: DeserializeOwned>(frame: &Frame) -> Result<T> {
    parse::<Reply<T>>(frame)?.result.map_err(|fault| match fault.code {
        // A guest has no say over the caller's login.
        Code::Unauthorized | Code::InvalidCredentials => Fault::internal(fault),
        _ => fault,
    })
}
