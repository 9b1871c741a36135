//! Volumes, images and snapshots as one archive. GNU tar keeps owners, holes, attributes and an overlay's whiteouts,
//! and follows no link that a running sandbox puts in its way.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Stdio};

use anyhow::{Context, ensure};

use super::chore::{self, Chore};
use super::{IMAGES, LAYERS, VOLUMES};

const EXACTLY: [&str; 5] = ["--numeric-owner", "--xattrs", "--xattrs-include=*", "--force-local", "--file=-"];
/// Tar's exit code when a file changed or went while it was read.
const CHANGED: i32 = 1;

/// Its complaints go to a file, where they cannot block it.
fn start_tar(data_dir: &Path, arguments: &[&str]) -> anyhow::Result<(Child, std::fs::File)> {
    let (program, errors) = (crate::find_program("tar", "tar")?, tempfile::tempfile()?);
    let arguments = EXACTLY.iter().chain(arguments).map(ToString::to_string).collect();
    let mut command = chore::command(&Chore::Run { program, arguments }, data_dir)?;
    Ok((command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(errors.try_clone()?).spawn()?, errors))
}

fn finish((mut tar, mut errors): (Child, std::fs::File), worst_code: i32) -> anyhow::Result<Vec<String>> {
    let (status, mut report) = (tar.wait()?, Vec::new());
    io::Seek::rewind(&mut errors).and_then(|()| errors.take(1 << 16).read_to_end(&mut report))?;
    let report = String::from_utf8_lossy(&report);
    ensure!(status.code().is_some_and(|code| code <= worst_code), "tar failed: {}", report.trim());
    Ok(report.lines().map(Into::into).collect())
}

/// Gives tar's warnings.
pub fn pack_stored(data_dir: &Path, archive: &mut impl Write) -> anyhow::Result<Vec<String>> {
    let folders = [VOLUMES, IMAGES, LAYERS];
    ensure!(
        data_dir.join(VOLUMES).is_dir(),
        "only the embedded runtime's volumes can be backed up; an engine holds its own"
    );
    let options = ["--create", "--sparse", "--ignore-failed-read", "--warning=no-file-ignored"];
    let (mut tar, errors) = start_tar(data_dir, &[&options[..], &folders].concat())?;
    io::copy(&mut tar.stdout.take().context("tar without its pipe")?, archive)?;
    finish((tar, errors), CHANGED)
}

pub fn unpack_stored(data_dir: &Path, archive: &mut impl Read) -> anyhow::Result<()> {
    let (mut tar, errors) =
        start_tar(data_dir, &["--extract", "--same-owner", "--preserve-permissions", "--warning=no-timestamp"])?;
    let copied = io::copy(archive, &mut tar.stdin.take().context("tar without its pipe")?);
    finish((tar, errors), 0).and(copied.map(drop).map_err(Into::into))
}
