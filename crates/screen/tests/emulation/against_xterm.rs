//! xterm.js as the viewer. What these tests steer around is listed in `docs/emulation.md`.

use fastrand::Rng;

use crate::support::pieces::*;
use crate::support::property::Scripts;
use crate::support::script::{Script, Step};
use crate::support::xterm::Xterm;
use crate::support::{feed, screen};

/// `before_resize` is written before each resize.
fn check(scripts: Scripts, before_resize: &str) {
    let mut xterm = Xterm::start();
    scripts.check(|script| {
        let steps = script.steps.iter().flat_map(|step| around_known_differences(step, before_resize));
        xterm.follows(&Script { size: script.size, steps: steps.collect() })
    });
}

fn around_known_differences(step: &Step, before_resize: &str) -> Vec<Step> {
    let write = |text: &str| Step::Write(text.into());
    match step {
        // xterm.js counts the saved cursor's row from the start of history, so it is saved anew when that moves.
        Step::Resize(_) => vec![write(before_resize), write("\x1b[C\x1b7"), step.clone()],
        Step::Write(bytes) | Step::Join(bytes, _) if bytes == b"\x1b[3J" => vec![write("\x1b[3J\x1b7")],
        // In origin mode its test pattern runs on past the last row.
        Step::Write(bytes) | Step::Join(bytes, _) if bytes == b"\x1b#8" => vec![write("\x1b[?6l"), step.clone()],
        _ => vec![step.clone()],
    }
}

fn text_style(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[m ␛[1;31m ␛[38;2;§;§;§m ␛[4:3m ␛[7m")
}

#[test]
fn a_viewer_who_joins_at_any_byte_has_the_guests_state() {
    check(Scripts { count: 400, pieces: WELL_FORMED, has_resizes: false }, "");
}

#[test]
fn a_viewer_follows_through_noise() {
    let pieces = [WELL_FORMED, &[noise as _; 15]].concat();
    check(Scripts { count: 100, pieces: &pieces, has_resizes: false }, "");
}

#[test]
fn lines_above_the_cursor_reflow_alike() {
    let pieces: &[Piece] = &[ascii, ascii, wide, newline, newline, text_style, link];
    check(Scripts { count: 100, pieces, has_resizes: true }, "\r\n");
}

#[test]
fn a_resize_in_the_middle_of_a_line_ends_alike() {
    check(Scripts { count: 100, pieces: &[ascii, ascii, newline, text_style], has_resizes: true }, "");
}

#[test]
fn every_character_has_the_same_width() {
    let widths = Xterm::start().widths();
    let mut guest = screen(8, 1, "");
    // The byte order mark is dropped before it has a width.
    for character in (' '..='~').chain('\u{a0}'..=char::MAX).filter(|&character| character != '\u{feff}') {
        feed(&mut guest, format!("\rx{character}"));
        assert_eq!(guest.cursor().col - 1, u16::from(widths[character as usize]), "{character:?}");
    }
}
