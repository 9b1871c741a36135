//! `berth cp`: which end is where, and trying again when the link breaks.

mod download;
mod upload;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use berth_client::{Code, Error, Files};
use berth_protocol::api::{FileEntry, FileKind};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::console;
use crate::remote::Remote;

/// How long a transfer keeps trying while nothing gets through.
const PATIENCE: Duration = Duration::from_secs(60);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// How many pieces wait between the disk and the link.
const WAITING_PIECES: usize = 4;

#[derive(clap::Args)]
#[command(
    after_help = "Write a machine's side as MACHINE:PATH. Modes and times are kept, and a broken transfer resumes."
)]
pub struct Copy {
    /// What to copy, and last where to
    #[arg(required = true, num_args = 2.., value_name = "PATH")]
    paths: Vec<OsString>,
    /// Copy folders too. Write FOLDER/. for what one holds
    #[arg(long, short)]
    recursive: bool,
    /// On a host, the Unix user
    #[arg(long = "as", value_name = "USER")]
    user: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

/// As with scp, a slash before the colon makes it a local name.
fn split(text: &OsStr) -> (Option<&str>, &Path) {
    let bytes = text.as_bytes();
    let colon = bytes.iter().position(|byte| b":/".contains(byte)).filter(|at| *at > 0 && bytes[*at] == b':');
    match colon.and_then(|at| Some((str::from_utf8(&bytes[..at]).ok()?, &bytes[at + 1..]))) {
        Some((machine, [])) => (Some(machine), ".".as_ref()),
        Some((machine, path)) => (Some(machine), OsStr::from_bytes(path).as_ref()),
        None => (None, text.as_ref()),
    }
}

fn is_folder(entry: &FileEntry) -> bool {
    entry.target_type.unwrap_or(entry.kind) == FileKind::Folder
}

/// Where a source goes in a folder that exists.
fn place_in(folder: &Path, source: &Path) -> PathBuf {
    let is_content = source.as_os_str().as_bytes().ends_with(b"/.") || source == Path::new("~");
    source.file_name().filter(|_| !is_content).map_or(folder.into(), |name| folder.join(name))
}

impl Copy {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        let (target, sources) = self.paths.split_last().context("name what to copy")?;
        let ((to_machine, to), files_of) = (split(target), |machine| client.files(machine, self.user.clone()));
        let is_into_folder = match to_machine {
            Some(machine) => match files_of(machine).stat(to).await {
                Err(error) if error.code() == Some(Code::FileNotFound) => false,
                entry => is_folder(&entry?),
            },
            None => to.is_dir(),
        };
        let is_new_folder = sources.len() == 1 && (self.recursive || !target.as_bytes().ends_with(b"/"));
        ensure!(is_into_folder || is_new_folder, "{} is not a folder", to.display());
        for (from_machine, from) in sources.iter().map(|source| split(source)) {
            let to = if is_into_folder { place_in(to, from) } else { to.into() };
            let check = |is_folder: bool| {
                ensure!(self.recursive || !is_folder, "{} is a folder; add -r to copy it", from.display());
                Ok(is_folder)
            };
            match (from_machine, to_machine) {
                (None, Some(machine)) => {
                    let transfer = Transfer::new(files_of(machine), from, &to)?;
                    if check(from.is_dir())? { transfer.upload_folder().await } else { transfer.upload_file().await }
                }
                (Some(machine), None) => {
                    let (transfer, entry) =
                        (Transfer::new(files_of(machine), from, &to)?, files_of(machine).stat(from).await?);
                    if check(is_folder(&entry))? {
                        transfer.download_folder().await
                    } else {
                        transfer.download_file(entry).await
                    }
                }
                _ => bail!("one side must be in a machine, as in box:/tmp, and the other on this computer"),
            }?;
        }
        Ok(())
    }
}

/// Puts a file or folder of this computer into a machine's folder, with no bar.
pub async fn upload_into(files: Files, from: &Path, folder: &Path) -> anyhow::Result<()> {
    let to = place_in(folder, from);
    let transfer = Transfer { files, from, to: &to, bar: ProgressBar::hidden() };
    if from.is_dir() { transfer.upload_folder().await } else { transfer.upload_file().await }
}

struct Transfer<'a> {
    files: Files,
    from: &'a Path,
    to: &'a Path,
    bar: ProgressBar,
}

impl<'a> Transfer<'a> {
    fn new(files: Files, from: &'a Path, to: &'a Path) -> anyhow::Result<Self> {
        let style = ProgressStyle::with_template("{prefix} {spinner} {bytes}, {bytes_per_sec} {msg}")?;
        let name = console::printable(&from.file_name().unwrap_or(from.as_os_str()).to_string_lossy());
        let bar = ProgressBar::no_length().with_style(style).with_prefix(name).with_finish(ProgressFinish::AndClear);
        Ok(Self { files, from, to, bar })
    }

    fn set_total(&self, bytes: u64) -> anyhow::Result<()> {
        self.bar.set_length(bytes);
        let template = "{prefix} {wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left {msg}";
        self.bar.set_style(ProgressStyle::with_template(template)?);
        Ok(())
    }

    /// Tries again after a lost link, for as long as the tries get further.
    async fn persist<T>(&self, mut attempt: impl AsyncFnMut() -> anyhow::Result<T>) -> anyhow::Result<T> {
        let (mut furthest, mut pause, mut waited) = (self.bar.position(), FIRST_PAUSE, Duration::ZERO);
        loop {
            let is_of_link = |error: &Error| error.code().is_none_or(|code| code == Code::Unavailable);
            match attempt().await {
                Err(error) if error.downcast_ref().is_some_and(is_of_link) && waited < PATIENCE => {
                    self.bar.suspend(|| eprintln!("berth: {} Trying again.", console::printable(&error.to_string())));
                }
                outcome => return outcome,
            }
            if self.bar.position() > furthest {
                (furthest, pause, waited) = (self.bar.position(), FIRST_PAUSE, Duration::ZERO);
            }
            tokio::time::sleep(pause).await;
            (waited, pause) = (waited + pause, (2 * pause).min(LONGEST_PAUSE));
        }
    }
}

/// The same for the same content, so that a later `berth cp` finds what an earlier one left.
fn key_of(traits: impl std::hash::Hash) -> String {
    let mut hasher = std::hash::DefaultHasher::new();
    traits.hash(&mut hasher);
    format!("{:016x}", std::hash::Hasher::finish(&hasher))
}
