//! The JSON documents of an image, in their OCI and Docker forms.

use std::collections::BTreeMap;
use std::fmt;

use berth_protocol::boot::Defaults;
use berth_protocol::{Code, Fault};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest as _, Sha256};

use super::damaged;
use crate::Result;

/// The largest index, manifest or configuration.
pub const MAX_DOCUMENT_BYTES: usize = 4 << 20;
/// How many indexes may lie above a manifest.
pub const MAX_INDEXES: usize = 3;
/// Docker makes no more.
const MAX_LAYERS: usize = 128;
pub const DEFAULT_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
/// This computer's architecture, as images name it.
pub const ARCHITECTURE: &str = if cfg!(target_arch = "aarch64") { "arm64" } else { "amd64" };

/// A SHA-256 digest. It is safe in paths and URLs.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Digest {
    pub hex: String,
}

impl TryFrom<String> for Digest {
    type Error = &'static str;

    fn try_from(text: String) -> std::result::Result<Self, Self::Error> {
        let is_hex = |hex: &&str| hex.len() == 64 && hex.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        text.strip_prefix("sha256:").filter(is_hex).map(|hex| Self { hex: hex.into() }).ok_or("a digest is not SHA-256")
    }
}

impl From<Sha256> for Digest {
    fn from(hasher: Sha256) -> Self {
        Self { hex: hex::encode(hasher.finalize()) }
    }
}

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Sha256::new_with_prefix(bytes).into()
    }

    pub fn verify(&self, found: &Self) -> Result<()> {
        if self == found { Ok(()) } else { Err(damaged(format!("what should have the digest {self} has {found}"))) }
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha256:{}", self.hex)
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Descriptor {
    pub digest: Digest,
    pub size: u64,
    platform: Option<Platform>,
    pub annotations: Option<BTreeMap<String, String>>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Platform {
    #[serde(alias = "Architecture")]
    architecture: String,
    #[serde(alias = "Os")]
    os: String,
}

impl Platform {
    fn is_ours(&self) -> bool {
        self.os == "linux" && self.architecture == ARCHITECTURE
    }

    pub fn check(&self) -> Result<()> {
        if self.is_ours() { Ok(()) } else { Err(wrong_architecture([self].into_iter())) }
    }
}

pub fn wrong_architecture<'a>(found: impl Iterator<Item = &'a Platform>) -> Fault {
    // Signatures and attestations are listed with an unknown platform.
    let found = found.filter(|platform| platform.os != "unknown").take(16);
    let found: Vec<_> = found.map(|Platform { os, architecture }| format!("{os:.16}/{architecture:.16}")).collect();
    let found = if found.is_empty() { "another architecture".into() } else { found.join(", ") };
    Code::WrongArchitecture.because(format!("The image is for {found}, and this computer is linux/{ARCHITECTURE}."))
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "it is neither an index nor a manifest of schema 2")]
pub enum Document {
    Index { manifests: Vec<Descriptor> },
    Manifest { config: Descriptor, layers: Vec<Descriptor> },
}

pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|error| damaged(format!("its description cannot be read: {error}")))
}

/// The entry of an index that is for this computer.
pub fn choose(manifests: &[Descriptor]) -> Result<&Descriptor> {
    let ours = manifests.iter().find(|entry| entry.platform.as_ref().is_none_or(Platform::is_ours));
    ours.ok_or_else(|| wrong_architecture(manifests.iter().filter_map(|entry| entry.platform.as_ref())))
}

/// How an image's programs are to be run.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Execution {
    user: Option<String>,
    env: Option<Vec<String>>,
    working_dir: Option<String>,
}

impl From<Execution> for Defaults {
    fn from(execution: Execution) -> Self {
        let mut env = BTreeMap::from([("PATH".into(), DEFAULT_PATH.into()), ("LANG".into(), "C.UTF-8".into())]);
        let variables = execution.env.iter().flatten().filter(|variable| !variable.contains('\0'));
        env.extend(
            variables.filter_map(|variable| variable.split_once('=')).map(|(name, value)| (name.into(), value.into())),
        );
        let given = |text: Option<String>| text.filter(|text| !text.is_empty());
        Self { env, cwd: given(execution.working_dir), user: given(execution.user) }
    }
}

#[derive(Deserialize)]
pub struct Config {
    #[serde(flatten)]
    platform: Platform,
    pub config: Option<Execution>,
    pub rootfs: RootFs,
}

#[derive(Deserialize)]
pub struct RootFs {
    /// The digests of the layers without their compression, the lowest first.
    pub diff_ids: Vec<Digest>,
}

impl Config {
    /// Reads the configuration of an image that has this many layers, and refuses one that cannot run here.
    pub fn parse(bytes: &[u8], layers: usize) -> Result<Self> {
        let config: Self = parse(bytes)?;
        config.platform.check()?;
        if config.rootfs.diff_ids.len() != layers {
            return Err(damaged("its manifest and its configuration list different layers"));
        }
        if layers > MAX_LAYERS {
            return Err(damaged(format!("it has more than {MAX_LAYERS} layers")));
        }
        Ok(config)
    }
}
