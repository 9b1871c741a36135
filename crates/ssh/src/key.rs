//! Users' public keys, and the server's own key.

use std::{fmt, io};

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use berth_protocol::wire::{Fields, Packet, malformed};
use p521::ecdsa::signature::Verifier;
use ring::digest::{SHA256, digest};
use ring::signature::{
    self, Ed25519KeyPair, KeyPair, RsaPublicKeyComponents, UnparsedPublicKey, VerificationAlgorithm,
};

use crate::failed;

pub(crate) const ED25519: &str = "ssh-ed25519";
const P256: &str = "ecdsa-sha2-nistp256";
const P384: &str = "ecdsa-sha2-nistp384";
const P521: &str = "ecdsa-sha2-nistp521";
const ED25519_ON_TOKEN: &str = "sk-ssh-ed25519@openssh.com";
const P256_ON_TOKEN: &str = "sk-ecdsa-sha2-nistp256@openssh.com";
const RSA: &str = "ssh-rsa";
const RSA_256: &str = "rsa-sha2-256";
const RSA_512: &str = "rsa-sha2-512";
pub(crate) const SIGNATURES: [&str; 8] = [ED25519, P256, P384, P521, ED25519_ON_TOKEN, P256_ON_TOKEN, RSA_512, RSA_256];
const RSA_BITS: std::ops::RangeInclusive<usize> = 2048..=8192;
/// A token sets this when it was touched.
const USER_WAS_PRESENT: u8 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey {
    blob: Vec<u8>,
    kind: String,
    /// A point, or a modulus.
    number: Vec<u8>,
    /// RSA's exponent, or a token's application.
    extra: Vec<u8>,
}

impl PublicKey {
    /// A key that is cut short gives `InvalidData`, and one that Berth does not take gives `Unsupported`.
    pub fn from_blob(blob: &[u8]) -> io::Result<Self> {
        let (mut fields, refuse) = (Fields(blob), |why: &str| Err(io::Error::new(io::ErrorKind::Unsupported, why)));
        let kind = fields.text()?;
        let (number, extra) = match kind {
            RSA => {
                let exponent = fields.number()?;
                (fields.number()?, exponent)
            }
            ED25519 | ED25519_ON_TOKEN | P256 | P384 | P521 | P256_ON_TOKEN => {
                if kind.contains("nistp") && !kind.contains(fields.text()?) {
                    return Err(malformed("the curve is not the key's"));
                }
                (fields.bytes()?, if kind.starts_with("sk-") { fields.bytes()? } else { &[] })
            }
            _ if kind.contains("-cert-") => return refuse("This is a certificate. Give the key's own .pub file."),
            _ => return refuse("Only Ed25519, ECDSA and RSA keys are taken. `ssh-keygen -t ed25519` makes one."),
        };
        let bits = 8 * number.len() - number.first().map_or(0, |first| first.leading_zeros() as usize);
        if kind == RSA && !RSA_BITS.contains(&bits) {
            return refuse("An RSA key must have 2,048 to 8,192 bits. `ssh-keygen -t ed25519` makes a better one.");
        }
        if !fields.0.is_empty() || (kind.contains(ED25519) && number.len() != 32) {
            return Err(malformed("the key has the wrong length"));
        }
        Ok(Self { blob: blob.into(), kind: kind.into(), number: number.into(), extra: extra.into() })
    }

    pub fn blob(&self) -> &[u8] {
        &self.blob
    }

    pub fn fingerprint(&self) -> String {
        format!("SHA256:{}", BASE64_STANDARD_NO_PAD.encode(digest(&SHA256, &self.blob)))
    }

    /// RSA keys must not sign with SHA-1.
    pub(crate) fn signs_with(&self, algorithm: &str) -> bool {
        if self.kind == RSA { [RSA_256, RSA_512].contains(&algorithm) } else { self.kind == algorithm }
    }

