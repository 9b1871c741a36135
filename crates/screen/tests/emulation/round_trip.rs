//! Our own screen as the viewer. Here nothing is left out: any bytes, any resize, all of the state.

use berth_screen::Screen;

use crate::support::description::{compare, waits_on_empty_cell};
use crate::support::feed;
use crate::support::pieces::{WELL_FORMED, ascii, link, newline, noise};
use crate::support::property::Scripts;
use crate::support::script::{Script, Step};

fn viewers_follow(script: &Script) -> Result<(), String> {
    script.views().iter().try_for_each(|view| {
        let (viewer, replies) = view.received.play();
        compare("what is answered", "", &String::from_utf8_lossy(&replies))?;
        compare(view.who, &view.expected, &viewer.describe())
    })
}

#[test]
fn a_viewer_who_joins_at_any_byte_has_the_guests_state() {
    Scripts { count: 3000, pieces: WELL_FORMED, has_resizes: false }.check(viewers_follow);
}

/// The guest wraps history once, when it is read. A viewer that got it at one width and wraps it at another can
/// end with other blanks, so the resizes are on one side of the join.
#[test]
fn viewers_follow_through_resizes_before_or_after_they_join() {
    Scripts { count: 2000, pieces: WELL_FORMED, has_resizes: true }.check(|script| {
        [false, true].into_iter().try_for_each(|resizes_follow_join| {
            let (mut script, mut has_joined) = (script.clone(), false);
            script.steps.retain(|step| {
                has_joined |= matches!(step, Step::Join(..));
                !matches!(step, Step::Resize(_)) || has_joined == resizes_follow_join
            });
            viewers_follow(&script)
        })
    });
}

#[test]
fn viewers_of_lines_of_text_follow_through_any_resizes() {
    Scripts { count: 1000, pieces: &[ascii, ascii, newline, link], has_resizes: true }.check(viewers_follow);
}

#[test]
fn viewers_follow_through_noise() {
    let pieces = [WELL_FORMED, &[noise as _; 15]].concat();
    Scripts { count: 3000, pieces: &pieces, has_resizes: false }.check(viewers_follow);
}

#[test]
fn how_output_is_cut_into_feeds_changes_nothing() {
    let pieces = [WELL_FORMED, &[noise as _; 5]].concat();
    Scripts { count: 2000, pieces: &pieces, has_resizes: false }.check(|script| {
        let bytes = script.steps.iter().flat_map(|step| match step {
            Step::Write(bytes) | Step::Join(bytes, _) => bytes.clone(),
            Step::Resize(_) => Vec::new(),
        });
        let bytes: Vec<u8> = bytes.collect();
        let (mut whole, mut bytewise) = (Screen::new(script.size), Screen::new(script.size));
        let (expected, mut output) = (feed(&mut whole, &bytes), Default::default());
        bytes.chunks(1).for_each(|byte| bytewise.feed(byte, &mut output));
        compare("the output", &format!("{expected:?}"), &format!("{output:?}"))?;
        compare("the state", &whole.describe(), &bytewise.describe())
    });
}

#[test]
fn a_snapshot_redraws_a_terminal_in_any_state() {
    Scripts { count: 2000, pieces: WELL_FORMED, has_resizes: false }.check(|script| {
        let (earlier, _) = script.steps.split_at(script.steps.len() / 2);
        let (mut laggard, _) = Script { size: script.size, steps: earlier.to_vec() }.play();
        let (guest, _) = script.play();
        if waits_on_empty_cell(&guest) {
            return Ok(());
        }
        feed(&mut laggard, "\x1b[?1047l\x1b[3J");
        feed(&mut laggard, guest.snapshot(0));
        compare("a redrawn viewer", &guest.describe(), &laggard.describe())
    });
}
