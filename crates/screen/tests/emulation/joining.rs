//! States that are hard to bring a viewer to, each checked in xterm.js and in a screen of our own.

use berth_screen::RESTORE;

use crate::support::description::without;
use crate::support::script::{Script, Step};
use crate::support::xterm::Xterm;
use crate::support::{feed, screen, size};

/// The height of a screen 4 columns wide, its output, and a line that its description then has.
const CASES: &[(u16, &str, &str)] = &[
    // SGR 0 ends protection.
    (3, "\x1b[1\"qa\x1b[1mb\x1b[mc\x1b[?2K", "primary |⟨protected;⟩a⟨1;protected;⟩b"),
    // The character that waits for a wrap is older than the character set.
    (3, "abcq\x1b(0", "primary |abcq"),
    // A screen of one row continues a line that is gone.
    (1, "abcde\x1b[3J", "primary +e"),
    (1, "\x1b[?1049habcde", "alternate +e"),
    // ED 1 in the last column, with history and on the last row.
    (3, "aaaabbbbccccdddde\x1b[1;4H\x1b[1J", "history +bbbb"),
    (2, "abcdefgh\x1b[1Jx", "primary |∅∅∅x"),
    // The other screen has another scroll region, or saved another character set.
    (4, "\x1b[2;4r\x1b[?47h\x1b[?6h\x1b[?47lx", "cursor 1 1 shape 0"),
    (2, "\x1b(A\x1b[?1049h\x1b8\x1b[?47l#", "primary |£"),
    // A cursor shape that does not exist.
    (2, "\x1b[1 q\x1b[30 q", "cursor 0 0 shape 1"),
    // DECRC inside a link or a curly underline.
    (2, "\x1b]8;;https://example.com\x07\x1b8x", "primary |⟨;https://example.com⟩x"),
    (2, "\x1b[4:3m\x1b8\x1b]8;;a:b\x07x", "primary |⟨;a:b⟩x"),
];

#[test]
fn a_viewer_can_join_at_every_byte() {
    let mut xterm = Xterm::start();
    for &(rows, input, fact) in CASES {
        let guest = screen(4, rows, input);
        assert!(guest.describe().lines().any(|line| line == fact), "{input:?}\n{}", guest.describe());
        assert_eq!(screen(4, rows, guest.snapshot(0)).describe(), guest.describe(), "{input:?}");
        let steps = input.bytes().map(|byte| Step::Join(vec![byte], 1)).collect();
        assert_eq!(xterm.follows(&Script { size: size(4, rows), steps }), Ok(()), "{input:?}");
    }
}

#[test]
fn modes_and_both_screens_come_back() {
    let guest = screen(10, 2, "one\r\ntwo\r\n$ \x1b[?1;1002;1006;1049;2004h\x1b[Heditor");
    let mut viewer = screen(10, 2, guest.snapshot(0));
    assert!(viewer.is_alternate() && viewer.application_cursor() && viewer.bracketed_paste());
    assert!(viewer.describe().contains("modes 1,7,25,1002,1006,2004 "));
    assert_eq!(viewer.lines(), ["editor", ""]);
    feed(&mut viewer, "\x1b[?1049lls");
    assert_eq!(viewer.text(0..u64::MAX), ["one", "two", "$ ls"]);
}

#[test]
fn the_prompt_is_back_in_place_after_an_editor_was_resized() {
    let shell = "a line that is long enough to wrap\r\n".repeat(4) + "$ vi\r\n\x1b[?1049h";
    let mut xterm = Xterm::start();
    for (cols, rows) in [(9, 3), (9, 20), (50, 3), (50, 20)] {
        let steps = vec![
            Step::Join(shell.clone().into(), shell.len()),
            Step::Resize(size(cols, rows)),
            Step::Join("\x1b[?1049l$ ".into(), 0),
        ];
        assert_eq!(xterm.follows(&Script { size: size(20, 6), steps }), Ok(()), "at {cols}x{rows}");
    }
}

#[test]
fn a_redraw_removes_the_prompt_mark_of_the_first_row() {
    let (guest, mut laggard) = (screen(4, 2, "new"), screen(4, 2, "\x1b]133;A\x07old"));
    feed(&mut laggard, guest.snapshot(0));
    assert_eq!(laggard.describe(), guest.describe());
}

#[test]
fn restore_leaves_the_modes_of_a_new_terminal() {
    let modes = "\x1b[2;3r\x1b[?1;12;45;1003;1004;1006;2004;2026h\x1b[?7;25l\x1b[4;20h\x1b=\x1b[5 q\x1b[>4;2m\x1b[>1u";
    let mut used = screen(10, 4, format!("text{modes}\x1b[1;31m\x1b]8;;a:b\x07\x1b)0\x0e\x1b[4;2H"));
    feed(&mut used, RESTORE);
    let [used, new] = [used, screen(10, 4, "text\x1b[4;2H")].map(|each| each.describe());
    let [used, new] = [used, new].map(|state| without(&state, &["saved"]));
    assert_eq!(used, new);
}
