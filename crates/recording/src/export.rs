//! Writes chunks as asciicast or as plain text.

use berth_protocol::Time;
use berth_protocol::api::{Happening, Size};
use berth_protocol::link::{Entry, EntryKind};
use berth_screen::{Output, Screen};
use serde_json::json;

use crate::Stretch;
use crate::chunk::{apply, screen_size};
use crate::packer::DEFAULT_SIZE;

/// What wipes the screen. The text is taken before that.
const WIPES: [&[u8]; 4] = [b"\x1b[2J", b"\x1b[H\x1b[J", b"\x1b[3J", b"\x1bc"];
/// A wrapped line is waited for until it has this many rows.
const MAX_WRAPPED_ROWS: u64 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Export {
    CastV2,
    CastV3,
    Text,
}

impl Export {
    pub fn name(self) -> &'static str {
        match self {
            Self::CastV2 => "asciicast v2",
            Self::CastV3 => "asciicast v3",
            Self::Text => "text",
        }
    }
}

pub struct Exporter {
    form: Export,
    title: String,
    began_at: Time,
    has_begun: bool,
    last_ms: u64,
    screen: Screen,
    scratch: Output,
    out: String,
}

impl Exporter {
    pub fn new(form: Export, title: String, began_at: Time) -> Self {
        let (screen, scratch) = (Screen::new(screen_size(DEFAULT_SIZE)), Output::default());
        Self { form, title, began_at, has_begun: false, last_ms: 0, screen, scratch, out: String::new() }
    }

    /// Takes the chunks in order, and then `None`.
    pub fn write(&mut self, stretch: Option<&Stretch>) -> String {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.begin(stretch.map_or(DEFAULT_SIZE, |stretch| stretch.size));
        }
        for entry in stretch.into_iter().flat_map(Stretch::entries) {
            if self.form == Export::Text { self.transcribe(entry) } else { self.cast(entry) }
        }
        if stretch.is_none() && self.form == Export::Text {
            self.take_lines(true);
        }
        std::mem::take(&mut self.out)
    }

    fn begin(&mut self, size @ Size { cols, rows }: Size) {
        let (title, timestamp) = (json!(self.title), self.began_at.0 / 1000);
        // Programs that guess a file's type look for the version first.
        let start = match self.form {
            Export::CastV2 => format!(r#""version":2,"width":{cols},"height":{rows}"#),
            Export::CastV3 => format!(r#""version":3,"term":{{"cols":{cols},"rows":{rows}}}"#),
            Export::Text => return self.screen.resize(screen_size(size)),
        };
        self.out = format!("{{{start},\"timestamp\":{timestamp},\"title\":{title}}}\n");
    }

    fn cast(&mut self, entry: Entry) {
        let events = match entry.happening() {
            Happening::Output { text } => vec![("o", text)],
            Happening::Echo { text } => vec![("i", text.clone()), ("o", text)],
            Happening::Resize(Size { cols, rows }) => vec![("r", format!("{cols}x{rows}"))],
            Happening::Marker { label } => vec![("m", label)],
            Happening::Gap { bytes } => vec![("m", format!("{bytes} bytes of output are missing"))],
            Happening::Exit { code } if self.form == Export::CastV3 => vec![("x", code.to_string())],
            _ => Vec::new(),
        };
        for (code, data) in events {
            let since = std::mem::replace(&mut self.last_ms, entry.at_ms);
            let time = entry.at_ms.saturating_sub(if self.form == Export::CastV3 { since } else { 0 });
            self.out += &format!("[{}.{:03}, \"{code}\", {}]\n", time / 1000, time % 1000, json!(data));
        }
    }

    fn transcribe(&mut self, entry: Entry) {
        if let Some(Happening::Gap { bytes }) = (entry.kind == EntryKind::Note).then(|| entry.happening()) {
            self.take_lines(true);
            return self.out += &format!("[{bytes} bytes of output are missing]\n");
        }
        let (payload, mut from) = (entry.payload, 0);
        for at in
            memchr::memchr_iter(0x1b, payload).filter(|at| WIPES.iter().any(|wipe| payload[*at..].starts_with(wipe)))
        {
            apply(&mut self.screen, &Entry { payload: &payload[from..at], ..entry }, &mut self.scratch);
            self.take_lines(!payload[at..].starts_with(WIPES[2]) && !self.screen.is_alternate());
            from = at;
        }
        apply(&mut self.screen, &Entry { payload: &payload[from..], ..entry }, &mut self.scratch);
        self.take_lines(false);
    }

    /// Those of the history, and perhaps of the screen.
    fn take_lines(&mut self, with_screen: bool) {
        let history = self.screen.history();
        let goes_on = !history.is_empty() && self.screen.text(history.end - 1..history.end + 1).len() == 1;
        if !with_screen && (history.is_empty() || (goes_on && history.end - history.start < MAX_WRAPPED_ROWS)) {
            return;
        }
        let mut lines = self.screen.text(history.start..if with_screen { u64::MAX } else { history.end });
        while lines.pop_if(|last| with_screen && last.is_empty()).is_some() {}
        self.out.extend(lines.iter().flat_map(|line| [line, "\n"]));
        self.screen.forget_history();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packer::tests::pack;

    fn export(form: Export, pieces: &[(u64, &str)]) -> String {
        let mut exporter = Exporter::new(form, "a \"b\"".into(), Time(7000));
        let body: String =
            pack(pieces).iter().map(|chunk| exporter.write(Some(&Stretch::open(&chunk.bytes).unwrap()))).collect();
        body + &exporter.write(None)
    }

    #[test]
    fn version_two_counts_from_the_start_and_three_from_the_last_event() {
        let pieces = [(1500, "a"), (1520, "\x1b[6nb")];
        let rest = "\"timestamp\":7,\"title\":\"a \\\"b\\\"\"}\n[1.500, \"o\", \"a\"]\n";
        assert_eq!(
            export(Export::CastV2, &pieces),
            format!("{{\"version\":2,\"width\":80,\"height\":24,{rest}[1.520, \"o\", \"b\"]\n")
        );
        assert!(export(Export::CastV3, &pieces).ends_with(&format!("\"rows\":24}},{rest}[0.020, \"o\", \"b\"]\n")));
    }

    #[test]
    fn text_has_each_line_once_and_whole() {
        let lines: Vec<_> = (0..60).map(|number| format!("{number}{}\r\n", "y".repeat(number * 3))).collect();
        let mut pieces: Vec<_> = lines.iter().map(|line| (0, line.as_str())).collect();
        pieces.push((0, "\x1b[H\x1b[2J\x1b[3J\x1b[1mafter\r\n"));
        assert_eq!(export(Export::Text, &pieces), lines.concat().replace('\r', "") + "after\n");
    }
}
