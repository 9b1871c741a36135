//! Reads asciicast of version 1, 2 or 3, as it arrives.

use std::fmt::Display;

use berth_protocol::api::{Happening, Size};
use berth_protocol::link::{Entry, EntryKind, MAX_ENTRY_BYTES};
use berth_protocol::{Code, Fault};
use berth_screen::{MAX_COLS, MAX_ROWS};
use serde::Deserialize;

use crate::Packer;

/// Of one line, and of a whole file of version 1, which is one JSON value.
const MAX_VALUE_BYTES: usize = 64 << 20;
const MAX_SECONDS: f64 = 1e9;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
const OTHER_FILES: [(&[u8], &str); 5] = [
    (b"\xFF\xFE", "is in UTF-16. Save it as UTF-8"),
    (b"\xFE\xFF", "is in UTF-16. Save it as UTF-8"),
    (b"\x1F\x8B", "is compressed with gzip. Unpack it first"),
    (b"\x28\xB5\x2F\xFD", "is compressed with zstd. Unpack it first"),
    (b"PK\x03\x04", "is a ZIP archive. Unpack it first"),
];

#[derive(Deserialize)]
struct Header {
    version: u64,
    width: Option<u64>,
    height: Option<u64>,
    term: Option<Term>,
    title: Option<String>,
    #[serde(default)]
    stdout: Vec<(f64, String)>,
}

#[derive(Deserialize)]
struct Term {
    cols: u64,
    rows: u64,
}

pub struct Importer {
    pub packer: Packer,
    pub title: Option<String>,
    /// `None` until a header has been read.
    version: Option<u64>,
    /// The first line was no header by itself, so the whole file must be one value.
    is_one_value: bool,
    unread: Vec<u8>,
    line: u64,
    seconds: f64,
}

fn size(cols: u64, rows: u64) -> Happening {
    Happening::Resize(Size { cols: cols.clamp(1, MAX_COLS.into()) as u16, rows: rows.clamp(1, MAX_ROWS.into()) as u16 })
}

impl Importer {
    pub fn new(packer: Packer) -> Self {
        Self { packer, title: None, version: None, is_one_value: false, unread: Vec::new(), line: 0, seconds: 0.0 }
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        for piece in bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
            // The line feed after a carriage return ends no further line.
            if self.unread == b"\r" && !self.is_one_value {
                self.unread.clear();
                if piece == b"\n" {
                    continue;
                }
            }
            self.unread.extend_from_slice(piece);
            if self.unread.len() > MAX_VALUE_BYTES {
                return Err(Code::TooLarge.because("A line, or a whole file of version 1, has at most 64 MiB."));
            }
            if matches!(piece.last(), Some(b'\n' | b'\r')) && !self.is_one_value {
                self.read_line()?;
                if piece.ends_with(b"\r") && !self.is_one_value {
                    self.unread.push(b'\r');
                }
            }
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Fault> {
        if !self.is_one_value {
            self.read_line()?;
        }
        if self.is_one_value {
            let header = serde_json::from_slice(self.unread.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.unread));
            let header = header.map_err(|error| self.unreadable(&error))?;
            self.begin(header)?;
        }
        self.version.ok_or_else(|| Fault::invalid("The file is empty."))?;
        self.packer.flush(true);
        Ok(())
    }

    fn bad_line(&self, cause: impl Display) -> Fault {
        Fault::invalid(format!("Line {} is not asciicast: {cause:.200}.", self.line))
    }

    fn unreadable(&self, error: &serde_json::Error) -> Fault {
        let (text, line) =
            (error.to_string(), self.line + error.line().saturating_sub(1) as u64 * u64::from(self.is_one_value));
        let cause = if text.starts_with("invalid unicode code point") { "it is not UTF-8" } else { &text };
        Fault::invalid(format!(
            "Line {line} is not asciicast: {:.200}.",
            cause.split(" at line ").next().unwrap_or_default()
        ))
    }

