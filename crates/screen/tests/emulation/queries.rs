//! A query gets one answer at most, from the guest, and no viewer sees it.

use crate::support::{feed, screen};

const ANSWERED: &[(&str, &str)] = &[
    ("\x1b[c", "\x1b[?1;2c"),
    ("\x1b[0c", "\x1b[?1;2c"),
    ("\x1bZ", "\x1b[?1;2c"),
    ("\u{9b}c", "\x1b[?1;2c"),
    ("\x1b[>c", "\x1b[>0;276;0c"),
    ("\x1b[=c", "\x1bP!|00000000\x1b\\"),
    ("\x1b[>q", concat!("\x1bP>|Berth(", env!("CARGO_PKG_VERSION"), ")\x1b\\")),
    ("\x1b[5n", "\x1b[0n"),
    ("\x1b[6n", "\x1b[1;2R"),
    ("\x1b[?6n", "\x1b[?1;2R"),
    ("\x1b[?996n", "\x1b[?997;1n"),
    ("\x1b[4$p", "\x1b[4;2$y"),
    ("\x1b[?7$p", "\x1b[?7;1$y"),
    ("\x1b[?2026$p", "\x1b[?2026;2$y"),
    ("\x1b[?2031$p", "\x1b[?2031;0$y"),
    ("\x1b[?4m", "\x1b[>4;0m"),
    ("\x1b[11t", "\x1b[1t"),
    ("\x1b[18t", "\x1b[8;24;80t"),
    ("\x1b[19t", "\x1b[9;24;80t"),
    ("\x1b[x", "\x1b[2;1;1;128;128;1;0x"),
    ("\x1bP$qm\x1b\\", "\x1bP1$r0m\x1b\\"),
    ("\x1bP$qr\x1b\\", "\x1bP1$r1;24r\x1b\\"),
    ("\x1bP$q q\x1b\\", "\x1bP1$r2 q\x1b\\"),
    ("\x1bP$q\"q\x1b\\", "\x1bP1$r0\"q\x1b\\"),
    ("\x1bP$q\"p\x1b\\", "\x1bP1$r61;1\"p\x1b\\"),
    ("\x1bP$qother\x1b\\", "\x1bP0$r\x1b\\"),
    ("\x1bP+q436f\x1b\\", "\x1bP1+r436f=323536\x1b\\"),
    ("\x1bP+qnot hex\x1b\\", "\x1bP0+r\x1b\\"),
    ("\x1b]4;1;?\x07", "\x1b]4;1;rgb:cccc/0000/0000\x07"),
    ("\x1b]10;?\x07", "\x1b]10;rgb:ffff/ffff/ffff\x07"),
    ("\x1b]11;?\x1b\\", "\x1b]11;rgb:0000/0000/0000\x1b\\"),
    ("\x1b]12;?\x07", "\x1b]12;rgb:ffff/ffff/ffff\x07"),
];

const UNANSWERED: &[&str] = &[
    "\x05",
    "\x1b[14t",
    "\x1b[21t",
    "\x1b[?u",
    "\x1b[?15n",
    "\x1b[?1;1S",
    "\x1b[1$w",
    "\x1b[1;1;1;1;1;1*y",
    "\x1b[?2031h",
    "\x1b[?2048h",
    "\x1b]52;c;?\x07",
    "\x1b]50;?\x07",
    "\x1b]1337;ReportCellSize\x07",
    "\x1b_Gi=1,a=q;AAAA\x1b\\",
];

#[test]
fn each_query_gets_its_one_answer_and_leaves_the_stream_wherever_it_is_cut() {
    for (query, answer) in ANSWERED.iter().copied().chain(UNANSWERED.iter().map(|&query| (query, ""))) {
        let input = format!("a{query}b").into_bytes();
        for cut in 0..input.len() {
            let mut guest = screen(80, 24, "");
            let mut output = feed(&mut guest, &input[..cut]);
            guest.feed(&input[cut..], &mut output);
            assert_eq!(
                (&output.stream[..], &output.replies[..]),
                (&b"ab"[..], answer.as_bytes()),
                "{query:?} at {cut}"
            );
        }
    }
}

#[test]
fn the_cursor_is_reported_inside_the_screen_and_from_the_origin() {
    assert_eq!(feed(&mut screen(4, 5, "abcd"), "\x1b[6n").replies, b"\x1b[1;4R");
    assert_eq!(feed(&mut screen(4, 5, "\x1b[3;5r\x1b[?6h\n"), "\x1b[6n").replies, b"\x1b[2;1R");
}

#[test]
fn colours_are_the_viewers_until_the_program_sets_its_own() {
    let mut guest = screen(80, 24, "");
    guest.set_colors([0; 3], [0xfa; 3]);
    assert_eq!(feed(&mut guest, "\x1b]11;?\x07\x1b[?996n").replies, b"\x1b]11;rgb:fafa/fafa/fafa\x07\x1b[?997;2n");
    assert_eq!(feed(&mut guest, "\x1b]11;#102030\x07\x1b]11;?\x07").replies, b"\x1b]11;rgb:1010/2020/3030\x07");
    assert_eq!(feed(&mut guest, "\x1b]111\x07\x1b]11;?\x07").replies, b"\x1b]11;rgb:fafa/fafa/fafa\x07");
}

#[test]
fn viewers_get_the_settings_that_share_a_sequence_with_a_query() {
    let mut guest = screen(80, 24, "");
    let output = feed(&mut guest, "\x1b]4;1;?;2;#010203\x07\x1b[?2031;2004h");
    assert_eq!(output.replies, b"\x1b]4;1;rgb:cccc/0000/0000\x07");
    assert_eq!(output.stream, b"\x1b]4;2;rgb:0101/0202/0303\x07\x1b[?2004h");
}
