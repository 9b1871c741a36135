//! Reads what `docker save` writes, and OCI archives.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use serde::Deserialize;

use super::manifest::{self, Descriptor, Digest, Document, MAX_DOCUMENT_BYTES, MAX_INDEXES};
use super::{damaged, decompress};
use crate::{Result, explain};

const MAX_ENTRIES: usize = 10_000;
/// The most that a compressed archive may hold.
const MAX_BYTES: u64 = 256 << 30;

pub struct Archive {
    file: File,
    /// The offset and size of each member.
    members: HashMap<PathBuf, (u64, u64)>,
}

/// The one image of an archive.
pub struct Content {
    pub name: Option<String>,
    pub config: Vec<u8>,
    /// Members, the lowest layer first.
    pub layers: Vec<PathBuf>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Saved {
    config: PathBuf,
    repo_tags: Option<Vec<String>>,
    layers: Vec<PathBuf>,
}

fn not_an_archive() -> berth_protocol::Fault {
    damaged("it is not a whole archive from `docker save`, nor an OCI archive")
}

fn normal(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut whole, part| {
        match part {
            Component::Normal(name) => whole.push(name),
            Component::ParentDir => _ = whole.pop(),
            _ => {}
        }
        whole
    })
}

fn blob(descriptor: &Descriptor) -> PathBuf {
    Path::new("blobs/sha256").join(&descriptor.digest.hex)
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(explain)?;
        let mut magic = [0; 262];
        if file.read_exact(&mut magic).is_err() || !magic.ends_with(b"ustar") {
            // Members are read out of order, which compression does not allow.
            let mut plain = tempfile::tempfile_in(path.parent().unwrap_or(path)).map_err(explain)?;
            let copied = file.rewind().and_then(|()| io::copy(&mut decompress(&file)?.take(MAX_BYTES), &mut plain));
            copied.map_err(|error| if error.raw_os_error().is_some() { explain(error) } else { not_an_archive() })?;
            file = plain;
        }
        let members = Self::index(&file).map_err(|_| not_an_archive())?;
        Ok(Self { file, members })
    }

    fn index(mut file: &File) -> io::Result<HashMap<PathBuf, (u64, u64)>> {
        file.rewind()?;
        let (mut members, mut links) = (HashMap::new(), Vec::new());
        for entry in tar::Archive::new(file).entries_with_seek()?.take(MAX_ENTRIES) {
            let entry = entry?;
            let path = normal(&entry.path()?);
            match entry.link_name()? {
                // Docker writes a layer that comes twice as a link.
                Some(target) => links.push((normal(&path.with_file_name(target.as_os_str())), path)),
                None => _ = members.insert(path, (entry.raw_file_position(), entry.size())),
            }
        }
        for (target, path) in links {
            members.extend(members.get(&target).map(|place| (path, *place)));
        }
        Ok(members)
    }

    pub fn member(&self, path: &Path) -> Result<impl Read + '_> {
        let (offset, size) = self.members.get(&normal(path)).ok_or_else(not_an_archive)?;
        (&self.file).seek(SeekFrom::Start(*offset)).map_err(explain)?;
        Ok((&self.file).take(*size))
    }

    fn document(&self, path: impl AsRef<Path>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.member(path.as_ref())?.take(MAX_DOCUMENT_BYTES as u64).read_to_end(&mut bytes).map_err(explain)?;
        Ok(bytes)
    }

    fn verified(&self, descriptor: &Descriptor) -> Result<Vec<u8>> {
        let bytes = self.document(blob(descriptor))?;
        descriptor.digest.verify(&Digest::of(&bytes)).map(|()| bytes)
    }

    pub fn content(&self) -> Result<Content> {
        if let Ok(saved) = self.document("manifest.json") {
            let Ok([saved]) = <[Saved; 1]>::try_from(manifest::parse::<Vec<Saved>>(&saved)?) else {
                return Err(damaged("the archive must hold exactly one image"));
            };
            let name = saved.repo_tags.into_iter().flatten().next();
            return Ok(Content { name, config: self.document(saved.config)?, layers: saved.layers });
        }
        let (mut document, mut name) = (self.document("index.json")?, None);
        for _ in 0..=MAX_INDEXES {
            match manifest::parse(&document)? {
                Document::Index { manifests } => {
                    let chosen = manifest::choose(&manifests)?;
                    let annotation = |key: &str| chosen.annotations.as_ref()?.get(key).cloned();
                    // The standard's own annotation is often only a tag.
                    let whole =
                        annotation("org.opencontainers.image.ref.name").filter(|name| name.contains(['/', ':']));
                    name = name.or(annotation("io.containerd.image.name")).or(whole);
                    document = self.verified(chosen)?;
                }
                Document::Manifest { config, layers } => {
                    return Ok(Content {
                        name,
                        config: self.verified(&config)?,
                        layers: layers.iter().map(blob).collect(),
                    });
                }
            }
        }
        Err(damaged("its indexes are nested too deep"))
    }
}