    fn read_line(&mut self) -> Result<(), Fault> {
        self.line += 1;
        let whole = std::mem::take(&mut self.unread);
        if let Some((_, cause)) = OTHER_FILES.iter().find(|(start, _)| self.line == 1 && whole.starts_with(start)) {
            return Err(Fault::invalid(format!("The file {cause}.")));
        }
        let line = whole.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&whole).trim_ascii();
        if line.is_empty() || line.starts_with(b"#") {
            return Ok(());
        }
        if line.contains(&0) {
            return Err(self.bad_line("it has NUL bytes, as UTF-16 does. Save it as UTF-8"));
        }
        match self.version {
            None => match serde_json::from_slice(line) {
                Err(error) if error.is_eof() => (self.is_one_value, self.unread) = (true, whole),
                header => self.begin(header.map_err(|error| self.unreadable(&error))?)?,
            },
            Some(1) => return Err(self.bad_line("a file of version 1 is one JSON value")),
            Some(_) => {
                let (time, code, data): (f64, String, serde_json::Value) =
                    serde_json::from_slice(line).map_err(|error| self.unreadable(&error))?;
                self.read_event(time, &code, data.as_str().map_or_else(|| Err(data.as_i64()), Ok))?;
            }
        }
        Ok(())
    }

    fn begin(&mut self, header: Header) -> Result<(), Fault> {
        let stated = match header.version {
            1 | 2 => header.width.zip(header.height),
            3 => header.term.map(|term| (term.cols, term.rows)),
            other => return Err(self.bad_line(format!("there is no version {other}"))),
        };
        let (cols, rows) = stated.ok_or_else(|| self.bad_line("the header states no size"))?;
        (self.version, self.title) =
            (Some(header.version), header.title.map(|title| self.packer.secrets().mask(&title)));
        self.note(size(cols, rows));
        header.stdout.iter().try_for_each(|(delay, text)| self.read_event(*delay, "o", Ok(text)))
    }

    /// `data` is text, or else perhaps a number.
    fn read_event(&mut self, time: f64, code: &str, data: Result<&str, Option<i64>>) -> Result<(), Fault> {
        self.seconds = if self.version == Some(2) { time } else { self.seconds + time };
        if time < 0.0 || self.seconds > MAX_SECONDS {
            return Err(self.bad_line("its time is out of range"));
        }
        let happening = match (code, data) {
            ("o", Ok(text)) => {
                let at_ms = self.at_ms();
                let pieces = text.as_bytes().chunks(MAX_ENTRY_BYTES);
                pieces.for_each(|payload| self.packer.push(Entry { kind: EntryKind::Output, at_ms, payload }));
                return Ok(());
            }
            // Keys may be a password, so only their time is kept.
            ("i", Ok(_)) => Some(Happening::Input { by: String::new() }),
            ("m", Ok(label)) => {
                Some(Happening::Marker { label: format!("{:.200}", self.packer.secrets().mask(label)) })
            }
            ("r", Ok(text)) => {
                text.split_once('x').and_then(|(cols, rows)| Some(size(cols.parse().ok()?, rows.parse().ok()?)))
            }
            ("x", data) => data
                .map_or_else(|number| number?.try_into().ok(), |text| text.parse().ok())
                .map(|code| Happening::Exit { code }),
            ("o" | "i" | "m" | "r", Err(_)) => None,
            _ => return Ok(()),
        };
        let happening =
            happening.ok_or_else(|| self.bad_line(format!("its data does not fit an event of type {code:?}")))?;
        self.note(happening);
        Ok(())
    }

    fn at_ms(&self) -> u64 {
        (self.seconds * 1000.0).round() as u64
    }

    fn note(&mut self, happening: Happening) {
        self.packer.push(Entry { kind: EntryKind::Note, at_ms: self.at_ms(), payload: &happening.to_note() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stretch;
    use crate::packer::tests::packer;

    const V2: &str = "{\"version\": 2, \"width\": 40, \"height\": 10}\n";

    fn import(file: &[u8]) -> Result<String, String> {
        let mut importer = Importer::new(packer());
        file.chunks(3)
            .try_for_each(|piece| importer.push(piece))
            .and_then(|()| importer.finish())
            .map_err(|fault| fault.message)?;
        let part = Stretch::open(&importer.packer.done[0].bytes).unwrap().into_part(None);
        let texts = part.moments.iter().filter_map(|moment| match &moment.happening {
            Happening::Output { text } => Some(format!(" {}:{text}", moment.at_ms)),
            _ => None,
        });
        Ok(format!("{}x{}{}", part.size.cols, part.size.rows, texts.collect::<String>()))
    }

    #[test]
    fn all_versions_read_alike_however_they_were_saved() {
        let v1 = "{\n \"version\": 1, \"width\": 40, \"height\": 10,\n \"stdout\": [\n[0.5, \"é\"],\n[1, \"b\"]]\n}\n";
        let v2 = format!("{V2}[0.5, \"o\", \"é\"]\n[0.7, \"i\", \"pass\"]\n\n[1.5, \"o\", \"b\"]\n");
        let v3 = "{\"version\":3,\"term\":{\"cols\":40,\"rows\":10}}\n# note\n[0.5,\"o\",\"é\"]\n[0.5,\"z\",{}]\n[0.5,\"o\",\"b\"]\n[0,\"x\",\"1\"]\n";
        for file in [v1, &v1.replace('\n', ""), &v2, v3] {
            for saved in [
                file,
                file.trim(),
                &file.replace('\n', "\r\n"),
                &file.replace('\n', "\r"),
                &format!("\u{feff}{file}\n\n"),
            ] {
                assert_eq!(import(saved.as_bytes()).as_deref(), Ok("40x10 500:é 1500:b"), "{saved:?}");
            }
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        for (file, start) in [
            (
                format!("{V2}[1, \"o\", \"a\"]\n\n[2, \"o\", \"cut").replace('\n', "\r\n").into_bytes(),
                "Line 4 is not asciicast: EOF",
            ),
            (format!("{V2}[-1, \"o\", \"a\"]").into(), "Line 2 is not asciicast: its time"),
            (format!("{V2}[1, \"r\", \"wide\"]").into(), "Line 2 is not asciicast: its data"),
            ([V2.as_bytes(), b"[1, \"o\", \"\xe9\"]"].concat(), "Line 2 is not asciicast: it is not UTF-8"),
            ("\n{\n\"version\": 1,\n\"stdout\": [[1]]}".into(), "Line 4 is not asciicast"),
            ("{\"version\": 4}".into(), "Line 1 is not asciicast: there is no version 4"),
            (b"\xFF\xFE{\0".into(), "The file is in UTF-16"),
            (Vec::new(), "The file is empty"),
        ] {
            let message = import(&file).unwrap_err();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
