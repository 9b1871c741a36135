//! What a shell says about itself: OSC 133 for prompts and commands, OSC 7 for its folder.

use super::Terminal;
use crate::limits::MAX_COMMAND_BYTES;
use crate::output::{Event, Verdict};

impl Terminal {
    pub(super) fn shell_mark(&mut self, data: &str, events: &mut Vec<Event>) -> Verdict {
        let line = self.cursor_line();
        let mut fields = data.split(';');
        match fields.next() {
            Some("A") => {
                self.grid.cursor_row().has_prompt = true;
                self.command_start = None;
                events.push(Event::Prompt);
            }
            Some("B") => self.command_start = Some((line, self.grid.col)),
            Some("C") => {
                let given = fields.find_map(|field| field.strip_prefix("cmdline_url="));
                let mut text = given.map_or_else(|| self.typed_command(), percent_decode);
                text.truncate(text.floor_char_boundary(MAX_COMMAND_BYTES));
                self.command_start = None;
                events.push(Event::CommandStarted { text, line });
            }
            Some("D") => {
                events.push(Event::CommandEnded { exit_code: fields.next().and_then(|code| code.parse().ok()), line });
            }
            _ => {}
        }
        Verdict::Pass
    }

    fn typed_command(&self) -> String {
        let Some((line, col)) = self.command_start else { return String::new() };
        let most_rows = MAX_COMMAND_BYTES as u64;
        let end = (self.cursor_line() + u64::from(self.grid.col > 0)).min(line + most_rows);
        self.text(line..end, col).join("\n").trim().to_owned()
    }
}

/// OSC 7: `file://host/path`, or kitty's form, whose path is not encoded.
pub(super) fn report_folder(url: &str, events: &mut Vec<Event>) -> Verdict {
    if let Some((scheme, rest)) = url.split_once("://")
        && let Some(path) = rest.find('/').map(|start| &rest[start..])
    {
        events.push(Event::Folder(if scheme == "kitty-shell-cwd" { path.to_owned() } else { percent_decode(path) }));
    }
    Verdict::Pass
}

fn percent_decode(text: &str) -> String {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while let Some((&first, tail)) = rest.split_first() {
        if let [b'%', high, low, tail @ ..] = rest
            && let (Some(high), Some(low)) = (digit(high), digit(low))
        {
            bytes.push((high << 4 | low) as u8);
            rest = tail;
        } else {
            bytes.push(first);
            rest = tail;
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
