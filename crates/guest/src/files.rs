//! File content. A child does the work as the machine's user, so no path can lead into the guest or block it.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use berth_protocol::frame::{CHUNK_BYTES, Codec, Frame, Kind};
use berth_protocol::link::{Done, Program, Reply, Terms};
use berth_protocol::{Code, Fault};
use bytes::BytesMut;
use rustix::fs::{Mode, OFlags, ResolveFlags};
use tokio::io::{AsyncReadExt, BufReader};
use tokio_util::codec::Decoder;

use crate::link::Link;
use crate::workload::{Task, Workload};

/// Starts the child, and passes its frames through unread.
pub async fn relay(workload: &Workload, task: Task, mut link: Link) -> io::Result<()> {
    let pipes = match workload.spawn_piped(task, Program::default()).await {
        Ok((_, pipes)) => pipes,
        Err(fault) => return link.writer.refuse(fault).await,
    };
    let mut stdin = pipes.stdin;
    let early = io::Cursor::new(link.reader.read_buffer_mut().split());
    let mut upload = BufReader::with_capacity(CHUNK_BYTES, AsyncReadExt::chain(early, link.reader.into_inner()));
    let carry_upload = async move {
        _ = tokio::io::copy_buf(&mut upload, &mut stdin).await;
        drop(stdin);
        std::future::pending().await
    };
    let mut download = BufReader::with_capacity(CHUNK_BYTES, pipes.stdout);
    tokio::select! {
        () = carry_upload => Ok(()),
        copied = tokio::io::copy_buf(&mut download, &mut link.writer.0) => copied.map(drop),
    }
}

/// Under a host's file root, the kernel sees to it that no link or race leads outside.
fn open(path: &Path, flags: OFlags, terms: &Terms) -> io::Result<OwnedFd> {
    let Some(root) = &terms.file_root else { return Ok(rustix::fs::open(path, flags, Mode::empty())?) };
    let inside = Path::new(".").join(path.strip_prefix(root).unwrap_or(path));
    let root = rustix::fs::open(root, OFlags::PATH | OFlags::DIRECTORY, Mode::empty())?;
    Ok(rustix::fs::openat2(root, inside, flags, Mode::empty(), ResolveFlags::BENEATH | ResolveFlags::NO_MAGICLINKS)?)
}

fn check_size(bytes: u64, terms: &Terms) -> io::Result<()> {
    if terms.max_file_bytes.is_some_and(|most| bytes > most) { Err(ErrorKind::FileTooLarge.into()) } else { Ok(()) }
}

/// The child's side of a download.
pub fn read(path: &str, terms: &Terms) -> io::Result<()> {
    transfer(path, || {
        // Opening a FIFO would block.
        let mut file = File::from(open(path.as_ref(), OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY, terms)?);
        require_file(&file.metadata()?)?;
        check_size(file.metadata()?.len(), terms)?;
        reply(Ok(Done {}))?;
        let (mut chunk, mut total) = (vec![0; CHUNK_BYTES], 0);
        loop {
            let count = file.read(&mut chunk)?;
            total += count as u64;
            check_size(total, terms)?;
            if count == 0 {
                return Ok(());
            }
            send(&Frame::data(chunk[..count].to_vec()))?;
        }
    })
}

/// Where an upload goes. Under a file root that path holds only while the descriptor does, and a link is not followed.
fn target_of(path: &Path, terms: &Terms) -> io::Result<(PathBuf, Option<OwnedFd>)> {
    if terms.file_root.is_none() {
        return Ok((fs::canonicalize(path).or_else(|_| std::path::absolute(path))?, None));
    }
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::IsADirectory)?;
    let folder = open(folder, OFlags::PATH | OFlags::DIRECTORY, terms)?;
    Ok((Path::new(&format!("/proc/self/fd/{}", folder.as_raw_fd())).join(name), Some(folder)))
}

/// The child's side of an upload. The old file stays until the new one is whole.
pub fn write(path: &str, terms: &Terms) -> io::Result<()> {
    transfer(path, || {
        let (target, folder) = target_of(path.as_ref(), terms)?;
        let old = if folder.is_some() { fs::symlink_metadata(&target) } else { fs::metadata(&target) }.ok();
        if let Some(old) = &old {
            require_file(old)?;
            // Renaming needs only the folder's permission, so the file's own is checked here.
            rustix::fs::access(&target, rustix::fs::Access::WRITE_OK)?;
        }
        let mut new = tempfile::Builder::new()
            .prefix(".berth-upload-")
            .permissions(old.as_ref().map_or(Permissions::from_mode(0o666), fs::Metadata::permissions))
            .tempfile_in(target.parent().unwrap_or(Path::new("/")))?;
        reply(Ok(Done {}))?;
        receive(new.as_file_mut(), terms)?;
        if let Some(old) = old {
            // Only root can give a file away; for anyone else it becomes theirs, as in an editor.
            _ = std::os::unix::fs::fchown(&new, Some(old.uid()), Some(old.gid()));
            new.as_file().set_permissions(old.permissions())?;
        }
        new.persist(&target).map(drop).map_err(|failed| failed.error)
    })
}

fn transfer(path: &str, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    reply(work().map(|()| Done {}).map_err(|error| explain(path, &error)))
}

fn require_file(metadata: &fs::Metadata) -> io::Result<()> {
    if metadata.is_file() { Ok(()) } else { Err(ErrorKind::IsADirectory.into()) }
}

fn receive(file: &mut File, terms: &Terms) -> io::Result<()> {
    let (mut buffer, mut chunk, mut total) = (BytesMut::new(), vec![0; CHUNK_BYTES], 0);
    loop {
        match Codec.decode(&mut buffer)? {
            Some(frame) if frame.kind == Kind::Data => {
                total += frame.payload.len() as u64;
                check_size(total, terms)?;
                file.write_all(&frame.payload)?;
            }
            Some(_) => return Ok(()),
            None => match io::stdin().read(&mut chunk)? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                count => buffer.extend_from_slice(&chunk[..count]),
            },
        }
    }
}

fn reply(result: Result<Done, Fault>) -> io::Result<()> {
    send(&Frame::message(&Reply::from(result)))
}

fn send(frame: &Frame) -> io::Result<()> {
    let mut buffer = BytesMut::new();
    frame.put(&mut buffer);
    // The standard library's stdout would search every chunk for line ends.
    let mut unsent = &buffer[..];
    while !unsent.is_empty() {
        unsent = &unsent[rustix::io::write(io::stdout(), unsent)?..];
    }
    Ok(())
}

fn explain(path: &str, error: &io::Error) -> Fault {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => {
            Code::FileNotFound.because(format!("{path:?} or its folder does not exist."))
        }
        ErrorKind::PermissionDenied => {
            Code::PermissionDenied.because(format!("The machine's user may not use {path:?}."))
        }
        ErrorKind::ReadOnlyFilesystem => Code::PermissionDenied.because(format!("{path:?} is read-only.")),
        ErrorKind::CrossesDevices => {
            Code::PermissionDenied.because(format!("{path:?} is outside this host's file root."))
        }
        ErrorKind::FileTooLarge => Code::TooLarge.because(format!("{path:?} is larger than this machine allows.")),
        ErrorKind::IsADirectory => Code::NotAFile.because(format!("{path:?} is not a regular file.")),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            Code::DiskFull.because(format!("There is no room for {path:?}."))
        }
        _ => Fault::invalid(format!("{path:?} cannot be used: {error}.")),
    }
}
