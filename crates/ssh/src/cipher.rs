//! Packets as they travel: padded, encrypted and numbered. Only ciphers that also authenticate are offered.

use std::io;

use berth_protocol::wire::malformed;
use bytes::{Buf, BufMut, Bytes, BytesMut};
use ring::aead::chacha20_poly1305_openssh::{OpeningKey, SealingKey};
use ring::aead::{AES_128_GCM, AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};

use crate::failed;

pub const CIPHERS: [&str; 3] = ["aes128-gcm@openssh.com", "aes256-gcm@openssh.com", "chacha20-poly1305@openssh.com"];
const MAX_PACKET_BYTES: usize = 256 << 10;
const LENGTH_BYTES: usize = 4;
const TAG_BYTES: usize = 16;
const MIN_PADDING: usize = 4;

#[derive(Default)]
pub enum Cipher {
    /// Before the first keys.
    #[default]
    None,
    Gcm {
        key: Box<LessSafeKey>,
        nonce: [u8; 12],
    },
    ChaCha(SealingKey, OpeningKey),
}

impl Cipher {
    pub fn new(name: &str, key: &[u8; 64], iv: &[u8; 64]) -> io::Result<Self> {
        let algorithm = match CIPHERS.iter().position(|known| *known == name) {
            Some(0) => &AES_128_GCM,
            Some(1) => &AES_256_GCM,
            _ => return Ok(Self::ChaCha(SealingKey::new(key), OpeningKey::new(key))),
        };
        let key = LessSafeKey::new(UnboundKey::new(algorithm, &key[..algorithm.key_len()]).map_err(failed)?);
        Ok(Self::Gcm { key: key.into(), nonce: std::array::from_fn(|index| iv[index]) })
    }

    /// Its block's size, how much of the length counts toward filling blocks, and its tag's size.
    fn shape(&self) -> (usize, usize, usize) {
        match self {
            Self::None => (8, LENGTH_BYTES, 0),
            Self::Gcm { .. } => (16, 0, TAG_BYTES),
            Self::ChaCha(..) => (8, 0, TAG_BYTES),
        }
    }
}

/// The last eight bytes count packets, as in RFC 5647.
fn next_nonce(nonce: &mut [u8; 12]) -> Nonce {
    let used = Nonce::assume_unique_for_key(*nonce);
    if let Some(counter) = nonce.last_chunk_mut() {
        *counter = u64::from_be_bytes(*counter).wrapping_add(1).to_be_bytes();
    }
    used
}

/// One way of a connection.
#[derive(Default)]
pub struct Direction {
    pub cipher: Cipher,
    pub sequence: u32,
}

impl Direction {
    /// ChaCha's nonce is the number, so it must never come round again.
    fn next_sequence(&mut self) -> io::Result<u32> {
        let next = self.sequence.checked_add(1).ok_or_else(|| malformed("the client has not renewed its keys"))?;
        Ok(std::mem::replace(&mut self.sequence, next))
    }

    /// Appends one packet, whose payload is the two parts.
    pub fn seal(&mut self, head: &[u8], rest: &[u8], out: &mut BytesMut) -> io::Result<()> {
        let ((block, counted, _), sequence, start) = (self.cipher.shape(), self.next_sequence()?, out.len());
        let unpadded = 1 + head.len() + rest.len();
        let padding = (counted + unpadded + MIN_PADDING).next_multiple_of(block) - counted - unpadded;
        let length = ((unpadded + padding) as u32).to_be_bytes();
        out.reserve(LENGTH_BYTES + unpadded + padding + TAG_BYTES);
        [&length[..], &[padding as u8], head, rest].into_iter().for_each(|part| out.extend_from_slice(part));
        out.put_bytes(0, padding);
        match &mut self.cipher {
            Cipher::None => {}
            Cipher::Gcm { key, nonce } => {
                let body = &mut out[start + LENGTH_BYTES..];
                let tag = key.seal_in_place_separate_tag(next_nonce(nonce), Aad::from(length), body).map_err(failed)?;
                out.extend_from_slice(tag.as_ref());
            }
            Cipher::ChaCha(key, _) => {
                let mut tag = [0; TAG_BYTES];
                key.seal_in_place(sequence, &mut out[start..], &mut tag);
                out.extend_from_slice(&tag);
            }
        }
        Ok(())
    }

    /// Takes the next payload, which is never empty, once all of it has come.
    pub fn open(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        let Some(&stated) = buffer.first_chunk::<LENGTH_BYTES>() else { return Ok(None) };
        let length = match &self.cipher {
            Cipher::ChaCha(_, key) => key.decrypt_packet_length(self.sequence, stated),
            _ => stated,
        };
        let (length, (block, counted, tag_bytes)) = (u32::from_be_bytes(length) as usize, self.cipher.shape());
        if !(8..=MAX_PACKET_BYTES).contains(&length) || !(counted + length).is_multiple_of(block) {
            return Err(malformed("a packet has an impossible length"));
        }
        if buffer.len() < LENGTH_BYTES + length + tag_bytes {
            return Ok(None);
        }
        let (mut packet, sequence) = (buffer.split_to(LENGTH_BYTES + length + tag_bytes), self.next_sequence()?);
        match &mut self.cipher {
            Cipher::None => {}
            Cipher::Gcm { key, nonce } => {
                key.open_in_place(next_nonce(nonce), Aad::from(stated), &mut packet[LENGTH_BYTES..]).map_err(failed)?;
            }
            Cipher::ChaCha(_, key) => {
                let (sealed, tag) = packet.split_last_chunk_mut().ok_or(()).map_err(failed)?;
                key.open_in_place(sequence, sealed, tag).map_err(failed)?;
            }
        }
        packet.advance(LENGTH_BYTES);
        let padding = usize::from(packet.get_u8());
        if padding < MIN_PADDING || padding + 1 >= length {
            return Err(malformed("a packet has impossible padding"));
        }
        packet.truncate(length - 1 - padding);
        Ok(Some(packet.freeze()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_packet_can_be_changed_dropped_or_repeated() {
        for name in CIPHERS {
            let new = || Direction { cipher: Cipher::new(name, &[7; 64], &[255; 64]).unwrap(), sequence: 0 };
            let (mut sender, mut first, mut second) = (new(), BytesMut::new(), BytesMut::new());
            sender.seal(b"one", b"", &mut first).unwrap();
            sender.seal(b"t", b"wo", &mut second).unwrap();
            let open_all = |wire: &[u8]| {
                let (mut receiver, mut wire) = (new(), BytesMut::from(wire));
                std::iter::from_fn(|| receiver.open(&mut wire).ok()?).collect::<Vec<_>>()
            };
            assert_eq!(open_all(&[&first[..], &second].concat()), ["one", "two"]);
            assert_eq!(open_all(&[&first[..], &first].concat()), ["one"]);
            assert!(open_all(&second).is_empty());
            for bit in 0..8 * first.len() {
                let mut changed = [&first[..], &second].concat();
                changed[bit / 8] ^= 1 << (bit % 8);
                assert!(open_all(&changed).is_empty(), "{name}, bit {bit}");
            }
        }
    }
}
