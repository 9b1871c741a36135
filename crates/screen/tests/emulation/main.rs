//! The emulator against itself, against other terminals, and against examples.
//! Needs `node`, and `npm ci` in `tests/xterm`.

mod against_alacritty;
mod against_xterm;
mod captures;
mod events;
mod history;
mod joining;
mod limits;
mod queries;
mod round_trip;
mod support;
mod text;
