//! A Unix socket that wakes its owner only for a reason.
//!
//! Tokio listens for room to write at all times, and the kernel reports it whenever the peer reads. So each key would
//! wake both ends once more, for nothing. This listens for room only while a write waits.

use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::unix::AsyncFd;
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};

pub struct Socket {
    stream: AsyncFd<UnixStream>,
    /// A second descriptor of the same socket, while it is full.
    full: Option<AsyncFd<UnixStream>>,
}

fn register(stream: UnixStream, interest: Interest) -> io::Result<AsyncFd<UnixStream>> {
    // SAFETY: an owned socket stays open and the same for as long as its owner lives.
    Ok(unsafe { AsyncFd::register_with_interest(stream, interest) }?)
}

impl Socket {
    pub fn new(stream: tokio::net::UnixStream) -> io::Result<Self> {
        Ok(Self { stream: register(stream.into_std()?, Interest::READABLE)?, full: None })
    }
}

impl AsyncRead for Socket {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        loop {
            let mut ready = ready!(self.stream.poll_read_ready(context))?;
            // SAFETY: a read only fills bytes in.
            let room = unsafe { buffer.unfilled_mut() };
            match rustix::io::read(&self.stream, room) {
                Err(rustix::io::Errno::AGAIN) => ready.clear_ready(),
                read => {
                    let (count, left) = read.map(|(filled, rest)| (filled.len(), rest.len()))?;
                    // A short read has emptied the socket, which saves asking again.
                    if count > 0 && left > 0 {
                        ready.clear_ready();
                    }
                    // SAFETY: the read has filled this many.
                    unsafe { buffer.assume_init(count) };
                    buffer.advance(count);
                    return Poll::Ready(Ok(()));
                }
            }
        }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        loop {
            if let Some(full) = &self.full {
                ready!(full.poll_write_ready(context))?.clear_ready();
            }
            match self.stream.get_ref().write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock && self.full.is_some() => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.full = Some(register(self.stream.get_ref().try_clone()?, Interest::WRITABLE)?);
                }
                written => {
                    self.full = None;
                    return Poll::Ready(written);
                }
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(self.stream.get_ref().shutdown(std::net::Shutdown::Write))
    }
}
