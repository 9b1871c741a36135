//! Queries. Each is answered here or not at all, and none reaches a viewer.

use super::Terminal;
use crate::cell::Style;
use crate::output::{Output, Verdict, put};
use crate::palette::Slot;
use crate::parser::Csi;
use crate::{Size, sgr};

/// A VT100 with advanced video, as xterm.js says.
const PRIMARY_ATTRIBUTES: &str = "\x1b[?1;2c";
const CAPABILITIES: [(&str, &str); 4] = [("TN", "xterm-256color"), ("Co", "256"), ("colors", "256"), ("RGB", "8/8/8")];

/// The states that DECRQM reports.
#[derive(Clone, Copy)]
enum ModeState {
    Unknown = 0,
    Set = 1,
    Reset = 2,
    AlwaysSet = 3,
    AlwaysReset = 4,
}

impl From<bool> for ModeState {
    fn from(on: bool) -> Self {
        if on { Self::Set } else { Self::Reset }
    }
}

impl Terminal {
    /// DECID.
    pub(super) fn identify(&self, output: &mut Output) -> Verdict {
        put!(&mut output.replies, "{PRIMARY_ATTRIBUTES}");
        Verdict::Remove
    }

    /// Answers a control sequence, or returns `None` if it is no query.
    pub(super) fn answer_csi(&self, csi: &Csi, out: &mut Vec<u8>) -> Option<Verdict> {
        let Size { cols, rows } = self.size;
        let first = csi.param(0);
        match (csi.prefix, csi.intermediates[0], csi.command, first) {
            (0, 0, b'c', 0) => put!(out, "{PRIMARY_ATTRIBUTES}"),
            (b'>', 0, b'c', 0) => put!(out, "\x1b[>0;276;0c"),
            (b'=', 0, b'c', 0) => put!(out, "\x1bP!|00000000\x1b\\"),
            (b'>', 0, b'q', 0) => put!(out, "\x1bP>|Berth({})\x1b\\", env!("CARGO_PKG_VERSION")),
            (0, 0, b'n', 5) => put!(out, "\x1b[0n"),
            (0, 0, b'n', 6) => self.report_cursor("", out),
            (b'?', 0, b'n', 6) => self.report_cursor("?", out),
            (b'?', 0, b'n', 996) => put!(out, "\x1b[?997;{}n", if self.is_dark() { 1 } else { 2 }),
            (0, b'$', b'p', _) => put!(out, "\x1b[{first};{}$y", self.mode_state(first) as u8),
            (b'?', b'$', b'p', _) => put!(out, "\x1b[?{first};{}$y", self.private_mode_state(first) as u8),
            (b'?', 0, b'm', 4) => put!(out, "\x1b[>4;{}m", self.modes.other_keys),
            (0, 0, b't', 11) => put!(out, "\x1b[1t"),
            (0, 0, b't', 18) => put!(out, "\x1b[8;{rows};{cols}t"),
            (0, 0, b't', 19) => put!(out, "\x1b[9;{rows};{cols}t"),
            (0, 0, b'x', 0 | 1) => put!(out, "\x1b[{};1;1;128;128;1;0x", first + 2),

            // Other attributes and status reports; pixel sizes, window position and titles.
            (0 | b'>' | b'=', 0, b'c', _) | (b'>', 0, b'q', _) | (0 | b'?', 0, b'n', _) => {}
            (0, 0, b't', 13..=16 | 20 | 21) => {}
            // Kitty keyboard flags, graphics limits, and key modifier and format options.
            (b'?', 0, b'u' | b'S' | b'm' | b'g', _) => {}
            // DECRQPSR, DECRQTSR, DECRQUPSS, DECRQCRA, DECRQDE, DECRQLP, DECEFR, DECRQKT, DECRQKD and DECRQPKFM.
            (0, b'$', b'w' | b'u', _) | (0, b'&', b'u', _) | (0, b'*', b'y', _) | (0, b'"', b'v', _) => {}
            (0, b'\'', b'|' | b'w', _) | (0, b',', b'u' | b'w', _) | (0, b'+', b'x', _) => {}
            // XTREPORTSGR and XTREPORTCOLORS.
            (0, b'#', b'|' | b'R', _) => {}
            _ => return None,
        }
        Some(Verdict::Remove)
    }

