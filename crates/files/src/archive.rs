//! Folders as tar archives. Devices, FIFOs and sockets are left out.

use std::fs::{self, Metadata};
use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use berth_protocol::Fault;
use rustix::fs::OFlags;
use tar::{Archive, Builder, EntryType, Header};

use crate::tree::{Traits, Tree};
use crate::walk::join;
use crate::{At, Result, Scope, Walk};

/// How gzip, zip, zstd, xz and bzip2 files start.
const COMPRESSED: [&[u8]; 5] = [b"\x1f\x8b\x08", b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh91AY"];

/// Writes what a folder holds, in the order of [`Walk`], from after one entry on. Once the files have more than
/// `most_bytes` it ends early, and gives the last entry.
pub fn pack(scope: &Scope, top: &Path, after: &Path, most_bytes: u64, out: impl Write) -> Result<Option<PathBuf>> {
    let (mut archive, mut walk, mut total) = (Builder::new(out), Walk::new(scope, top), 0);
    let mut last = None;
    while last.is_none()
        && let Some((inside, metadata)) = walk.next().transpose()?
    {
        let is_new = inside.as_path() > after;
        if !(is_new || metadata.is_dir() && after.starts_with(&inside)) {
            walk.skip_folder();
            continue;
        }
        let (path, is_top) = (join(top, &inside), inside.as_os_str().is_empty());
        if let Err(fault) =
            append(&mut archive, scope, &path, if is_top { ".".as_ref() } else { &inside }, &metadata).at(&path)
        {
            // Dropping it would write the mark of a whole archive.
            std::mem::forget(archive);
            return Err(fault);
        }
        total += metadata.len();
        last = (is_new && total > most_bytes).then_some(inside);
    }
    archive.into_inner().and_then(|mut out| out.flush()).at(top).map(|()| last)
}

fn append(
    archive: &mut Builder<impl Write>,
    scope: &Scope,
    path: &Path,
    name: &Path,
    metadata: &Metadata,
) -> io::Result<()> {
    let mut header = Header::new_gnu();
    header.set_metadata(metadata);
    header.set_mode(metadata.mode() & 0o7777);
    header.set_mtime(metadata.mtime().max(0).cast_unsigned());
    if metadata.is_dir() {
        archive.append_data(&mut header, name, io::empty())
    } else if metadata.is_symlink() {
        let target = fs::read_link(scope.entry(path)?)?;
        match header.set_link_name_literal(target.as_os_str().as_bytes()) {
            Ok(()) => archive.append_data(&mut header, name, io::empty()),
            Err(_) => archive.append_link(&mut header, name, target),
        }
    } else if metadata.is_file() {
        scope.check_size(metadata.len())?;
        let mut content = scope.open_file(path, OFlags::NOFOLLOW, 0)?.0.take(metadata.len());
        archive.append_data(&mut header, name, &mut content)?;
        if content.limit() == 0 { Ok(()) } else { Err(io::Error::other("it shrank while it was read")) }
    } else {
        Ok(())
    }
}

/// An archive's name for an entry, if that stays inside.
fn inside(name: &Path) -> Result<PathBuf> {
    if name.components().any(|part| part == Component::ParentDir) {
        return Err(Fault::invalid(format!("The archive's entry {name:?} leads outside its folder.")));
    }
    Ok(name.components().filter(|part| matches!(part, Component::Normal(_))).collect())
}

/// Adds an archive's entries to a folder, which is made if need be. `on_entry` hears of each that is in place.
pub fn unpack(scope: &Scope, top: &Path, mut input: impl BufRead, mut on_entry: impl FnMut(PathBuf)) -> Result<()> {
    let damaged = |error: io::Error| Fault::invalid(format!("This is not a whole tar archive: {error:.200}."));
    let start = input.fill_buf().map_err(damaged)?;
    if COMPRESSED.iter().any(|mark| start.starts_with(mark)) {
        return Err(Fault::invalid("The archive is compressed. Send a plain tar archive."));
    }
    scope.make_folders(top).at(top)?;
    let (mut archive, mut tree) = (Archive::new(input), Tree::new(scope));
    for entry in archive.entries().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        let (header, name) = (entry.header(), inside(&entry.path().map_err(damaged)?)?);
        let traits = Traits::new(header.mode().map_err(damaged)?, header.mtime().map_err(damaged)?);
        let (path, target) = (join(top, &name), entry.link_name().map_err(damaged)?.unwrap_or_default().into_owned());
        match header.entry_type() {
            EntryType::Directory => tree.folder(&path, traits),
            EntryType::Symlink => tree.link(&path, &target),
            EntryType::Link => tree.hard_link(&path, &join(top, &inside(&target)?)),
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                tree.file(&path, traits, entry.size(), entry)
            }
            _ => continue,
        }
        .at(&path)?;
        on_entry(name);
    }
    // The reader takes a cut between two entries for the end. A whole archive has more zeros after those that it read.
    match io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(damaged)? {
        0 => Err(damaged(ErrorKind::UnexpectedEof.into())),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(top: &Path) -> Vec<(PathBuf, u32, i64)> {
        let describe = |(path, about): (PathBuf, Metadata)| {
            (path, about.mode(), if about.is_symlink() { 0 } else { about.mtime() })
        };
        Walk::new(&Scope::default(), top).map(|found| describe(found.unwrap())).collect()
    }

    #[test]
    fn a_folder_arrives_the_same_in_any_number_of_archives() {
        let (folder, scope) = (tempfile::tempdir().unwrap(), Scope::default());
        let script = "mkdir -p from/a/b from/a-b from/z; cd from; echo 1 >a/b/c; echo 2 >a/d; echo 3 >a-b/e; echo 4 >f
            ln -s a//./d link; touch -d 2001-01-01 a/b/c a/b a .; chmod 555 a";
        assert!(
            std::process::Command::new("sh").args(["-ec", script]).current_dir(&folder).status().unwrap().success()
        );
        let from = folder.path().join("from");
        for most_bytes in [0, 5000, u64::MAX] {
            let (to, mut after) = (folder.path().join(most_bytes.to_string()), Some(PathBuf::new()));
            while let Some(last) = after {
                let mut archive = Vec::new();
                after = pack(&scope, &from, &last, most_bytes, &mut archive).unwrap();
                unpack(&scope, &to, &archive[..], drop).unwrap();
                assert!(unpack(&scope, &folder.path().join("cut"), &archive[..512], drop).is_err());
            }
            assert_eq!(listing(&to), listing(&from));
            assert_eq!(fs::read_link(to.join("link")).unwrap().as_os_str(), "a//./d");
        }
    }

    #[test]
    fn no_archive_writes_outside_its_root() {
        let folder = tempfile::tempdir().unwrap();
        let (root, outside) = (folder.path().join("root"), folder.path().join("outside"));
        [&root, &outside].into_iter().for_each(|path| fs::create_dir(path).unwrap());
        for (target, name) in [(outside.to_str().unwrap(), "link/x"), ("../outside", "link/x"), (".", "../outside/x")] {
            let (mut archive, mut header) = (Builder::new(Vec::new()), Header::new_gnu());
            header.set_metadata(&fs::metadata(&root).unwrap());
            header.set_entry_type(EntryType::Symlink);
            archive.append_link(&mut header, "link", target).unwrap();
            header.set_entry_type(EntryType::Regular);
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.set_cksum();
            archive.append(&header, io::empty()).unwrap();
            let refusal = unpack(&Scope::under(&root).unwrap(), &root, &archive.into_inner().unwrap()[..], drop);
            assert!(refusal.unwrap_err().message.contains("outside"));
        }
        assert_eq!(fs::read_dir(outside).unwrap().count(), 0);
    }
}
