//! OCI and Docker images, as far as runtimes share the work: names, manifests, registries and archives.

pub(crate) mod archive;
pub(crate) mod logins;
pub(crate) mod manifest;
mod reference;
pub(crate) mod registry;

use std::io::{self, BufRead, BufReader, Read};
use std::sync::atomic::{AtomicU64, Ordering};

use berth_outbound::Outbound;
use berth_protocol::api::Progress;
use berth_protocol::{Code, Fault};
pub use reference::{Reference, SHORT_NAMES};

const READ_BYTES: usize = 128 << 10;

/// An order to fetch an image.
pub struct Pull<'a> {
    pub reference: &'a Reference,
    /// Decides which addresses the registry, its token service and its redirects may have.
    pub outbound: &'a Outbound,
    /// `outbound` allows every address.
    pub is_trusted: bool,
    pub meter: &'a Meter,
}

/// Counts a pull's bytes.
#[derive(Default)]
pub struct Meter {
    done: AtomicU64,
    total: AtomicU64,
}

impl Meter {
    pub fn read(&self) -> Progress {
        let total_bytes = self.total.load(Ordering::Relaxed);
        Progress { done_bytes: self.done.load(Ordering::Relaxed).min(total_bytes), total_bytes }
    }

    pub(crate) fn set(&self, done: u64, total: u64) {
        self.done.store(done, Ordering::Relaxed);
        self.total.store(total, Ordering::Relaxed);
    }

    pub(crate) fn advance(&self, bytes: u64) {
        self.done.fetch_add(bytes, Ordering::Relaxed);
    }
}

/// An image or snapshot that a runtime now holds.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Stored {
    /// What its archive calls it.
    pub name: Option<String>,
    pub digest: Option<String>,
    pub bytes: u64,
}

pub(crate) fn damaged(why: impl std::fmt::Display) -> Fault {
    Code::ImageDamaged.because(format!("The image cannot be used: {why}."))
}

pub(crate) fn not_found(reference: &Reference) -> Fault {
    Code::ImageNotFound.because(format!("The registry has no image {reference}. Check its name and tag."))
}

pub(crate) fn refused(reference: &Reference, has_login: bool) -> Fault {
    let registry = &reference.registry;
    Code::RegistryRefused.because(if has_login {
        format!("The registry {registry} refused the server's login for {reference}. Renew it with `docker login`.")
    } else {
        format!("The image {reference} does not exist or needs a login. Run `docker login {registry}` as Berth's user.")
    })
}

/// Reads through gzip or zstd, going by the first bytes: media types are not always true.
pub(crate) fn decompress<'a>(source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut source = BufReader::with_capacity(READ_BYTES, source);
    Ok(match source.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(source)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::with_buffer(source)?)
        }
        _ => Box::new(source),
    })
}
