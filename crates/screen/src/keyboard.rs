//! The flags of the kitty keyboard protocol. xterm.js ignores them, but a CLI viewer's terminal may not.

use crate::limits::MAX_KEYBOARD_STACK;
use crate::output::put;
use crate::parser::Csi;

/// Pops more entries than any terminal's stack holds.
const POP_ALL: &str = "\x1b[<99u";

/// The current flags and the stack below them.
#[derive(Default, Clone, PartialEq, Debug)]
pub struct KittyFlags {
    current: u16,
    pushed: Vec<u16>,
}

impl KittyFlags {
    /// Applies `CSI > u` (push), `CSI < u` (pop) or `CSI = u` (set).
    pub fn apply(&mut self, csi: &Csi) {
        let flags = csi.param(0);
        match (csi.prefix, csi.param(1)) {
            (b'>', _) => {
                if self.pushed.len() == MAX_KEYBOARD_STACK {
                    self.pushed.remove(0);
                }
                self.pushed.push(std::mem::replace(&mut self.current, flags));
            }
            (b'<', _) => {
                for _ in 0..csi.count(0).min(MAX_KEYBOARD_STACK + 1) {
                    self.current = self.pushed.pop().unwrap_or(0);
                }
            }
            (_, 2) => self.current |= flags,
            (_, 3) => self.current &= !flags,
            _ => self.current = flags,
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        put!(out, "{POP_ALL}");
        for (depth, flags) in self.pushed.iter().chain([&self.current]).enumerate() {
            put!(out, "\x1b[{}{flags}u", if depth == 0 { '=' } else { '>' });
        }
    }
}
