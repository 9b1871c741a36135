//! A child that serves one request as the machine's user, so that no path can lead into the guest or block it. It
//! speaks frames on its standard streams, and the guest passes them on unread.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::time::Duration;

use berth_protocol::Fault;
use berth_protocol::frame::{CHUNK_BYTES, Frame, HEADER_BYTES, Kind};
use berth_protocol::link::{Program, Reply};
use bytes::BytesMut;
use rustix::event::{PollFd, PollFlags, poll};
use serde::Serialize;
use tokio::io::AsyncReadExt;

use crate::link::Link;
use crate::workload::{Task, Workload};

/// What a transfer moves at a time. Larger steps mean fewer wake-ups.
const STEP_BYTES: usize = 4 * CHUNK_BYTES;

/// The guest's side.
pub async fn relay(workload: &Workload, task: Task, is_bulk: bool, mut link: Link) -> io::Result<()> {
    let pipes = match workload.spawn_piped(task, Program::default()).await {
        Ok((_, pipes)) => pipes,
        Err(fault) => return link.writer.refuse(fault).await,
    };
    let (mut stdin, step) = (pipes.stdin, if is_bulk { STEP_BYTES } else { 4096 });
    for pipe in [stdin.as_fd(), pipes.stdout.as_fd()].into_iter().filter(|_| is_bulk) {
        _ = rustix::pipe::fcntl_setpipe_size(pipe, STEP_BYTES);
    }
    let early = io::Cursor::new(link.reader.read_buffer_mut().split());
    let mut upload = tokio::io::BufReader::with_capacity(step, AsyncReadExt::chain(early, link.reader.into_inner()));
    let carry_upload = async move {
        _ = tokio::io::copy_buf(&mut upload, &mut stdin).await;
        drop(stdin);
        std::future::pending().await
    };
    let mut download = tokio::io::BufReader::with_capacity(step, pipes.stdout);
    tokio::select! {
        () = carry_upload => Ok(()),
        copied = tokio::io::copy_buf(&mut download, &mut link.writer.0) => copied.map(drop),
    }
}

/// The data that the child is sent. A message ends it, and a link that closes before that is an error.
pub struct Input {
    frames: BufReader<File>,
    /// Of the frame at hand; `None` after the end.
    left: Option<usize>,
}

impl Input {
    pub fn open() -> io::Result<Self> {
        let stdin = io::stdin().as_fd().try_clone_to_owned()?;
        Ok(Self { frames: BufReader::with_capacity(STEP_BYTES, stdin.into()), left: Some(0) })
    }

    pub fn is_drained(&self) -> bool {
        self.frames.buffer().is_empty()
    }

    /// Waits for `other` to be readable or the time to pass. Says whether the caller is still there.
    pub fn wait(&self, other: Option<&impl AsFd>, time: Option<Duration>) -> io::Result<bool> {
        let mut watched = vec![PollFd::new(self.frames.get_ref(), PollFlags::IN)];
        watched.extend(other.map(|other| PollFd::new(other, PollFlags::IN)));
        poll(&mut watched, time.and_then(|time| time.try_into().ok()).as_ref())?;
        Ok(watched[0].revents().is_empty())
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.left == Some(0) {
            let mut header = [0; HEADER_BYTES];
            self.frames.read_exact(&mut header)?;
            let [kind, length @ ..] = header;
            self.left = (kind == Kind::Data as u8).then_some(u32::from_be_bytes(length) as usize);
        }
        let Some(left) = self.left else { return Ok(&[]) };
        match self.frames.fill_buf()? {
            [] => Err(ErrorKind::UnexpectedEof.into()),
            bytes => Ok(&bytes[..left.min(bytes.len())]),
        }
    }

    fn consume(&mut self, count: usize) {
        self.frames.consume(count);
        self.left = self.left.map(|left| left - count);
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = Read::read(&mut self.fill_buf()?, buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// What the child sends. Bytes that are written to it become data frames.
pub struct Output {
    /// The standard library's stdout would search every chunk for line ends.
    stdout: File,
    data: Vec<u8>,
    frames: BytesMut,
}

impl Output {
    pub fn open() -> io::Result<Self> {
        Ok(Self {
            stdout: io::stdout().as_fd().try_clone_to_owned()?.into(),
            data: Vec::new(),
            frames: BytesMut::new(),
        })
    }

    /// It goes with the next flush, and may overtake data.
    pub fn queue(&mut self, message: &impl Serialize) {
        Frame::message(message).put(&mut self.frames);
    }

    /// If a message is still queued, neither it nor the data that waits is sent.
    pub fn take_back(&mut self) {
        if !self.frames.split().is_empty() {
            self.data.clear();
        }
    }

    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        self.flush()?;
        self.queue(message);
        self.flush()
    }

    pub fn reply(&mut self, result: Result<impl Serialize, Fault>) -> io::Result<()> {
        self.send(&Reply::from(result))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.data.extend_from_slice(bytes);
        if self.data.len() >= STEP_BYTES {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        for chunk in self.data.chunks(CHUNK_BYTES) {
            Frame::put_header(Kind::Data, chunk.len(), &mut self.frames);
            self.frames.extend_from_slice(chunk);
        }
        self.data.clear();
        self.stdout.write_all(&self.frames).map(|()| self.frames.clear())
    }
}
