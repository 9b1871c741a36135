//! Frames on the link to a guest: one byte of kind, four of length (big-endian), then the payload.

use std::io;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio_util::codec::{Decoder, Encoder};

use crate::api::TunnelMessage;
use crate::wire::malformed;

/// The largest payload. Either side drops a stream that announces more.
pub const MAX_PAYLOAD_BYTES: usize = 8 << 20;
/// Senders cut bulk data into frames of this size, so that other messages get a turn.
pub const CHUNK_BYTES: usize = 64 << 10;
/// What stands before each payload.
pub const HEADER_BYTES: usize = 5;

/// What a frame carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One JSON message.
    Message = 0,
    /// Terminal bytes, standard input or output, or a file's content.
    Data = 1,
    /// Standard error.
    ErrorData = 2,
}

/// One unit on the link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub kind: Kind,
    pub payload: Bytes,
}

impl Frame {
    pub fn message(message: &impl Serialize) -> Self {
        let payload = serde_json::to_vec(message).expect("link messages have only text keys");
        Self { kind: Kind::Message, payload: payload.into() }
    }

    pub fn data(payload: impl Into<Bytes>) -> Self {
        Self { kind: Kind::Data, payload: payload.into() }
    }

    /// A piece of a tunnel, or its end.
    pub fn from_piece(piece: Option<Bytes>) -> Self {
        piece.map_or_else(|| Self::message(&TunnelMessage::Eof), Self::data)
    }

    pub fn into_piece(self) -> Option<Bytes> {
        (self.kind == Kind::Data).then_some(self.payload)
    }

    /// Reads a message frame.
    pub fn parse<T: DeserializeOwned>(&self) -> io::Result<T> {
        match self.kind {
            Kind::Message => Ok(serde_json::from_slice(&self.payload)?),
            Kind::Data | Kind::ErrorData => Err(malformed("data came where a message was due")),
        }
    }

    /// Writes a header, for a sender that appends the payload straight from where it lies.
    pub fn put_header(kind: Kind, length: usize, buffer: &mut BytesMut) {
        buffer.reserve(HEADER_BYTES + length);
        buffer.put_u8(kind as u8);
        buffer.put_u32(length as u32);
    }

    /// Appends the whole frame.
    pub fn put(&self, buffer: &mut BytesMut) {
        Self::put_header(self.kind, self.payload.len(), buffer);
        buffer.extend_from_slice(&self.payload);
    }
}

/// Turns a byte stream into frames and back.
#[derive(Clone, Copy, Debug, Default)]
pub struct Codec;

impl Decoder for Codec {
    type Item = Frame;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        let Some(&[kind, length @ ..]) = buffer.first_chunk::<HEADER_BYTES>() else { return Ok(None) };
        let kind = match kind {
            0 => Kind::Message,
            1 => Kind::Data,
            2 => Kind::ErrorData,
            _ => return Err(malformed("a frame of an unknown kind")),
        };
        let length = u32::from_be_bytes(length) as usize;
        if length > MAX_PAYLOAD_BYTES {
            return Err(malformed("a frame over the size limit"));
        }
        let missing = (HEADER_BYTES + length).saturating_sub(buffer.len());
        if missing > 0 {
            // Memory follows the bytes that arrive, not the length that a peer claims.
            buffer.reserve(missing.min(CHUNK_BYTES) + HEADER_BYTES);
            return Ok(None);
        }
        buffer.advance(HEADER_BYTES);
        Ok(Some(Frame { kind, payload: buffer.split_to(length).freeze() }))
    }
}

impl Encoder<Frame> for Codec {
    type Error = io::Error;

    fn encode(&mut self, frame: Frame, buffer: &mut BytesMut) -> io::Result<()> {
        if frame.payload.len() > MAX_PAYLOAD_BYTES {
            return Err(malformed("a frame over the size limit"));
        }
        frame.put(buffer);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_survive_any_cut() {
        let mut random = fastrand::Rng::with_seed(2);
        let frames: Vec<_> = (0..200)
            .map(|_| Frame {
                kind: [Kind::Message, Kind::Data, Kind::ErrorData][random.usize(..3)],
                payload: (0..random.usize(..300)).map(|_| random.u8(..)).collect(),
            })
            .collect();
        let mut wire = BytesMut::new();
        frames.iter().for_each(|frame| frame.put(&mut wire));

        let (mut buffer, mut decoded) = (BytesMut::new(), Vec::new());
        while !wire.is_empty() {
            buffer.extend_from_slice(&wire.split_to(random.usize(1..400).min(wire.len())));
            decoded.extend(std::iter::from_fn(|| Codec.decode(&mut buffer).unwrap()));
        }
        assert_eq!(decoded, frames);
    }

    #[test]
    fn a_claimed_length_costs_no_memory() {
        let mut buffer = BytesMut::from(&[1, 0, 0x7f, 0, 0][..]);
        assert_eq!(Codec.decode(&mut buffer).unwrap(), None);
        assert!(buffer.capacity() < 4 * CHUNK_BYTES);
        assert!(Codec.decode(&mut BytesMut::from(&[1, 0xff, 0, 0, 0][..])).is_err());
        assert!(Codec.decode(&mut BytesMut::from(&[9, 0, 0, 0, 0][..])).is_err());
    }
}
