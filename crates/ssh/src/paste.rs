//! Public keys as people paste them. No error repeats the text, which may be a private key.

use std::io::ErrorKind;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use berth_protocol::Fault;

use crate::PublicKey;

const MAX_BYTES: usize = 16 << 10;
/// The last is how an OpenSSH private key's base64 starts.
const OF_PRIVATE_KEYS: [&str; 3] = ["PRIVATE KEY", "PuTTY-User-Key-File", "b3BlbnNzaC1rZXktdjE"];
const RFC_4716_START: &str = "---- BEGIN SSH2 PUBLIC KEY ----";
const RFC_4716_END: &str = "---- END SSH2 PUBLIC KEY ----";
/// How the base64 of any key starts.
const BLOB_START: &str = "AAAA";
/// Chat programs and web pages put these in.
const INVISIBLE: [char; 4] = ['\u{feff}', '\u{200b}', '\u{2060}', '\u{ad}'];

fn is_kind(word: &str) -> bool {
    ["ssh-", "ecdsa-", "sk-"].iter().any(|start| word.starts_with(start))
}

/// Gives the key's words, and then the comment's.
fn unwrap_rfc_4716(block: &str) -> Result<String, Fault> {
    let (block, after) = block.split_once(RFC_4716_END).ok_or_else(|| Fault::invalid("The key lacks its END line."))?;
    let block = block.lines().map(str::trim).collect::<Vec<_>>().join("\n").replace("\\\n", "");
    let (headers, body): (Vec<&str>, Vec<&str>) = block.lines().partition(|line| line.contains(':'));
    let mut headers = headers.iter().filter_map(|header| header.split_once(':'));
    let comment = headers.find(|(name, _)| name.eq_ignore_ascii_case("comment")).map_or("", |(_, value)| value);
    Ok(format!("{} {} {after}", body.join(" "), comment.trim().trim_matches('"')))
}

impl PublicKey {
    /// Gives the comment too.
    pub fn from_pasted(text: &str) -> Result<(Self, String), Fault> {
        if OF_PRIVATE_KEYS.iter().any(|mark| text.contains(mark)) {
            return Err(Fault::invalid(
                "This is a private key. It was not stored; keep it secret, and give its public half, the file that ends in .pub.",
            ));
        }
        if text.contains("PUBLIC KEY-----") {
            return Err(Fault::invalid("This key is in PEM form. `ssh-keygen -i -m PKCS8 -f FILE` converts it."));
        }
        Fault::check_range("public_key's bytes", text.len(), 0, MAX_BYTES)?;
        let text = text.replace(INVISIBLE, "").replace("\r\n", "\n").replace('\r', "\n");
        let text = text.split_once(RFC_4716_START).map_or(Ok(text.clone()), |(_, block)| unwrap_rfc_4716(block))?;
        let lines =
            text.trim().trim_matches(['"', '\'', '`']).lines().filter(|line| !line.trim_start().starts_with('#'));
        let words: Vec<&str> = lines.flat_map(str::split_whitespace).collect();
        let unreadable =
            || Fault::invalid("This is not a whole public key. Give the line that starts like `ssh-ed25519 AAAA`.");
        let start = words.iter().position(|word| word.starts_with(BLOB_START)).ok_or_else(unreadable)?;
        if start > 1 || words[..start].iter().any(|word| !is_kind(word)) {
            return Err(Fault::invalid(
                "Remove what stands before the key. Options such as `from=` would not be enforced.",
            ));
        }
        // A wrapped key ends with the first word that makes it whole.
        for end in start + 1..=words.len() {
            let Ok(blob) = BASE64_STANDARD_NO_PAD.decode(words[start..end].concat().trim_end_matches('=')) else {
                continue;
            };
            let comment =
                Vec::from_iter(words[end..].iter().copied().skip_while(|word| word.trim_matches('=').is_empty()));
            match Self::from_blob(&blob) {
                Ok(_) if comment.iter().any(|word| word.starts_with(BLOB_START) && word.len() > 40) => {
                    return Err(Fault::invalid("These are several keys. Add one at a time."));
                }
                Ok(key) => return Ok((key, comment.join(" "))),
                Err(error) if error.kind() == ErrorKind::Unsupported => return Err(Fault::invalid(error.to_string())),
                Err(_) => {}
            }
        }
        Err(unreadable())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::HostKey;

    #[test]
    fn a_key_reads_the_same_however_it_was_pasted() {
        let key = HostKey::from_seed(&[3; 32]).unwrap().public();
        let (line, blob) = (key.to_string(), key.to_string().split_off("ssh-ed25519 ".len()));
        let mut texts = vec![
            format!("\u{feff}{line} me at work\r\n"),
            format!("# mine\n  \"{line}\u{a0}me\tat work\"").replace('"', ""),
            format!("`{line} me at work`"),
            format!("{blob} me at work"),
            format!(
                "{RFC_4716_START}\r\nSubject: x\r\nComment: \"me a\\\r\nt work\"\r\n{}\r\n{}\r\n{RFC_4716_END}\r\n",
                &blob[..30],
                &blob[30..]
            ),
        ];
        texts.extend(
            (4..blob.len()).map(|cut| format!("ssh-ed25519\n{}\r\n {} me at work", &blob[..cut], &blob[cut..])),
        );
        for text in texts {
            assert_eq!(PublicKey::from_pasted(&text).unwrap(), (key.clone(), "me at work".into()), "{text}");
        }
        for (text, cause) in [
            (format!("{line} a\n{line} b"), "several"),
            (format!("from=\"10.0.0.1\" {line}"), "Options"),
            (line[..line.len() - 4].into(), "whole"),
            (String::new(), "whole"),
            ("ssh-dss AAAAB3NzaC1kc3MAAAAA".into(), "Only Ed25519"),
            ("-----BEGIN PUBLIC KEY-----".into(), "PEM"),
            ("b3BlbnNzaC1rZXktdjEAAAAA".into(), "private"),
        ] {
            assert!(PublicKey::from_pasted(&text).unwrap_err().message.contains(cause), "{text}");
        }
    }
}
