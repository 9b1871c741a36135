//! Operating system commands: titles, links, colours and the clipboard.

use super::Terminal;
use crate::encoding::CLOSE_LINK;
use crate::limits::{MAX_LINK_BYTES, MAX_TITLE_BYTES};
use crate::output::{Event, Output, Verdict};
use crate::palette::{Slot, parse_color};

impl Terminal {
    /// An OSC string. `is_cut` says that its end was lost to a limit.
    pub fn osc(&mut self, body: &str, is_cut: bool, terminator: &str, output: &mut Output) -> Verdict {
        let (code, data) = body.split_once(';').unwrap_or((body, ""));
        let verdict = match code.parse::<u32>().ok().filter(|_| !code.starts_with('+')) {
            Some(0 | 2) => {
                data[..data.floor_char_boundary(MAX_TITLE_BYTES - "0;".len())].clone_into(&mut self.title);
                Verdict::Pass
            }
            Some(8) => self.set_link(data),
            Some(133) => self.shell_mark(data, &mut output.events),
            // The icon name and notifications are free text, in which a question mark asks nothing.
            Some(1 | 9 | 777) => Verdict::Pass,
            _ if is_cut => Verdict::Remove,
            Some(7) => super::shell::report_folder(data, &mut output.events),
            Some(52) => copy(data, &mut output.events),
            Some(4) => {
                let fields: Vec<_> = data.split(';').collect();
                let pairs = fields.chunks_exact(2).map(|pair| (pair[0].parse().ok().map(Slot::Indexed), pair[1]));
                self.set_or_report_colors(pairs, terminator, &mut output.replies)
            }
            Some(code @ 10..=19) => {
                let pairs = (code..).map(Slot::special).zip(data.split(';'));
                self.set_or_report_colors(pairs, terminator, &mut output.replies)
            }
            Some(104) => {
                let indexes: Vec<u8> = data.split(';').filter_map(|index| index.parse().ok()).collect();
                self.palette.reset(|slot| matches!(slot, Slot::Indexed(i) if data.is_empty() || indexes.contains(&i)));
                Verdict::Pass
            }
            Some(code @ 110..=112) => {
                self.palette.reset(|slot| Some(slot) == Slot::special(code - 100));
                Verdict::Pass
            }
            code if is_foreign_request(code, data) => Verdict::Remove,
            _ => Verdict::Pass,
        };
        self.conclude(verdict)
    }

    /// OSC 8. A link that is over a limit becomes plain text.
    fn set_link(&mut self, link: &str) -> Verdict {
        match link.split_once(';') {
            None => {}
            Some((params, "")) => self.pen.link = self.pen.link.filter(|_| !params.trim().is_empty()),
            Some(_) => {
                self.sweep_strings();
                self.pen.link = if link.len() <= MAX_LINK_BYTES { self.strings.intern(link) } else { None };
                if self.pen.link.is_none() {
                    return Verdict::Replace(CLOSE_LINK.into());
                }
            }
        }
        Verdict::Pass
    }

    /// One string can both set and ask. Viewers then get only the settings.
    fn set_or_report_colors<'a>(
        &mut self,
        requests: impl Iterator<Item = (Option<Slot>, &'a str)>,
        terminator: &str,
        replies: &mut Vec<u8>,
    ) -> Verdict {
        let (mut has_query, mut settings) = (false, Vec::new());
        for (slot, spec) in requests {
            has_query |= spec == "?";
            match (slot, parse_color(spec)) {
                (Some(slot), Some(color)) => {
                    self.palette.changed.insert(slot, Some(color));
                    self.palette.write_color(slot, terminator, &mut settings);
                }
                (Some(slot), None) if spec == "?" => self.palette.write_color(slot, terminator, replies),
                _ => {}
            }
        }
        match (has_query, settings.is_empty()) {
            (false, _) => Verdict::Pass,
            (true, true) => Verdict::Remove,
            (true, false) => Verdict::Replace(settings),
        }
    }
}

/// OSC 52. A request to read is not base64, so it comes to nothing.
fn copy(data: &str, events: &mut Vec<Event>) -> Verdict {
    let is_base64 = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(&byte));
    if let Some((_selection, text)) = data.split_once(';').filter(|(_, text)| is_base64(text)) {
        events.push(Event::Clipboard(text.to_owned()));
    }
    Verdict::Remove
}

/// Whether some other terminal would answer this, or use the clipboard for it.
fn is_foreign_request(code: Option<u32>, data: &str) -> bool {
    match code {
        // xterm's lists of allowed features, and kitty's file transfer and clipboard.
        Some(60..=62 | 5113 | 5522) => true,
        Some(1337) => ["Report", "Request", "Copy", "Capabilities"].iter().any(|name| data.starts_with(name)),
        _ => data.split([';', ':']).any(|field| field.starts_with('?') || field.ends_with("=?")),
    }
}
