//! Agreeing on keys: X25519 (RFC 8731), alone or with ML-KEM, in OpenSSH's strict form where the client knows it.

use std::io;
use std::sync::Arc;

use berth_protocol::wire::{Fields, Packet, malformed};
use bytes::Bytes;
use ml_kem::{Encapsulate, EncapsulationKey768, TryKeyInit};
use ring::agreement::{EphemeralPrivateKey, UnparsedPublicKey, X25519, agree_ephemeral};
use ring::digest::{SHA256, digest};
use ring::rand::{SystemRandom, generate};

use crate::cipher::{CIPHERS, Cipher};
use crate::key::{ED25519, SIGNATURES};
use crate::message::*;
use crate::transport::{Reader, VERSION, Writer};
use crate::{HostKey, failed};

const HYBRID: &str = "mlkem768x25519-sha256";
const METHODS: [&str; 3] = [HYBRID, "curve25519-sha256", "curve25519-sha256@libssh.org"];
/// No cipher here uses one, but some clients insist on finding one in common.
const MACS: &str = "hmac-sha2-256-etm@openssh.com,hmac-sha2-256";
const CURVE_KEY_BYTES: usize = 32;

pub struct Exchange {
    host_key: Arc<HostKey>,
    pub client_version: Vec<u8>,
    /// The first exchange's hash. Empty until that is done.
    pub session_id: Vec<u8>,
    is_strict: bool,
}

/// The client's first wish that can be met.
fn choose<'a>(wishes: &'a str, known: &[&str]) -> io::Result<&'a str> {
    let lacking = || malformed(&format!("the client offers none of {}", known.join(", ")));
    wishes.split(',').find(|wish| known.contains(wish)).ok_or_else(lacking)
}

/// Gives the server's share, and the secret as it is hashed.
fn agree(method: &str, theirs: &[u8]) -> io::Result<(Vec<u8>, Packet)> {
    let (lattice_key, curve_key) = theirs.split_last_chunk::<CURVE_KEY_BYTES>().ok_or(()).map_err(failed)?;
    let own = EphemeralPrivateKey::generate(&X25519, &SystemRandom::new()).map_err(failed)?;
    let share = own.compute_public_key().map_err(failed)?;
    let secret = agree_ephemeral(own, &UnparsedPublicKey::new(&X25519, curve_key), <[u8]>::to_vec).map_err(failed)?;
    if method != HYBRID && lattice_key.is_empty() {
        return Ok((share.as_ref().into(), Packet::default().number(&secret)));
    }
    let lattice_key = EncapsulationKey768::new_from_slice(lattice_key).ok().filter(|_| method == HYBRID);
    let (capsule, lattice_secret) = lattice_key.ok_or(()).map_err(failed)?.encapsulate();
    let both = digest(&SHA256, &[&lattice_secret[..], &secret].concat());
    Ok(([&capsule[..], share.as_ref()].concat(), Packet::default().bytes(both)))
}

impl Exchange {
    pub fn new(host_key: Arc<HostKey>, client_version: Vec<u8>) -> Self {
        Self { host_key, client_version, session_id: Vec::new(), is_strict: false }
    }

    pub fn offer() -> io::Result<Packet> {
        let cookie: [u8; 16] = generate(&SystemRandom::new()).map_err(failed)?.expose();
        let (methods, ciphers) = (METHODS.join(",") + ",kex-strict-s-v00@openssh.com", CIPHERS.join(","));
        let lists = [&methods, ED25519, &ciphers, &ciphers, MACS, MACS, "none", "none", "", ""];
        Ok(lists.iter().fold(Packet::new(KEXINIT).raw(&cookie), Packet::bytes).flag(false).u32(0))
    }

    /// A stray packet in the first exchange would let a stranger shift the numbers of all that follow.
    async fn expect(&self, reader: &mut Reader, kind: u8) -> io::Result<Bytes> {
        loop {
            match reader.next().await? {
                packet if packet[0] == kind => return Ok(packet),
                packet if matches!(packet[0], IGNORE | DEBUG) && !self.session_id.is_empty() => {}
                _ => return Err(malformed("a packet came out of turn")),
            }
        }
    }

    /// Goes on from where each side has sent its list.
    pub async fn run(
        &mut self,
        reader: &mut Reader,
        writer: &mut Writer,
        wish: &[u8],
        offer: &Packet,
    ) -> io::Result<()> {
        let (mut fields, is_first) = (Fields(wish), self.session_id.is_empty());
        if fields.array::<17>()?[0] != KEXINIT {
            return Err(malformed("a packet came out of turn"));
        }
        let lists = (0..10).map(|_| fields.text()).collect::<io::Result<Vec<_>>>()?;
        let (method, signature) = (choose(lists[0], &METHODS)?, choose(lists[1], &[ED25519])?);
        let (cipher_in, cipher_out) = (choose(lists[2], &CIPHERS)?, choose(lists[3], &CIPHERS)?);
        choose(lists[6], &["none"]).and(choose(lists[7], &["none"]))?;
        let wants = |extension: &str| is_first && lists[0].split(',').any(|name| name == extension);
        self.is_strict |= wants("kex-strict-c-v00@openssh.com");
        let is_guess_right =
            [lists[0], lists[1]].map(|list| list.split(',').next()) == [Some(METHODS[0]), Some(signature)];
        if fields.flag()? && !is_guess_right {
            self.expect(reader, KEX_ECDH_INIT).await?;
        }

        let start = self.expect(reader, KEX_ECDH_INIT).await?;
        let (theirs, host_key) = (Fields(&start[1..]).bytes()?, self.host_key.public());
        let (ours, secret) = agree(method, theirs)?;
        let said: [&[u8]; 7] =
            [&self.client_version, VERSION.as_bytes(), wish, &offer.0, host_key.blob(), theirs, &ours];
        let hash = digest(&SHA256, &said.iter().fold(Packet::default(), Packet::bytes).raw(&secret.0).0);
        let session_id = if is_first { hash.as_ref().into() } else { self.session_id.clone() };
        let derive = |letter: u8| -> [u8; 64] {
            let start = secret.clone().raw(hash.as_ref());
            let first = digest(&SHA256, &start.clone().raw(&[letter]).raw(&session_id).0);
            let second = digest(&SHA256, &start.raw(first.as_ref()).0);
            std::array::from_fn(|index| [first, second][index / 32].as_ref()[index % 32])
        };

        let signature = self.host_key.sign(hash.as_ref());
        writer.queue(&Packet::new(KEX_ECDH_REPLY).bytes(host_key.blob()).bytes(&ours).bytes(signature.0), &[])?;
        writer.queue(&Packet::new(NEWKEYS), &[])?;
        writer.direction.cipher = Cipher::new(cipher_out, &derive(b'D'), &derive(b'B'))?;
        if self.is_strict {
            writer.direction.sequence = 0;
        }
        if wants("ext-info-c") {
            writer.queue(&Packet::new(EXT_INFO).u32(1).bytes("server-sig-algs").bytes(SIGNATURES.join(",")), &[])?;
        }
        writer.flush().await?;
        self.expect(reader, NEWKEYS).await?;
        reader.direction.cipher = Cipher::new(cipher_in, &derive(b'C'), &derive(b'A'))?;
        if self.is_strict {
            reader.direction.sequence = 0;
        }
        self.session_id = session_id;
        Ok(())
    }
}
