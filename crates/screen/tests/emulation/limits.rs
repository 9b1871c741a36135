//! Output past each limit is cut, and memory does not grow. The numbers are those of `docs/emulation.md`.

use berth_screen::{Event, Screen};
use fastrand::Rng;

use crate::support::description::{cells, rows};
use crate::support::memory::growth;
use crate::support::{feed, screen, size};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const CLOSE_LINK: &[u8] = b"\x1b]8;;\x1b\\";

fn link(number: usize, len: usize) -> String {
    format!("\x1b]8;;{number:x<width$}\x07", width = len - ";".len())
}

#[test]
fn the_size_is_clamped() {
    let mut guest = Screen::new(size(u16::MAX, u16::MAX));
    assert_eq!(guest.size(), size(1000, 500));
    guest.resize(size(0, 0));
    assert_eq!(guest.size(), size(1, 1));
    feed(&mut guest, "漢");
    assert_eq!((guest.lines(), guest.cursor().col), (vec!["漢".to_owned()], 0));
}

#[test]
fn a_sequence_or_string_that_never_ends_holds_no_more_than_its_limit() {
    let starts = [("\x1b", ' ', 256), ("\x1b[", '1', 256), ("\x1b[", ';', 256), ("\x1b]2;", 'x', KIB)];
    let strings = ["\x1b]9;", "\x1b]8;;", "\x1bP", "\x1b_", "\x1b^", "\x1bX"].map(|start| (start, 'x', 16 * KIB));
    for (start, filler, limit) in starts.into_iter().chain(strings).chain([("\x1b]52;c;", 'x', MIB)]) {
        let (mut guest, flood) = (screen(20, 3, start), filler.to_string().repeat(4 * limit + 100 * KIB));
        // A buffer doubles as it grows.
        assert!(growth(|| assert_eq!(feed(&mut guest, &flood).stream, b"")) <= 2 * limit, "{start:?}");
        feed(&mut guest, "\x18ok");
        assert_eq!(guest.lines()[0], "ok", "{start:?}");
    }
}

#[test]
fn parameters_are_cut_to_32_of_16_bits() {
    let mut guest = screen(20, 3, "");
    let stream = feed(&mut guest, format!("\x1b[{}1;3mx", "0;".repeat(31))).stream;
    assert_eq!(stream, format!("\x1b[{}1mx", "0;".repeat(31)).as_bytes());
    assert_eq!(rows(&guest)[0], "|⟨1;⟩x");
    assert_eq!(feed(&mut guest, "\x1b[99999999999L").stream, b"\x1b[65535L");
}

#[test]
fn a_long_sequence_is_passed_on_in_its_shortest_spelling() {
    let padded = |len: usize| format!("\x1b[{:0>width$}C", 5, width = len - 3);
    assert_eq!(feed(&mut screen(20, 3, ""), padded(256)).stream, padded(256).as_bytes());
    assert_eq!(feed(&mut screen(20, 3, ""), padded(257)).stream, b"\x1b[5C");
}

#[test]
fn a_character_is_repeated_1000_times_at_most() {
    let mut guest = screen(20, 3, "");
    assert_eq!(feed(&mut guest, "x\x1b[60000b").stream, b"x\x1b[1000b");
    assert_eq!(guest.text(0..u64::MAX), ["x".repeat(1001)]);
}

#[test]
fn a_cell_takes_16_marks() {
    let (mut guest, kept) = (screen(20, 1, ""), format!("e{}", "\u{301}".repeat(16)));
    let flood = format!("e{}", "\u{301}".repeat(100_000));
    assert!(growth(|| assert_eq!(feed(&mut guest, &flood).stream, kept.as_bytes())) < 8 * KIB);
    assert_eq!(guest.lines(), [kept]);
}

#[test]
fn a_string_over_16_kib_is_dropped_or_cut_if_it_is_free_text() {
    let stream = |start: &str, len: usize| feed(&mut screen(20, 3, ""), format!("\x1b{start:x<len$}x\x1b\\")).stream;
    for start in ["Pq", "_", "]1337;File="] {
        assert_eq!(stream(start, 16 * KIB).len(), 16 * KIB + 4, "{start}");
        assert_eq!(stream(start, 16 * KIB + 1), b"", "{start}");
    }
    assert_eq!(stream("]9;", 20 * KIB).len(), 16 * KIB + 4);
}

