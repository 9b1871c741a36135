//! A terminal emulator with history and snapshots. It does no I/O.
