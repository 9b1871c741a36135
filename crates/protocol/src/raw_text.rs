//! Names and commands, which Linux lets hold bytes that are not UTF-8.

use std::ffi::{OsStr, OsString};
use std::fmt::{self, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Text in which each byte that is not UTF-8 stands as U+0000 and two hex digits. No name can hold U+0000 itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct RawText(pub String);

impl RawText {
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            chunk.invalid().iter().for_each(|byte| _ = write!(text, "\0{byte:02x}"));
        }
        Self(text)
    }

    /// What stands for no byte is kept, with its NUL.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut parts = self.0.split('\0');
        let mut bytes = Vec::from(parts.next().unwrap_or_default());
        for part in parts {
            let escaped = part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
            let (byte, rest) = escaped.filter(|byte| !byte.is_ascii()).map_or((0, part), |byte| (byte, &part[2..]));
            bytes.push(byte);
            bytes.extend(rest.bytes());
        }
        bytes
    }

    pub fn to_path(&self) -> PathBuf {
        OsString::from_vec(self.to_bytes()).into()
    }
}

impl<T: AsRef<OsStr> + ?Sized> From<&T> for RawText {
    fn from(name: &T) -> Self {
        Self::from_bytes(name.as_ref().as_bytes())
    }
}

/// For people, as in `caf\xe9`.
impl fmt::Display for RawText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.replace('\0', "\\x"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_comes_back_and_text_stays_as_it_is() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..2000 {
            let name: Vec<u8> = (0..random.usize(..12)).map(|_| random.u8(1..)).collect();
            assert_eq!(RawText::from_bytes(&name).to_bytes(), name);
        }
        assert_eq!(RawText::from_bytes("é \\xe9 %e9".as_bytes()).0, "é \\xe9 %e9");
        assert_eq!(RawText::from_bytes(b"caf\xe9s").0, "caf\0e9s");
        // Nothing can hide a slash.
        assert_eq!(RawText("a\u{0}2fb\0".into()).to_bytes(), b"a\x002fb\0");
    }
}
