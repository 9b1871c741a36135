//! Joins two ends of a tunnel. Pieces keep their bounds, and each direction ends on its own.

use std::future::pending;
use std::io;

use bytes::{Bytes, BytesMut};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream, ReadHalf, WriteHalf};

/// The most that one piece holds. Any datagram fits.
pub const PIECE_BYTES: usize = 64 << 10;
const FIRST_BUFFER_BYTES: usize = 2048;

pub trait Source: Send {
    /// `None` is a clean end.
    fn next_piece(&mut self) -> impl Future<Output = io::Result<Option<Bytes>>> + Send;

    /// Asked after the end. Returns when the other direction is closed too, where that can be told.
    fn gone(&mut self) -> impl Future<Output = ()> + Send {
        async { while self.next_piece().await.is_ok() {} }
    }
}

pub trait Drain: Send {
    /// `None` is a clean end.
    fn put(&mut self, piece: Option<Bytes>) -> impl Future<Output = io::Result<()>> + Send;
}

/// Fails only if the source does. What a closed drain's own side has sent must still arrive.
async fn pass(source: &mut impl Source, drain: &mut impl Drain) -> io::Result<bool> {
    loop {
        let piece = source.next_piece().await?;
        let is_last = piece.is_none();
        if drain.put(piece).await.is_err() || is_last {
            return Ok(is_last);
        }
    }
}

/// Returns when both directions have ended, or one side has gone.
pub async fn join(near: (impl Source, impl Drain), far: (impl Source, impl Drain)) -> io::Result<()> {
    let ((mut from_near, mut to_near), (mut from_far, mut to_far)) = (near, far);
    let ended = std::sync::atomic::AtomicBool::new(false);
    let is_second = || ended.swap(true, std::sync::atomic::Ordering::Relaxed);
    tokio::select! {
        outcome = direction(&mut from_near, &mut to_far, &is_second) => outcome,
        outcome = direction(&mut from_far, &mut to_near, &is_second) => outcome,
    }
}

async fn direction(source: &mut impl Source, drain: &mut impl Drain, is_second: &impl Fn() -> bool) -> io::Result<()> {
    let has_ended_cleanly = pass(source, drain).await?;
    match (is_second(), has_ended_cleanly) {
        (true, _) => {}
        (false, true) => source.gone().await,
        (false, false) => pending().await,
    }
    Ok(())
}

/// The pieces of a byte stream. Its buffer stays small for as long as the stream is quiet.
pub struct Pieces<Reader> {
    reader: Reader,
    wanted: usize,
    /// Its end is the end of both directions.
    is_whole: bool,
}

impl<Reader> Pieces<Reader> {
    pub fn new(reader: Reader) -> Self {
        Self { reader, wanted: FIRST_BUFFER_BYTES, is_whole: false }
    }
}

impl<Reader: AsyncRead + Unpin + Send> Source for Pieces<Reader> {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        let mut buffer = BytesMut::with_capacity(self.wanted);
        let count = self.reader.read_buf(&mut buffer).await?;
        self.wanted = (4 * count).clamp(FIRST_BUFFER_BYTES, PIECE_BYTES);
        Ok((count > 0).then(|| buffer.freeze()))
    }

    async fn gone(&mut self) {
        if !self.is_whole {
            pending().await
        }
    }
}

/// A byte stream that takes pieces.
pub struct Spout<Writer>(pub Writer);

impl<Writer: AsyncWrite + Unpin + Send> Drain for Spout<Writer> {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        let Some(bytes) = piece else { return self.0.shutdown().await };
        self.0.write_all(&bytes).await?;
        self.0.flush().await
    }
}

pub type Ends<Stream> = (Pieces<ReadHalf<Stream>>, Spout<WriteHalf<Stream>>);

pub fn split<Stream: AsyncRead + AsyncWrite>(stream: Stream) -> Ends<Stream> {
    let (reader, writer) = tokio::io::split(stream);
    (Pieces::new(reader), Spout(writer))
}

/// For a stream that never ends one direction alone.
pub fn split_whole<Stream: AsyncRead + AsyncWrite>(stream: Stream) -> Ends<Stream> {
    let (pieces, spout) = split(stream);
    (Pieces { is_whole: true, ..pieces }, spout)
}

/// A stream for code in this process that wants one, and its other side.
pub fn local() -> (DuplexStream, Ends<DuplexStream>) {
    let (near, far) = tokio::io::duplex(2 * PIECE_BYTES);
    (near, split_whole(far))
}