#[test]
fn a_copy_over_1_mib_is_dropped_and_its_buffer_freed() {
    let mut guest = screen(20, 3, "");
    let copy = |len: usize| format!("\x1b]{:A<len$}{}\x07", "52;c;", "A".repeat(MIB - 16), len = len - (MIB - 16));
    assert_eq!(feed(&mut guest, copy(MIB)).events, [Event::Clipboard("A".repeat(MIB - "52;c;".len()))]);
    assert!(growth(|| assert_eq!(feed(&mut guest, copy(MIB + 1)).events, [])) < KIB);
}

#[test]
fn a_title_is_cut_between_characters_and_alike_for_viewers() {
    let mut guest = screen(20, 3, "");
    let stream = feed(&mut guest, format!("\x1b]2;{}\x07", "€".repeat(1000))).stream;
    assert_eq!(guest.title(), "€".repeat((KIB - "2;".len()) / 3));
    assert_eq!(stream, format!("\x1b]2;{}\x07", guest.title()).as_bytes());
}

#[test]
fn a_link_over_4_kib_is_plain_text() {
    let mut guest = screen(20, 1, link(0, 4 * KIB) + "a");
    assert_eq!(feed(&mut guest, link(1, 4 * KIB + 1) + "b").stream, [CLOSE_LINK, b"b"].concat());
    let row = &rows(&guest)[0];
    assert_eq!(cells(row).iter().map(|(style, _)| style.len()).collect::<Vec<_>>(), [4 * KIB, 0]);
}

#[test]
fn a_commands_text_is_cut_at_4_kib() {
    let long = "x".repeat(10 * KIB);
    for input in [format!("\x1b]133;B\x07{long}\x1b]133;C\x07"), format!("\x1b]133;C;cmdline_url={long}\x07")] {
        let events = feed(&mut screen(80, 3, ""), input).events;
        assert!(matches!(&events[..], [Event::CommandStarted { text, .. }] if *text == long[..4 * KIB]));
    }
}

#[test]
fn links_on_the_screen_take_3_mib_and_leaving_ones_make_room() {
    let mut guest = screen(80, 24, "");
    let held = growth(|| (0..1900).for_each(|number| drop(feed(&mut guest, link(number, 4 * KIB) + "x"))));
    assert!((2 * MIB..3 * MIB + 200 * KIB).contains(&held), "{held}");
    assert_eq!(feed(&mut guest, link(1900, 4 * KIB)).stream, CLOSE_LINK);

    feed(&mut guest, "\x1b[2J");
    // Room is looked for once in 256 KiB of new links.
    feed(&mut guest, link(1901, 4 * KIB).repeat(64));
    let next = link(2000, 4 * KIB);
    assert_eq!(feed(&mut guest, &next).stream, next.as_bytes());
}

#[test]
fn the_keyboard_stack_keeps_its_newest_8_entries() {
    let pushes = |flags: std::ops::RangeInclusive<u16>| flags.map(|each| format!("\x1b[>{each}u")).collect::<String>();
    let expected = screen(20, 3, format!("\x1b[=992u{}", pushes(993..=1000)));
    assert_eq!(screen(20, 3, pushes(1..=1000)).describe(), expected.describe());
}

#[test]
fn history_that_does_not_compress_is_cut_at_16_mib() {
    let (mut guest, mut rng) = (screen(80, 3, ""), Rng::with_seed(1));
    let mut line = || format!("\x1b]8;;{}\x07x\r\n", (0..4000).map(|_| rng.alphanumeric()).collect::<String>());
    let lines: Vec<_> = (0..64).map(|_| line()).collect();
    let held = growth(|| lines.iter().cycle().take(6000).for_each(|line| drop(feed(&mut guest, line))));
    assert!(held < 17 * MIB, "{held}");
    assert!((4000..4300).contains(&guest.history().count()), "{:?}", guest.history());
    assert!(guest.snapshot(0).len() < 17 * MIB);
}

#[test]
fn a_resize_takes_back_only_the_end_of_a_huge_line() {
    let text = "0123456789".repeat(100_000);
    let mut guest = screen(100, 5, format!("{text}\r\n"));
    let before = guest.history().end;
    assert!(growth(|| guest.resize(size(50, 5))) < 256 * KIB);
    // Each row that was taken back became two.
    assert!((1..1400).contains(&(guest.history().end - before)));
    assert!(guest.text(0..u64::MAX) == [text, String::new()]);
}
