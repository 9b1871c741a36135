//! The fields of SSH and SFTP packets, as in RFC 4251.

use std::io;

pub fn malformed(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why)
}

/// What is left to read of a packet.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, count: usize) -> io::Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| malformed("a packet ends too soon"))
    }

    pub fn array<const COUNT: usize>(&mut self) -> io::Result<[u8; COUNT]> {
        self.take(COUNT)?.try_into().map_err(io::Error::other)
    }

    pub fn byte(&mut self) -> io::Result<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn flag(&mut self) -> io::Result<bool> {
        Ok(self.byte()? != 0)
    }

    pub fn u32(&mut self) -> io::Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    pub fn u64(&mut self) -> io::Result<u64> {
        self.array().map(u64::from_be_bytes)
    }

    pub fn bytes(&mut self) -> io::Result<&'a [u8]> {
        let length = self.u32()?;
        self.take(length as usize)
    }

    pub fn text(&mut self) -> io::Result<&'a str> {
        std::str::from_utf8(self.bytes()?).map_err(|_| malformed("a text is not UTF-8"))
    }

    /// A number of any size that is not negative, without leading zeros.
    pub fn number(&mut self) -> io::Result<&'a [u8]> {
        self.bytes().map(without_leading_zeros)
    }
}

fn without_leading_zeros(number: &[u8]) -> &[u8] {
    &number[number.iter().take_while(|byte| **byte == 0).count()..]
}

/// A packet that is being written.
#[derive(Clone, Default)]
pub struct Packet(pub Vec<u8>);

impl Packet {
    pub fn new(kind: u8) -> Self {
        Self(vec![kind])
    }

    pub fn raw(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn flag(self, value: bool) -> Self {
        self.raw(&[value.into()])
    }

    pub fn u32(self, value: u32) -> Self {
        self.raw(&value.to_be_bytes())
    }

    pub fn u64(self, value: u64) -> Self {
        self.raw(&value.to_be_bytes())
    }

    pub fn bytes(self, bytes: impl AsRef<[u8]>) -> Self {
        self.u32(bytes.as_ref().len() as u32).raw(bytes.as_ref())
    }

    pub fn number(self, number: &[u8]) -> Self {
        let number = without_leading_zeros(number);
        let sign: &[u8] = if number.first().is_some_and(|first| *first >= 0x80) { &[0] } else { &[] };
        self.bytes([sign, number].concat())
    }
}
