use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::PathBuf;

use anyhow::Context;
use berth_client::{Code, Download};
use berth_files::{At, Scope, UPLOAD_PREFIX};
use berth_protocol::api::{ArchiveQuery, FileEntry};
use bytes::{Buf, Bytes};
use tokio::sync::mpsc;

use super::{Transfer, WAITING_PIECES, key_of};

/// The kernel follows no more.
const MAX_LINKS: usize = 40;

/// What a thread reads from a reply's body.
struct Pieces(mpsc::Receiver<Bytes>, Bytes);

impl BufRead for Pieces {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.1.is_empty() {
            self.1 = self.0.blocking_recv().unwrap_or_default();
        }
        Ok(&self.1)
    }

    fn consume(&mut self, count: usize) {
        self.1.advance(count);
    }
}

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Transfer<'_> {
    /// Gives how the link fared, and what the thread made of what came.
    async fn receive<T: Send + 'static>(
        &self,
        mut download: Download,
        read: impl FnOnce(Pieces) -> T + Send + 'static,
    ) -> anyhow::Result<(berth_client::Result<()>, T)> {
        let (sender, pieces) = mpsc::channel(WAITING_PIECES);
        let reading = tokio::task::spawn_blocking(move || read(Pieces(pieces, Bytes::new())));
        let pass = async move {
            while let Some(bytes) = download.next().await? {
                self.bar.inc(bytes.len() as u64);
                if !bytes.is_empty() && sender.send(bytes).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        Ok((pass.await, reading.await?))
    }

    pub async fn download_file(&self, mut entry: FileEntry) -> anyhow::Result<()> {
        for _ in 0..MAX_LINKS {
            let Some(target) = &entry.link_target else { break };
            entry = self.files.stat(&entry.path.to_path().with_file_name("").join(target.to_path())).await?;
        }
        // Renaming onto a link or a device would replace it.
        let to = &fs::canonicalize(self.to).unwrap_or(self.to.into());
        let is_in_place = to.metadata().is_ok_and(|there| !there.is_file());
        let partial = if is_in_place {
            to.clone()
        } else {
            to.with_file_name(format!("{UPLOAD_PREFIX}{}", key_of((to, &entry.path.0, &entry.version))))
        };
        let file = File::options()
            .append(true)
            .create(true)
            .mode(0o600)
            .custom_flags(if is_in_place { 0 } else { rustix::fs::OFlags::NOFOLLOW.bits().cast_signed() })
            .open(&partial)
            .at(to)?;
        self.set_total(entry.size)?;
        self.bar.set_position(file.metadata()?.len());
        let fetch = async || {
            let download = match self.bar.position() {
                0 => self.files.read(self.from).await?,
                offset if offset == entry.size => return Ok(()),
                offset => self.files.read_from(self.from, offset, &entry.version).await?,
            };
            let mut file = file.try_clone()?;
            let write = move |mut pieces: Pieces| {
                std::iter::from_fn(|| pieces.0.blocking_recv()).try_for_each(|bytes| file.write_all(&bytes))
            };
            let (link, written) = self.receive(download, write).await?;
            Ok(written.at(to).map(|()| link)??)
        };
        let fetched = self.persist(fetch).await;
        if is_in_place {
            return fetched;
        }
        let can_resume = |error: &anyhow::Error| {
            error
                .downcast_ref::<berth_client::Error>()
                .is_some_and(|error| error.code().is_none_or(|code| code == Code::Unavailable))
        };
        fetched.inspect_err(|error| _ = (!can_resume(error)).then(|| fs::remove_file(&partial)))?;
        file.set_modified(entry.modified_at.into())
            .and_then(|()| file.set_permissions(Permissions::from_mode(entry.mode.0 & 0o1777)))
            .at(to)?;
        Ok(fs::rename(&partial, to).at(to)?)
    }

    /// Nothing that the machine sends can be written outside the folder.
    pub async fn download_folder(&self) -> anyhow::Result<()> {
        Scope::default().make_folders(self.to).at(self.to)?;
        let (top, mut after) = (fs::canonicalize(self.to)?, PathBuf::new());
        self.persist(async || {
            let download = self.files.read_archive(self.from, &ArchiveQuery { after: Some((&after).into()) }).await?;
            let (top, scope, mut last) = (top.clone(), Scope::under(&top)?, after.clone());
            let unpack =
                move |pieces| (berth_files::unpack(&scope, &top, pieces, |name| last = name.max(last.clone())), last);
            let (start, (link, (unpacked, last))) = (self.bar.position(), self.receive(download, unpack).await?);
            if link.is_err() && last == after {
                self.bar.set_position(start);
            }
            // An archive cannot say why it broke off. Asked again from there, the machine can.
            after = last;
            link.with_context(|| format!("the folder broke off after {after:?}"))?;
            Ok(unpacked?)
        })
        .await
    }
}