    fn report_cursor(&self, prefix: &str, out: &mut Vec<u8>) {
        let origin = if self.modes.origin { self.grid.top } else { 0 };
        put!(out, "\x1b[{prefix}{};{}R", self.grid.row - origin + 1, self.cursor().col + 1);
    }

    fn is_dark(&self) -> bool {
        let [red, green, blue] = self.palette.get(Slot::Background).map(u32::from);
        299 * red + 587 * green + 114 * blue < 128_000
    }

    fn mode_state(&self, mode: u16) -> ModeState {
        match mode {
            2 => ModeState::AlwaysReset,
            4 => self.modes.insert.into(),
            12 => ModeState::AlwaysSet,
            20 => self.modes.newline.into(),
            _ => ModeState::Unknown,
        }
    }

    fn private_mode_state(&self, mode: u16) -> ModeState {
        match mode {
            8 => ModeState::AlwaysSet,
            67 | 1005 | 1015 => ModeState::AlwaysReset,
            47 | 1047 | 1049 => self.is_alternate.into(),
            1048 => ModeState::Set,
            _ => self.modes.private(mode).map_or(ModeState::Unknown, ModeState::from),
        }
    }

    /// Answers DECRQSS and XTGETTCAP, and removes XTGETXRES.
    pub(super) fn answer_dcs(&self, body: &str, out: &mut Vec<u8>) -> Verdict {
        let body: String = body.chars().filter(|character| !character.is_control()).collect();
        match body.trim_start_matches(|character| ('0'..='?').contains(&character)).split_at_checked(2) {
            Some(("$q", setting)) => self.report_setting(setting, out),
            Some(("+q", names)) => names.split(';').for_each(|name| report_capability(name, out)),
            Some(("+Q", _)) => {}
            _ => return Verdict::Pass,
        }
        Verdict::Remove
    }

    fn report_setting(&self, setting: &str, out: &mut Vec<u8>) {
        let mut value = Vec::new();
        match setting {
            "m" => {
                put!(&mut value, "0;");
                sgr::write_params(&self.pen, &mut value);
                value.pop();
            }
            "r" => put!(&mut value, "{};{}", self.grid.top + 1, self.grid.bottom + 1),
            " q" if self.modes.cursor_shape == 0 => put!(&mut value, "{}", 2 - u8::from(self.modes.cursor_blink)),
            " q" => put!(&mut value, "{}", self.modes.cursor_shape),
            "\"q" => put!(&mut value, "{}", u8::from(self.pen.has(Style::PROTECTED))),
            "\"p" => put!(&mut value, "61;1"),
            _ => return put!(out, "\x1bP0$r\x1b\\"),
        }
        put!(out, "\x1bP1$r{}{setting}\x1b\\", String::from_utf8_lossy(&value));
    }
}

/// An answer is typed input to the program, so a name is only ever echoed as hex digits.
fn report_capability(hex_name: &str, out: &mut Vec<u8>) {
    let hex = |text: &str| text.bytes().map(|byte| format!("{byte:02X}")).collect::<String>();
    match CAPABILITIES.iter().find(|(name, _)| hex(name).eq_ignore_ascii_case(hex_name)) {
        Some((_, value)) => put!(out, "\x1bP1+r{hex_name}={}\x1b\\", hex(value)),
        None if hex_name.bytes().all(|byte| byte.is_ascii_hexdigit()) => put!(out, "\x1bP0+r{hex_name}\x1b\\"),
        None => put!(out, "\x1bP0+r\x1b\\"),
    }
}
