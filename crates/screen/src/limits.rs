//! Every bound on what a program's output can make the emulator keep or do.

/// Rows of history that are kept.
pub const HISTORY_LINES: usize = 50_000;
/// The widest screen.
pub const MAX_COLS: u16 = 1000;
/// The tallest screen.
pub const MAX_ROWS: u16 = 500;

/// xterm.js never goes narrower, so that a wide character always fits.
pub const MIN_GRID_COLS: usize = 2;
/// History before compression. This also bounds a snapshot.
pub const MAX_HISTORY_BYTES: usize = 16 << 20;
/// How much of one wrapped line a resize takes back from history.
pub const MAX_REFLOW_CELLS: usize = 128 << 10;

/// Parameters and sub-parameters of one control sequence. Each is at most `u16::MAX`.
pub const MAX_PARAMS: usize = 32;
/// A control sequence that is longer is passed on in its shortest spelling.
pub const MAX_SEQUENCE_BYTES: usize = 256;
/// The count of one REP.
pub const MAX_REPEAT: u16 = MAX_COLS;
/// Combining marks on one cell.
pub const MAX_MARKS: usize = 16;

/// An OSC, DCS or APC string that has no limit of its own.
pub const MAX_STRING_BYTES: usize = 16 << 10;
/// An OSC 52 string.
pub const MAX_CLIPBOARD_BYTES: usize = 1 << 20;
/// An OSC 0, 1 or 2 string.
pub const MAX_TITLE_BYTES: usize = 1 << 10;
/// The parameters and address of one link.
pub const MAX_LINK_BYTES: usize = 4 << 10;
/// The text of a command.
pub const MAX_COMMAND_BYTES: usize = 4 << 10;
/// All distinct links and combined characters on the two screens.
pub const MAX_SHARED_BYTES: usize = 3 << 20;
/// Entries on the kitty keyboard stack.
pub const MAX_KEYBOARD_STACK: usize = 8;
