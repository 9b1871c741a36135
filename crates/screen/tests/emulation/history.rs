//! The lines that scrolled off.

use crate::support::description::{compare, rows};
use crate::support::memory::growth;
use crate::support::{feed, screen, size};

/// A full row of 80 columns.
fn line(number: u64) -> String {
    let hash = number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    format!("{:.<80}", format!("{number:07} INFO worker {} finished job {hash:06x} in {} ms", number % 8, hash % 900))
}

fn lines(numbers: std::ops::Range<u64>) -> String {
    numbers.map(|number| line(number) + "\r\n").collect()
}

#[test]
fn the_newest_50_000_lines_are_kept_in_under_4_mb() {
    let mut guest = screen(80, 24, "");
    assert!(growth(|| drop(feed(&mut guest, lines(0..60_023)))) < 4_000_000);
    assert!(growth(|| drop(feed(&mut guest, lines(60_023..120_023)))) < 100_000);
    assert_eq!(guest.history(), 70_000..120_000);

    let expected: Vec<_> = (70_000..120_023).map(line).chain([String::new()]).collect();
    assert!(guest.text(0..u64::MAX) == expected);
    assert!(screen(80, 24, guest.snapshot(0)).text(0..u64::MAX) == expected);
}

#[test]
fn a_snapshot_starts_at_the_line_asked_for() {
    let guest = screen(80, 3, lines(0..2000));
    for from in [0, 1, 1000, 1997, 1998] {
        assert_eq!(screen(80, 3, guest.snapshot(from)).text(0..u64::MAX), guest.text(from..u64::MAX), "from {from}");
    }
    assert_eq!(screen(80, 3, guest.snapshot(u64::MAX)).text(0..u64::MAX), guest.lines());
}

#[test]
fn history_comes_at_the_width_of_the_moment() {
    let mut guest = screen(80, 3, lines(0..1000));
    for cols in [33, 200, 80] {
        guest.resize(size(cols, 3));
        let viewer = screen(cols, 3, guest.snapshot(0));
        assert_eq!(viewer.text(0..u64::MAX)[..1000], (0..1000).map(line).collect::<Vec<_>>(), "at {cols}");
        assert_eq!(viewer.history().end, 1000 * 80_u64.div_ceil(cols.into()) - 2, "at {cols}");
    }
}

#[test]
fn a_line_that_ended_before_a_resize_gains_no_blanks_from_its_old_width() {
    let mut guest = screen(20, 2, "old\r\n\r\n\x1b[H");
    guest.resize(size(4, 2));
    feed(&mut guest, "abcdef\x1b[S\n\n");
    assert!(guest.describe().contains("history |old\nhistory +ef\n"), "{}", guest.describe());
}

#[test]
fn a_flood_ends_as_the_same_bytes_do_one_by_one() {
    let line = |number: usize| format!("\x1b[3{}m{}\x1b[{}m.\r\n", number % 8, "x".repeat(number % 50), number % 4);
    let (input, mut bytewise) = ((0..3000).map(line).collect::<String>(), screen(20, 5, ""));
    input.bytes().for_each(|byte| drop(feed(&mut bytewise, [byte])));
    let flooded = screen(20, 5, input);
    assert_eq!(compare("a flood", &bytewise.describe(), &flooded.describe()), Ok(()));
    assert_eq!(compare("its snapshot", &bytewise.describe(), &screen(20, 5, flooded.snapshot(0)).describe()), Ok(()));
}

#[test]
fn clearing_history_keeps_the_screen_and_the_numbers() {
    let guest = screen(4, 2, "a\r\nb\r\nc\r\nd\x1b[3J");
    assert_eq!((guest.history(), rows(&guest)), (2..2, vec!["|c".into(), "|d".into()]));
}
