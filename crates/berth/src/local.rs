//! The user's own terminal, while another is drawn in it.

use std::io::{self, IsTerminal, Write};

use berth_protocol::api::Size;
use berth_screen::{Output, RESTORE, Screen};

const LEAVE_ALTERNATE_SCREEN: &[u8] = b"\x1b[?1049l";
/// A lost link shows in the window's title, which is put back afterwards, so that the screen stays exact.
const TITLE_RECONNECTING: &[u8] = b"\x1b[22;2t\x1b]2;berth: reconnecting\x07";
const TITLE_BACK: &[u8] = b"\x1b[23;2t";

/// It is left clean on drop.
pub struct Local {
    /// Follows what was drawn, to know what must be undone and where other sequences can go in between.
    screen: Screen,
    is_reconnecting: bool,
}

impl Local {
    pub fn new() -> Self {
        Self { screen: Screen::new(berth_screen::Size { cols: 80, rows: 24 }), is_reconnecting: false }
    }

    pub fn resize(&mut self, Size { cols, rows }: Size) {
        self.screen.resize(berth_screen::Size { cols, rows });
    }

    pub fn draw(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The emulator holds back an unfinished sequence, so the local terminal is never left inside one.
        let mut output = Output::default();
        self.screen.feed(bytes, &mut output);
        write_now(&output.stream)
    }

    /// Writes a sequence of Berth's own, if a terminal is there to act on it.
    pub fn say(&self, sequence: &[u8]) -> io::Result<()> {
        if io::stdout().is_terminal() { write_now(sequence) } else { Ok(()) }
    }

    pub fn set_reconnecting(&mut self, is_reconnecting: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.is_reconnecting, is_reconnecting) == is_reconnecting {
            return Ok(());
        }
        self.say(if is_reconnecting { TITLE_RECONNECTING } else { TITLE_BACK })
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        _ = self.set_reconnecting(false);
        if self.screen.is_alternate() {
            _ = self.say(LEAVE_ALTERNATE_SCREEN);
        }
        _ = self.say(RESTORE);
    }
}

fn write_now(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush())
}
