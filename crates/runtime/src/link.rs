//! The server's end of one stream to a guest. What a guest sends is bounded and parsed, never trusted.

use std::io;
use std::time::Duration;

use berth_protocol::frame::{Codec, Frame, Kind};
use berth_protocol::link::{Done, Open, Reply, Request};
use berth_protocol::{Code, Fault};
use bytes::{Bytes, BytesMut};
use futures_util::{SinkExt, Stream, StreamExt};
use serde::de::DeserializeOwned;
use tokio::io::{ReadHalf, WriteHalf};
use tokio_util::codec::{Decoder, FramedRead, FramedWrite};

use crate::{ByteStream, Result};

/// How long a guest has to answer, beyond any wait that was asked for.
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_FAULT_CHARACTERS: usize = 8000;
/// Most streams carry little. The buffer grows for one that does not.
const FIRST_BUFFER_BYTES: usize = 1024;
/// Every machine has a stream of statuses for as long as it runs, so none may make its buffer large.
const MAX_STATUS_BYTES: usize = 32 << 10;

/// Refuses a frame of which more than this many bytes have come.
struct Bounded(usize);

impl Decoder for Bounded {
    type Item = Frame;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        let frame = Codec.decode(buffer)?;
        if frame.as_ref().map_or(buffer.len(), |frame| frame.payload.len()) > self.0 {
            return Err(io::Error::other("a frame over the size limit"));
        }
        Ok(frame)
    }
}

/// Frames from a guest.
pub struct GuestReader(FramedRead<ReadHalf<Box<dyn ByteStream>>, Bounded>);

/// Frames to a guest.
pub struct GuestWriter(FramedWrite<WriteHalf<Box<dyn ByteStream>>, Codec>);

/// A stream whose request the guest has accepted.
pub struct GuestLink {
    pub reader: GuestReader,
    pub writer: GuestWriter,
}

pub(crate) fn lost(cause: impl std::fmt::Display) -> Fault {
    Code::Unavailable.because(format!("The link to the machine was lost: {cause}."))
}

impl GuestLink {
    pub async fn open<T: DeserializeOwned>(stream: Box<dyn ByteStream>, open: impl Into<Open>) -> Result<(T, Self)> {
        let open: Open = open.into();
        let (reader, writer) = tokio::io::split(stream);
        let bound = Bounded(if matches!(open.request, Request::Watch) { MAX_STATUS_BYTES } else { usize::MAX });
        let mut reader = GuestReader(FramedRead::with_capacity(reader, bound, FIRST_BUFFER_BYTES));
        let mut writer = GuestWriter(FramedWrite::with_capacity(writer, Codec, FIRST_BUFFER_BYTES));
        let patience = REPLY_TIMEOUT.saturating_add(open.request.wait());
        let ask = async {
            writer.send(Frame::message(&open)).await?;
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
        self.0.next().await.ok_or_else(|| lost("its other end has closed"))?.map_err(lost)
    }

    /// The next piece of a transfer, or `None` once the guest has confirmed that it is whole.
    pub async fn next_data(&mut self) -> Result<Option<Bytes>> {
        Ok(self.next_piece().await?.map(|frame| frame.payload))
    }

    /// The reply that ends an upload.
    pub async fn closing_reply<T: DeserializeOwned>(&mut self) -> Result<T> {
        reply_of(&self.next().await?)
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
    parse::<Reply<T>>(frame)?.result.map_err(distrust)
}

/// A guest or an agent has no say over the caller's login, and no room for a long speech.
pub(crate) fn distrust(fault: Fault) -> Fault {
    let fault = fault.code.because(format!("{fault:.MAX_FAULT_CHARACTERS$}"));
    if fault.code.status() == 401 || fault.code == Code::SecondFactorRequired { Fault::internal(fault) } else { fault }
}

#[cfg(test)]
mod tests {
    use berth_protocol::link::Status;
    use tokio::io::AsyncWriteExt;

    use super::*;

    #[tokio::test]
    async fn a_status_cannot_be_large() {
        for (id_bytes, is_taken) in [(20, true), (MAX_STATUS_BYTES, false)] {
            let ((near, mut far), mut frame) = (tokio::io::duplex(1 << 20), BytesMut::new());
            let status = Status {
                terminals: [(berth_protocol::Id::stored("x".repeat(id_bytes)), None)].into(),
                ..<_>::default()
            };
            Frame::message(&Reply::from(Ok(status))).put(&mut frame);
            far.write_all(&frame).await.unwrap();
            assert_eq!(GuestLink::open::<Status>(Box::new(near), Request::Watch).await.is_ok(), is_taken);
        }
    }
}
