//! The `host` image: this computer's programs and libraries, with none of its users, keys or data.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, FileType, Mode, mknodat};
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use super::Platform;
use super::root::{Mount, Root};
use crate::tree;

const IMAGES: &str = "host-images";
/// Where programs and libraries live. On most systems all but the first are links into it.
const SYSTEM_TREES: [&str; 7] = ["usr", "bin", "sbin", "lib", "lib32", "lib64", "libx32"];
/// The administrator's own configuration and data, which appear empty.
const EMPTIED: [&str; 4] = ["/usr/local/etc", "/usr/local/var", "/usr/local/src", "/usr/home"];
/// What programs need from the real `/etc`. A last `*` matches any ending.
const FROM_ETC: &str = "alternatives ld.so.cache ld.so.conf ld.so.conf.d ssl/certs ssl/cert.pem ssl/openssl.cnf \
    ca-certificates ca-certificates.conf pki/ca-trust pki/tls/certs pki/tls/cert.pem pki/tls/openssl.cnf \
    crypto-policies os-release debian_version localtime timezone terminfo inputrc mime.types protocols services shells \
    login.defs fonts groff man_db.conf manpath.config magic mc vim python3* perl java-*";
const GENERATED: [(&str, &str); 6] = [
    ("etc/passwd", include_str!("etc/passwd")),
    ("etc/group", include_str!("etc/group")),
    ("etc/nsswitch.conf", include_str!("etc/nsswitch.conf")),
    ("etc/profile", include_str!("etc/profile")),
    ("etc/pam.d/other", include_str!("etc/pam")),
    ("root/.profile", "[ -n \"$BASH\" ] && [ -r ~/.bashrc ] && . ~/.bashrc\ntrue\n"),
];
const FOLDERS: &str = "dev etc home mnt opt proc run srv sys var/cache var/lib var/log";

#[derive(Debug)]
enum Entry {
    Folder {
        mode: u32,
    },
    File {
        mode: u32,
        content: Vec<u8>,
    },
    Link(PathBuf),
    /// Hides the entry of this name in the layers below.
    Whiteout,
}

type Files = BTreeMap<PathBuf, Entry>;

/// Makes the image for the computer as it is now, and removes older ones that no sandbox has mounted.
pub fn build(platform: &Platform) -> anyhow::Result<Root> {
    let mut files = skeleton();
    copy_etc(&mut files);
    let private = private_paths(platform);
    if platform.has_writable_system {
        // The sandbox's root owns the computer's root's files here, so permissions do not protect them.
        files
            .extend(private.iter().filter_map(|path| Some((path.strip_prefix("/").ok()?.to_owned(), Entry::Whiteout))));
    }
    let folder = Path::new(IMAGES).join(hex::encode(&Sha256::digest(format!("{:?}{files:?}", platform.ids))[..8]));
    let image = write(platform, &folder, &files, private)?;

    let records = platform.sandbox_ids()?.into_iter().map(|id| platform.sandbox(id.as_str()).record());
    let used: Vec<_> = records.filter_map(|record| record.host_folder).chain([folder]).collect();
    for entry in fs::read_dir(platform.data_dir.join(IMAGES))?.flatten() {
        if !used.contains(&Path::new(IMAGES).join(entry.file_name())) {
            tree::remove(&entry.path())?;
        }
    }
    Ok(image)
}

/// Enough of the image to try mounting it. Nothing private is hidden, so no workload may run in it.
pub fn bare(platform: &Platform, folder: &Path) -> anyhow::Result<Root> {
    Ok(write(platform, folder, &skeleton(), Vec::new())?)
}

/// The system trees that are real folders.
fn system_folders() -> impl Iterator<Item = (&'static str, PathBuf)> {
    let trees = SYSTEM_TREES.into_iter().map(|name| (name, Path::new("/").join(name)));
    trees.filter(|(_, path)| path.is_dir() && !path.is_symlink())
}

fn skeleton() -> Files {
    let mut files = Files::new();
    let folders = FOLDERS.split(' ').chain(system_folders().map(|(name, _)| name)).map(|name| (name, 0o755));
    for (name, mode) in folders.chain([("root", 0o700), ("tmp", 0o1777), ("var/tmp", 0o1777)]) {
        files.insert(name.into(), Entry::Folder { mode });
    }
    let links =
        SYSTEM_TREES.into_iter().filter_map(|name| Some((name, fs::read_link(Path::new("/").join(name)).ok()?)));
    for (name, target) in links.chain([("var/run", "../run".into()), ("etc/mtab", "../proc/self/mounts".into())]) {
        files.insert(name.into(), Entry::Link(target));
    }
    for (name, content) in GENERATED {
        files.insert(name.into(), Entry::File { mode: 0o644, content: content.into() });
    }
    files
}

