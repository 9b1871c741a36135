//! Where chunks lie: a folder or S3, with one prefix for each recording.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use berth_protocol::{Code, Fault, Id};
use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, ObjectStoreExt, RetryConfig};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::digest::{SHA256, digest};

use crate::{Result, random_bytes};

/// Whoever needs a chunk stored tries again by itself, and a player would rather hear of the fault.
const RETRY_FOR: Duration = Duration::from_secs(5);

pub struct Archive(Arc<dyn ObjectStore>);

/// One chunk's place, and its recording's key if it has one.
pub(super) struct Slot<'a> {
    pub recording_id: &'a Id,
    pub number: u64,
    pub key: Option<&'a LessSafeKey>,
}

impl Slot<'_> {
    /// With the digest in the name, two servers that race for one number cannot overwrite each other.
    fn path(&self, digest: &str) -> Path {
        Path::from(format!("{}/{:08}-{digest:.16}", self.recording_id, self.number))
    }

    /// Ties the ciphertext to its place.
    fn label(&self) -> Aad<String> {
        Aad::from(format!("{}/{}", self.recording_id, self.number))
    }
}

pub(super) fn key_from(hex_key: &str) -> Result<LessSafeKey> {
    let key = hex::decode(hex_key).ok().and_then(|bytes| UnboundKey::new(&CHACHA20_POLY1305, &bytes).ok());
    key.map(LessSafeKey::new).ok_or_else(|| Fault::internal("a recording's key is not 32 bytes"))
}

fn unreachable(error: object_store::Error) -> Fault {
    tracing::warn!("the store of recordings failed: {error}");
    Code::Unavailable.because("The store of recordings does not answer. The server's log says why.")
}

impl Archive {
    /// `place` is a folder or `s3://bucket/prefix`. S3 is set up by the usual `AWS_` variables.
    pub fn open(place: &str, may_ask_for_keys: bool) -> anyhow::Result<Self> {
        let Some(rest) = place.strip_prefix("s3://") else {
            ensure!(!place.contains("://"), "--recordings takes a folder or s3://BUCKET/PREFIX");
            std::os::unix::fs::DirBuilderExt::mode(&mut std::fs::DirBuilder::new(), 0o700)
                .recursive(true)
                .create(place)
                .with_context(|| format!("cannot make the folder {place:?} for recordings"))?;
            return Ok(Self(Arc::new(
                LocalFileSystem::new_with_prefix(place)?.with_fsync(true).with_automatic_cleanup(true),
            )));
        };
        let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
        // Without keys the library would ask the cloud's metadata address.
        ensure!(
            may_ask_for_keys || builder.get_config_value(&AmazonS3ConfigKey::AccessKeyId).is_some(),
            "recordings in S3 need AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or --s3-role to ask the cloud for keys"
        );
        let is_plain =
            builder.get_config_value(&AmazonS3ConfigKey::Endpoint).is_some_and(|url| url.starts_with("http://"));
        berth_outbound::install_tls();
        let builder =
            builder.with_allow_http(is_plain).with_retry(RetryConfig { retry_timeout: RETRY_FOR, ..<_>::default() });
        Ok(Self(Arc::new(PrefixStore::new(builder.build().context("cannot use S3 for recordings")?, prefix))))
    }

    /// Gives the digest and the size of what was stored.
    pub(super) async fn put(&self, slot: Slot<'_>, mut bytes: Vec<u8>) -> Result<(String, u64)> {
        if let Some(key) = slot.key {
            let nonce = random_bytes::<NONCE_LEN>();
            key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), slot.label(), &mut bytes)
                .map_err(Fault::internal)?;
            bytes.extend(nonce);
        }
        let (digest, size) = (hex::encode(digest(&SHA256, &bytes)), bytes.len() as u64);
        self.0.put(&slot.path(&digest), bytes.into()).await.map(|_| (digest, size)).map_err(unreachable)
    }

    pub(super) async fn get(&self, slot: Slot<'_>, expected: &str) -> Result<Vec<u8>> {
        let damaged =
            |how: &str| Code::RecordingDamaged.because(format!("Part {} of the recording {how}.", slot.number));
        let mut bytes = match async { self.0.get(&slot.path(expected)).await?.bytes().await }.await {
            Err(object_store::Error::NotFound { .. }) => return Err(damaged("is missing from its store")),
            read => Vec::from(read.map_err(unreachable)?),
        };
        if hex::encode(digest(&SHA256, &bytes)) != expected {
            return Err(damaged("does not match its checksum"));
        }
        let Some(key) = slot.key else { return Ok(bytes) };
        let opened = bytes.split_last_chunk_mut().and_then(|(sealed, nonce)| {
            key.open_in_place(Nonce::assume_unique_for_key(*nonce), slot.label(), sealed).ok()
        });
        opened.map(|plain| plain.to_vec()).ok_or_else(|| damaged("cannot be decrypted"))
    }

    pub(crate) async fn probe(&self) -> Result<()> {
        let path = Path::from(format!("probe-{}", hex::encode(random_bytes::<8>())));
        self.0.put(&path, "berth".into()).await.map_err(unreachable)?;
        self.0.delete(&path).await.map_err(unreachable)
    }

    /// Copies a chunk as it is stored, if it is whole.
    pub(crate) async fn copy_to(&self, other: &Self, recording_id: &Id, number: u64, digest: &str) -> Result<()> {
        let slot = || Slot { recording_id, number, key: None };
        other.put(slot(), self.get(slot(), digest).await?).await.map(drop)
    }

    pub(super) async fn remove(&self, recording_id: &Id) -> Result<()> {
        let paths = self.0.list(Some(&Path::from(recording_id.as_str()))).map_ok(|object| object.location).boxed();
        self.0.delete_stream(paths).try_for_each(|_| async { Ok(()) }).await.map_err(unreachable)
    }
}
