//! Many streams over one, each with flow control of its own. A reset reads as a clean end, so whatever runs on a
//! stream needs a last message.

use std::future::poll_fn;
use std::task::Poll;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{mpsc, oneshot};
use tokio_util::compat::{Compat, FuturesAsyncReadCompatExt, TokioAsyncReadCompatExt};
use yamux::{Config, Connection, DEFAULT_CREDIT, Mode};

/// Past this many open streams, the connection ends.
pub const MAX_STREAMS: usize = 4096;
/// Past this many waiting requests for a stream, the next one waits to be queued.
const MAX_WAITING: usize = 64;

pub type Stream = Compat<yamux::Stream>;

/// Opens streams for as long as its connection lasts.
#[derive(Clone)]
pub struct Opener(mpsc::Sender<oneshot::Sender<Stream>>);

impl Opener {
    /// `None` once the connection has ended.
    pub async fn open(&self) -> Option<Stream> {
        let (give, stream) = oneshot::channel();
        self.0.send(give).await.ok()?;
        stream.await.ok()
    }
}

fn connection<T: AsyncRead + AsyncWrite + Unpin>(carrier: T, mode: Mode) -> Connection<Compat<T>> {
    let mut config = Config::default();
    // With no room to spare, no stream's window grows, so a peer cannot make one of them hold much.
    config.set_max_num_streams(MAX_STREAMS);
    config.set_max_connection_receive_window(Some(MAX_STREAMS * DEFAULT_CREDIT as usize));
    Connection::new(carrier.compat(), config, mode)
}

/// The side that opens streams. The future carries them all, until the carrier ends or no opener is left.
pub fn dial<T: AsyncRead + AsyncWrite + Unpin>(carrier: T) -> (Opener, impl Future<Output = ()>) {
    let (opener, mut requests) = mpsc::channel::<oneshot::Sender<Stream>>(MAX_WAITING);
    let (mut connection, mut waiting) = (connection(carrier, Mode::Client), None);
    let carry = poll_fn(move |context| {
        loop {
            if waiting.is_none() {
                match requests.poll_recv(context) {
                    Poll::Ready(Some(request)) => waiting = Some(request),
                    Poll::Ready(None) => return Poll::Ready(()),
                    Poll::Pending => break,
                }
            }
            let Poll::Ready(opened) = connection.poll_new_outbound(context) else { break };
            let (Some(request), Ok(stream)) = (waiting.take(), opened) else { return Poll::Ready(()) };
            _ = request.send(stream.compat());
        }
        // This drives the connection. The other side has no business opening a stream.
        connection.poll_next_inbound(context).map(drop)
    });
    (Opener(opener), carry)
}

/// The side that is given streams. Returns when the carrier ends.
pub async fn serve(carrier: impl AsyncRead + AsyncWrite + Unpin, mut on_stream: impl FnMut(Stream)) {
    let mut connection = connection(carrier, Mode::Server);
    while let Some(Ok(stream)) = poll_fn(|context| connection.poll_next_inbound(context)).await {
        on_stream(stream.compat());
    }
}