fn is_for_everyone(metadata: fs::Metadata) -> bool {
    metadata.mode() & 0o004 != 0
}

fn copy_etc(files: &mut Files) {
    let names: Vec<_> = fs::read_dir("/etc").into_iter().flatten().flatten().map(|entry| entry.file_name()).collect();
    let roots = FROM_ETC.split_whitespace().flat_map(|pattern| match pattern.strip_suffix('*') {
        Some(start) => names.iter().filter(|name| name.to_string_lossy().starts_with(start)).cloned().collect(),
        None => vec![pattern.into()],
    });
    for root in roots {
        let walk = WalkDir::new(Path::new("/etc").join(root)).follow_root_links(false);
        for found in walk.into_iter().filter_entry(|found| found.metadata().is_ok_and(is_for_everyone)).flatten() {
            if let (Ok(path), Some(entry)) = (found.path().strip_prefix("/"), read_public(&found)) {
                files.insert(path.to_owned(), entry);
            }
        }
    }
}

fn read_public(found: &walkdir::DirEntry) -> Option<Entry> {
    if found.path().is_symlink() {
        return fs::read_link(found.path()).ok().map(Entry::Link);
    }
    if found.file_type().is_dir() {
        return Some(Entry::Folder { mode: 0o755 });
    }
    let content = found.file_type().is_file().then(|| fs::read(found.path()).ok())??;
    // Keys get saved beside certificates, and not always with the right mode.
    let has_key = String::from_utf8_lossy(&content).contains("PRIVATE KEY-----");
    (!has_key).then_some(Entry::File { mode: found.metadata().ok()?.mode() & 0o755, content })
}

/// What in the system trees is not for everyone: unreadable to others, a home, Berth's data, or a socket or the like.
fn private_paths(platform: &Platform) -> Vec<PathBuf> {
    let home = std::env::home_dir().and_then(|home| home.canonicalize().ok());
    // Service accounts often have a system folder such as /usr/sbin for a home.
    let home = home.filter(|home| home.components().count() > 3);
    let (mut private, mut folders) = (Vec::new(), system_folders().map(|(_, path)| path).collect::<Vec<_>>());
    // Asking relative to an open folder takes half the time of walkdir's whole paths, over some 100,000 files.
    while let Some(folder) = folders.pop() {
        let is_emptied = EMPTIED.iter().any(|emptied| folder.as_os_str() == *emptied);
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let Ok(kind) = entry.file_type() else { continue };
            let is_own = kind.is_dir() && [Some(&platform.data_dir), home.as_ref()].contains(&Some(&entry.path()));
            let is_readable = || (kind.is_dir() || kind.is_file()) && entry.metadata().is_ok_and(is_for_everyone);
            if is_emptied || is_own || !(kind.is_symlink() || is_readable()) {
                private.push(entry.path());
            } else if kind.is_dir() {
                folders.push(entry.path());
            }
        }
    }
    private.sort();
    private
}

fn write(platform: &Platform, folder: &Path, files: &Files, private: Vec<PathBuf>) -> io::Result<Root> {
    let whole = platform.data_dir.join(folder);
    if !whole.exists() {
        let new = whole.with_extension("new");
        tree::remove(&new)?;
        fs::create_dir_all(&new)?;
        files.iter().try_for_each(|(path, entry)| write_entry(platform, &new, path, entry))?;
        fs::rename(new, whole)?;
    }
    let mut image = Root { host_folder: Some(folder.into()), ..Root::default() };
    image.mounts[0].layers.push(folder.into());
    if platform.has_writable_system {
        image.mounts.extend(system_folders().map(|(name, target)| Mount {
            name: name.into(),
            target,
            layers: vec![folder.join(name)],
            is_over_host: true,
        }));
    } else {
        image.read_only_trees = system_folders().map(|(_, path)| path).collect();
        image.masked_paths = private;
    }
    Ok(image)
}

fn write_entry(platform: &Platform, root: &Path, relative: &Path, entry: &Entry) -> io::Result<()> {
    if let Some(parent) = relative.parent().filter(|parent| !root.join(parent).exists()) {
        write_entry(platform, root, parent, &Entry::Folder { mode: 0o755 })?;
    }
    let path = root.join(relative);
    match entry {
        Entry::Folder { .. } => fs::create_dir(&path)?,
        Entry::File { content, .. } => fs::write(&path, content)?,
        Entry::Link(target) => std::os::unix::fs::symlink(target, &path)?,
        Entry::Whiteout => mknodat(CWD, &path, FileType::CharacterDevice, Mode::empty(), 0)?,
    }
    if let Entry::Folder { mode } | Entry::File { mode, .. } = entry {
        fs::set_permissions(&path, Permissions::from_mode(*mode))?;
    }
    platform.ids.give_to_root(&path)
}
