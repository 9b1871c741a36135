//! A byte stream over a WebSocket, whichever library's it is.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_util::{Sink, SinkExt, Stream, StreamExt};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// Writes are gathered into one message until a flush, or until they are this large.
const GATHERED_BYTES: usize = 64 << 10;
/// The largest message that a peer may send.
pub const MAX_MESSAGE_BYTES: usize = 2 * GATHERED_BYTES;

pub struct OverMessages<Socket, Message> {
    socket: Socket,
    wrap: fn(Bytes) -> Message,
    /// Gives nothing for a message that is not binary.
    unwrap: fn(Message) -> Bytes,
    unread: Bytes,
    unsent: Vec<u8>,
}

impl<Socket, Message> OverMessages<Socket, Message> {
    pub fn new(socket: Socket, wrap: fn(Bytes) -> Message, unwrap: fn(Message) -> Bytes) -> Self {
        Self { socket, wrap, unwrap, unread: Bytes::new(), unsent: Vec::new() }
    }
}

fn broken(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::ConnectionAborted, cause.to_string())
}

impl<Socket: Stream<Item = Result<Message, Error>> + Unpin, Message, Error: std::fmt::Display> AsyncRead
    for OverMessages<Socket, Message>
{
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        while self.unread.is_empty() {
            let Some(message) = ready!(self.socket.poll_next_unpin(context)) else { return Poll::Ready(Ok(())) };
            self.unread = (self.unwrap)(message.map_err(broken)?);
        }
        let count = self.unread.len().min(buffer.remaining());
        buffer.put_slice(&self.unread.split_to(count));
        Poll::Ready(Ok(()))
    }
}

impl<Socket: Sink<Message, Error: std::fmt::Display> + Unpin, Message> AsyncWrite for OverMessages<Socket, Message> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        if self.unsent.len() >= GATHERED_BYTES {
            ready!(self.as_mut().poll_flush(context))?;
        }
        let count = bytes.len().min(GATHERED_BYTES);
        self.unsent.extend_from_slice(&bytes[..count]);
        Poll::Ready(Ok(count))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if !self.unsent.is_empty() {
            ready!(self.socket.poll_ready_unpin(context)).map_err(broken)?;
            let message = (self.wrap)(std::mem::take(&mut self.unsent).into());
            self.socket.start_send_unpin(message).map_err(broken)?;
        }
        self.socket.poll_flush_unpin(context).map_err(broken)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.as_mut().poll_flush(context))?;
        self.socket.poll_close_unpin(context).map_err(broken)
    }
}
