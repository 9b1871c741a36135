//! Characters that are cut, wide or joined.

use berth_screen::{Position, Screen};

use crate::support::description::rows;
use crate::support::script::{Script, Step};
use crate::support::xterm::Xterm;
use crate::support::{feed, screen, size};

#[test]
fn a_euro_sign_split_across_feeds_is_one_character() {
    let mut guest = screen(10, 2, "");
    assert_eq!(feed(&mut guest, b"\xe2\x82").stream, b"");
    let mut late = screen(10, 2, guest.snapshot(0));
    let stream = feed(&mut guest, b"\xac").stream;
    assert_eq!(stream, "€".as_bytes());
    feed(&mut late, stream);
    for each in [guest, late] {
        assert_eq!((each.lines(), each.cursor().col), (vec!["€".into(), "".into()], 1));
    }
}

#[test]
fn invalid_bytes_show_as_nothing_and_reach_viewers() {
    let mut guest = screen(10, 1, "");
    let input = b"a\xff\xe2\x82b\xc3\xa9\x80c";
    assert_eq!(feed(&mut guest, input).stream, input);
    assert_eq!(guest.lines(), ["abéc"]);
}

#[test]
fn a_query_between_the_bytes_of_a_character_does_not_complete_it() {
    let mut guest = screen(10, 1, "");
    let stream = feed(&mut guest, b"\xe2\x82\x1b[c\xac!").stream;
    assert_eq!([guest.lines(), screen(10, 1, stream).lines()], [["!"], ["!"]]);
}

#[test]
fn cjk_survives_odd_widths_down_to_one() {
    let line = "漢字".repeat(25);
    let mut guest = screen(21, 6, format!("{line}\r\n").repeat(3));
    for (printed, cols) in (4..).zip((1..=19).rev().step_by(2)) {
        guest.resize(size(cols, 6));
        feed(&mut guest, format!("{line}\r\n"));
        assert_eq!(guest.text(0..u64::MAX), [vec![line.clone(); printed], vec![String::new()]].concat(), "at {cols}");
        assert_eq!(screen(cols, 6, guest.snapshot(0)).describe(), guest.describe(), "at {cols}");
    }
    assert_eq!(guest.size(), size(1, 6));
}

/// Checks the rows and the cursor of a screen of 5x2, here and in xterm.js for a viewer that joins at each byte.
fn check_margin(xterm: &mut Xterm, input: &str, expected: [&str; 2], (row, col): (u16, u16)) {
    let guest: Screen = screen(5, 2, input);
    assert_eq!((rows(&guest), guest.cursor()), (expected.map(String::from).into(), Position { row, col }), "{input:?}");
    let steps = input.bytes().map(|byte| Step::Join(vec![byte], 1)).collect();
    assert_eq!(xterm.follows(&Script { size: size(5, 2), steps }), Ok(()), "{input:?}");
}

#[test]
fn wide_and_joined_characters_at_the_margin_agree_with_xterm() {
    let xterm = &mut Xterm::start();
    check_margin(xterm, "abcd漢", ["|abcd", "+漢›"], (1, 2));
    check_margin(xterm, "abc漢", ["|abc漢›", "|"], (0, 4));
    check_margin(xterm, "abcde\u{301}f", ["|abcd⟦e\u{301}⟧", "+f"], (1, 1));
    check_margin(xterm, "abc👩\u{200d}💻", ["|abc⟦👩\u{200d}⟧›", "+💻›"], (1, 2));
    check_margin(xterm, "abcd❤\u{fe0f}", ["|abcd⟦❤\u{fe0f}⟧", "|"], (0, 4));
    check_margin(xterm, "abc漢\x1b[5Gx", ["|abc∅x", "|"], (0, 4));
    check_margin(xterm, "\x1b[?7labc漢\x1b[41mx", ["|abc⟨41;⟩∅x", "|"], (0, 4));
    check_margin(xterm, "\x1b[?7labcd漢\u{301}", ["|abc⟦d\u{301}⟧", "|"], (0, 4));
}
