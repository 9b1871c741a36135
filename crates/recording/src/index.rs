//! The text of a chunk that a search can find: what stood on the screen, and the commands.

use std::collections::HashSet;

use berth_protocol::api::Hit;
use berth_screen::{Output, Screen};

use crate::chunk::apply;
use crate::{CommandMark, Stretch};

/// The screen is read when output has paused this long, and at least this often while it goes on.
const LOOK_EVERY_MS: u64 = 100;
/// The cursor's line is read only after such a pause. Otherwise each key would make a line of its own.
const SETTLED_MS: u64 = 2000;
/// Well within the history that a screen keeps.
const MAX_UNREAD_LINES: u64 = 20_000;
const PASSAGE_BYTES: usize = 4 << 10;
const MAX_LINE_BYTES: usize = 8 << 10;
const MAX_WORD_BYTES: usize = 100;
/// From here on come scripts that put no spaces between words, so each character counts as one.
const FIRST_IDEOGRAPH: char = '\u{2e80}';

/// Lines that are indexed together.
#[derive(Default)]
pub struct Passage {
    pub lines: Vec<Hit>,
    /// The words of all, with ` | ` between lines.
    pub words: String,
}

/// Letters and digits in lower case, with one space between words.
pub fn words(text: &str) -> String {
    let (mut words, mut length, mut is_apart) = (String::new(), 0, false);
    for character in text.chars() {
        let is_alone = character >= FIRST_IDEOGRAPH;
        if character.is_alphanumeric() {
            if (is_apart || is_alone) && !words.is_empty() {
                words.push(' ');
                length = 0;
            }
            length += character.len_utf8();
            if length <= MAX_WORD_BYTES {
                words.extend(character.to_lowercase().filter(|lower| lower.is_alphanumeric()));
            }
        }
        is_apart = is_alone || !character.is_alphanumeric();
    }
    words
}

struct Reader {
    screen: Screen,
    /// The first line that has not been read in history.
    unread: u64,
    seen: HashSet<String>,
    passages: Vec<Passage>,
}

impl Reader {
    fn look(&mut self, at_ms: u64, is_settled: bool) {
        let top = self.screen.history().end;
        let mut lines = self.screen.text(self.unread..top + u64::from(self.screen.cursor().row) + 1);
        lines.pop_if(|_| !is_settled);
        lines.extend(self.screen.text(top + u64::from(self.screen.cursor().row) + 1..u64::MAX));
        self.unread = top;
        for line in lines {
            if !self.seen.contains(&line) {
                self.add(at_ms, &line, false);
                self.seen.insert(line);
            }
        }
    }

    fn add(&mut self, at_ms: u64, line: &str, is_command: bool) {
        let line = line[..line.floor_char_boundary(MAX_LINE_BYTES)].trim().replace('\0', "");
        let words = words(&line);
        if words.is_empty() {
            return;
        }
        let mut passage = self.passages.pop_if(|last| last.words.len() < PASSAGE_BYTES).unwrap_or_default();
        passage.words.extend([if passage.lines.is_empty() { "" } else { " | " }, &words]);
        passage.lines.push(Hit { at_ms, line, is_command });
        self.passages.push(passage);
    }
}

/// Without a stretch, only the commands.
pub fn passages(stretch: Option<&Stretch>, commands: &[CommandMark]) -> Vec<Passage> {
    let screen = stretch.map_or_else(|| Screen::new(berth_screen::Size { cols: 1, rows: 1 }), Stretch::first_screen);
    // The chunk before has given those.
    let seen = screen.text(0..u64::MAX).into_iter().collect();
    let mut reader = Reader { unread: screen.history().end, screen, seen, passages: Vec::new() };
    for CommandMark { at_ms, text, .. } in commands {
        text.iter().for_each(|text| reader.add(*at_ms, text, true));
    }
    let (mut entries, mut scratch, mut looked_ms) =
        (stretch.into_iter().flat_map(Stretch::entries).peekable(), Output::default(), 0);
    while let Some(entry) = entries.next() {
        apply(&mut reader.screen, &entry, &mut scratch);
        let next_ms = entries.peek().map_or(u64::MAX, |next| next.at_ms);
        if next_ms.saturating_sub(looked_ms) >= LOOK_EVERY_MS
            || reader.screen.history().end.saturating_sub(reader.unread) > MAX_UNREAD_LINES
        {
            reader.look(entry.at_ms, next_ms.saturating_sub(entry.at_ms) >= SETTLED_MS);
            looked_ms = entry.at_ms;
        }
    }
    reader.passages
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packer::tests::pack;

    #[test]
    fn words_ignore_case_and_punctuation() {
        assert_eq!(words("  rm -RF /Größe_1, 日本語x"), "rm rf größe 1 日 本 語 x");
    }

    #[test]
    fn finds_what_was_on_the_screen_and_not_what_only_passed_as_bytes() {
        let long = format!("{} wrapped", "x".repeat(76));
        let chunks = pack(&[
            (0, "$ l"),
            (300, "s\r\nde\x1b[31mploy\x1b[m\r\nwrong\rright\r\n"),
            (900, "\x1b[?1049h\x1b[5;5Hin a pager\x1b[H"),
            (1500, &format!("\x1b[?1049l{long}\r\n")),
        ]);
        let found = passages(Some(&Stretch::open(&chunks[0].bytes).unwrap()), &[]);
        let lines: Vec<_> = found[0].lines.iter().map(|hit| (hit.at_ms, hit.line.as_str())).collect();
        assert_eq!(lines, [(300, "$ ls"), (300, "deploy"), (300, "right"), (900, "in a pager"), (1500, &long)]);
    }
}
