use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use berth_client::Body;
use berth_files::{At, Scope, Walk};
use berth_protocol::Time;
use berth_protocol::api::{FileMode, UploadQuery, WriteQuery};
use bytes::Bytes;
use indicatif::ProgressBar;
use rustix::fs::OFlags;
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};

use super::{Transfer, WAITING_PIECES, key_of};

const PIECE_BYTES: usize = 256 << 10;
/// A smaller file is sent again from its start.
const RESUMED_BYTES: u64 = 1 << 20;
/// A folder travels in archives of about this size, and a broken one is sent again.
const ARCHIVE_BYTES: u64 = 64 << 20;
/// What an archive adds to each entry, roughly.
const ENTRY_BYTES: u64 = 768;

/// What a thread writes into a request's body.
struct Pieces(mpsc::Sender<io::Result<Bytes>>, ProgressBar);

impl Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(Ok(Bytes::copy_from_slice(bytes))).map_err(|_| io::ErrorKind::BrokenPipe)?;
        self.1.inc(bytes.len() as u64);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The thread's outcome. It is `None` if the request ended first, whose error then says why.
type Written<T> = JoinHandle<Option<berth_files::Result<T>>>;

impl Transfer<'_> {
    fn body<T: Send + 'static>(
        &self,
        write: impl FnOnce(&mut BufWriter<Pieces>) -> berth_files::Result<T> + Send + 'static,
    ) -> (Body, Written<T>) {
        let ((sender, mut pieces), bar) = (mpsc::channel(WAITING_PIECES), self.bar.clone());
        let written = spawn_blocking(move || {
            let outcome = write(&mut BufWriter::with_capacity(PIECE_BYTES, Pieces(sender.clone(), bar)));
            let is_cause = outcome.is_ok() || sender.blocking_send(Err(io::ErrorKind::Interrupted.into())).is_ok();
            is_cause.then_some(outcome)
        });
        (Body::wrap_stream(futures_util::stream::poll_fn(move |context| pieces.poll_recv(context))), written)
    }

    pub async fn upload_file(&self) -> anyhow::Result<()> {
        let (file, about) = Scope::default().open_file(self.from, OFlags::RDONLY, 0).at(self.from)?;
        let (size, modified_at) = (about.len(), Time::from_file(about.mtime(), about.mtime_nsec()));
        let key = (size > RESUMED_BYTES)
            .then(|| key_of((self.to, about.dev(), about.ino(), about.ctime(), about.ctime_nsec(), size)));
        self.set_total(size)?;
        self.persist(async || {
            let offset = match &key {
                Some(key) => self.files.upload(self.to, &UploadQuery { upload: key.clone() }).await?.offset.min(size),
                None => 0,
            };
            self.bar.set_position(offset);
            let (mut file, from) = (file.try_clone()?, self.from.to_owned());
            let (body, written) = self.body(move |out| {
                file.seek(SeekFrom::Start(offset)).at(&from)?;
                let is_whole = io::copy(&mut file.take(size - offset), out).at(&from)? == size - offset;
                if is_whole { out.flush() } else { Err(io::Error::other("it shrank while it was read")) }.at(&from)
            });
            let (mode, modified_at) = (Some(FileMode(about.mode() & 0o1777)), Some(modified_at));
            let options = WriteQuery { mode, modified_at, size: Some(size), upload: key.clone(), offset: Some(offset) };
            let sent = self.files.write(self.to, &options, body).await;
            written.await?.transpose()?;
            Ok(sent?)
        })
        .await
    }

    pub async fn upload_folder(&self) -> anyhow::Result<()> {
        if !self.bar.is_hidden() {
            let scope = Scope::default();
            let sizes =
                Walk::new(&scope, self.from).flatten().map(|(_, about)| if about.is_file() { about.len() } else { 0 });
            self.set_total(sizes.map(|size| size + ENTRY_BYTES).sum())?;
        }
        let mut next = Some(PathBuf::new());
        while let Some(after) = next {
            let start = self.bar.position();
            let send = async || {
                self.bar.set_position(start);
                let (from, after) = (self.from.to_owned(), after.clone());
                let (body, written) =
                    self.body(move |out| berth_files::pack(&Scope::default(), &from, &after, ARCHIVE_BYTES, out));
                let sent = self.files.write_archive(self.to, body).await;
                let last = written.await?.transpose()?;
                Ok(sent.map(|()| last.flatten())?)
            };
            next = self.persist(send).await?;
        }
        Ok(())
    }
}