    pub(crate) fn verify(&self, algorithm: &str, message: &[u8], signature: &[u8]) -> io::Result<()> {
        let mut fields = Fields(signature);
        if !self.signs_with(algorithm) || fields.text()? != algorithm {
            return Err(failed(()));
        }
        let (signature, mut message) = (fields.bytes()?, message.to_vec());
        if self.kind.starts_with("sk-") {
            let state = Some(fields.array::<5>()?)
                .filter(|state| state[0] & USER_WAS_PRESENT != 0)
                .ok_or(())
                .map_err(failed)?;
            message = [digest(&SHA256, &self.extra).as_ref(), &state, digest(&SHA256, &message).as_ref()].concat();
        }
        let check = |algorithm: &'static dyn VerificationAlgorithm, signature: &[u8]| {
            UnparsedPublicKey::new(algorithm, &self.number).verify(&message, signature).map_err(failed)
        };
        let check_rsa = |algorithm| {
            let key = RsaPublicKeyComponents { n: &self.number, e: &self.extra };
            key.verify(algorithm, &message, &widen(signature, self.number.len())?).map_err(failed)
        };
        let pair = |bytes: usize| {
            let mut numbers = Fields(signature);
            io::Result::Ok([widen(numbers.number()?, bytes)?, widen(numbers.number()?, bytes)?].concat())
        };
        match algorithm {
            ED25519 | ED25519_ON_TOKEN => check(&signature::ED25519, signature),
            P256 | P256_ON_TOKEN => check(&signature::ECDSA_P256_SHA256_FIXED, &pair(32)?),
            P384 => check(&signature::ECDSA_P384_SHA384_FIXED, &pair(48)?),
            P521 => {
                let signature = p521::ecdsa::Signature::from_slice(&pair(66)?).map_err(failed)?;
                p521::ecdsa::VerifyingKey::from_sec1_bytes(&self.number)
                    .and_then(|key| key.verify(&message, &signature))
                    .map_err(failed)
            }
            RSA_256 => check_rsa(&signature::RSA_PKCS1_2048_8192_SHA256),
            _ => check_rsa(&signature::RSA_PKCS1_2048_8192_SHA512),
        }
    }
}

fn widen(number: &[u8], bytes: usize) -> io::Result<Vec<u8>> {
    Ok([&vec![0; bytes.checked_sub(number.len()).ok_or(()).map_err(failed)?], number].concat())
}

/// As in a `.pub` file, without the comment.
impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind, BASE64_STANDARD.encode(&self.blob))
    }
}

pub struct HostKey(Ed25519KeyPair);

impl HostKey {
    /// Takes 32 random bytes.
    pub fn from_seed(seed: &[u8]) -> io::Result<Self> {
        Ed25519KeyPair::from_seed_unchecked(seed).map(Self).map_err(failed)
    }

    pub fn public(&self) -> PublicKey {
        let point = self.0.public_key().as_ref();
        let blob = Packet::default().bytes(ED25519).bytes(point).0;
        PublicKey { blob, kind: ED25519.into(), number: point.into(), extra: Vec::new() }
    }

    pub(crate) fn sign(&self, message: &[u8]) -> Packet {
        Packet::default().bytes(ED25519).bytes(self.0.sign(message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_holds_only_for_its_key_and_message() {
        let [key, other] = [1, 2].map(|seed| HostKey::from_seed(&[seed; 32]).unwrap());
        let signature = key.sign(b"message").0;
        assert!(key.public().verify(ED25519, b"message", &signature).is_ok());
        assert!(key.public().verify(ED25519, b"massage", &signature).is_err());
        assert!(other.public().verify(ED25519, b"message", &signature).is_err());
        assert!(key.public().verify(P256, b"message", &signature).is_err());
    }

    #[test]
    fn a_token_must_have_been_touched() {
        let pair = HostKey::from_seed(&[1; 32]).unwrap().0;
        let key =
            PublicKey::from_blob(&Packet::default().bytes(ED25519_ON_TOKEN).bytes(pair.public_key()).bytes("ssh:").0)
                .unwrap();
        for flags in [0, 1] {
            let state = [flags, 0, 0, 0, 9];
            let signed = [digest(&SHA256, b"ssh:").as_ref(), &state, digest(&SHA256, b"message").as_ref()].concat();
            let signature = Packet::default().bytes(ED25519_ON_TOKEN).bytes(pair.sign(&signed)).raw(&state);
            assert_eq!(key.verify(ED25519_ON_TOKEN, b"message", &signature.0).is_ok(), flags == 1);
        }
    }
}
