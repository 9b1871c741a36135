//! A licence key is its terms as JSON, with an Ed25519 signature. Checking one needs no network.

use anyhow::Context;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use berth_protocol::Fault;
use berth_protocol::api::{Licence, Secret};
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};

use crate::text::{checked_features, checked_name};
use crate::{Result, random_bytes};

const PREFIX: &str = "berth_licence_";
const MAX_KEY_BYTES: usize = 16 << 10;

fn thirty_two_bytes(text: &str) -> Option<[u8; 32]> {
    hex::decode(text.trim()).ok()?.try_into().ok()
}

/// The secret of whoever issues keys.
pub struct LicenceSigner {
    seed: [u8; 32],
    pair: Ed25519KeyPair,
}

impl LicenceSigner {
    pub fn generate() -> anyhow::Result<Self> {
        Self::parse(&hex::encode(random_bytes::<32>()))
    }

    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let seed = thirty_two_bytes(text).context("the signing key must be 64 hex digits")?;
        Ok(Self {
            seed,
            pair: Ed25519KeyPair::from_seed_unchecked(&seed).ok().context("the signing key cannot be used")?,
        })
    }

    pub fn secret(&self) -> Secret {
        Secret(hex::encode(self.seed))
    }

    pub fn public_key(&self) -> String {
        hex::encode(self.pair.public_key())
    }

    pub fn issue(&self, licence: Licence) -> Result<String> {
        let features = licence.features.as_deref().map(checked_features).transpose()?;
        let licence = Licence {
            licensee: checked_name(&licence.licensee)?,
            tier: checked_name(&licence.tier)?,
            features,
            ..licence
        };
        let signed = format!("{PREFIX}{}", BASE64.encode(serde_json::to_vec(&licence).map_err(Fault::internal)?));
        Ok(format!("{signed}.{}", BASE64.encode(self.pair.sign(signed.as_bytes()))))
    }
}

/// The public key of whoever issues them.
pub struct LicenceVerifier([u8; 32]);

impl LicenceVerifier {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        thirty_two_bytes(text).map(Self).context("the licence's public key must be 64 hex digits")
    }

    /// Mail programs wrap long lines, so white space counts for nothing.
    pub(super) fn open(&self, key: &Secret) -> Result<Licence> {
        Fault::check_range("key's bytes", key.0.len(), 1, MAX_KEY_BYTES)?;
        let key: String = key.0.chars().filter(|c| !c.is_whitespace() && *c != '\u{feff}').collect();
        let parts = key.split_once('.').and_then(|(signed, tag)| {
            Some((signed, BASE64.decode(signed.strip_prefix(PREFIX)?).ok()?, BASE64.decode(tag).ok()?))
        });
        let (signed, terms, tag) = parts
            .ok_or_else(|| Fault::invalid(format!("This is not a whole licence key. One starts with {PREFIX}.")))?;
        let forged = |_| Fault::invalid("The licence key was changed, or is from another issuer than this server's.");
        UnparsedPublicKey::new(&ED25519, self.0).verify(signed.as_bytes(), &tag).map_err(forged)?;
        serde_json::from_slice(&terms)
            .map_err(|error| Fault::invalid(format!("The licence key's terms cannot be read: {error}.")))
    }
}
