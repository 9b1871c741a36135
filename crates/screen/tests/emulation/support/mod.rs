//! What the tests share.

pub mod description;
pub mod memory;
pub mod pieces;
pub mod property;
pub mod script;
pub mod xterm;

use berth_screen::{Output, Screen, Size};

pub fn size(cols: u16, rows: u16) -> Size {
    Size { cols, rows }
}

pub fn feed(screen: &mut Screen, input: impl AsRef<[u8]>) -> Output {
    let mut output = Output::default();
    screen.feed(input.as_ref(), &mut output);
    output
}

/// A new screen after this input.
pub fn screen(cols: u16, rows: u16, input: impl AsRef<[u8]>) -> Screen {
    let mut screen = Screen::new(size(cols, rows));
    feed(&mut screen, input);
    screen
}
