//! The clipboard and shell integration.

use berth_screen::Event;

use crate::support::{feed, screen, size};

fn started(text: &str, line: u64) -> Event {
    Event::CommandStarted { text: text.into(), line }
}

#[test]
fn a_copy_is_an_event_and_in_neither_stream_nor_snapshot() {
    let mut guest = screen(20, 3, "");
    let before = guest.snapshot(0);
    let output = feed(&mut guest, "\x1b]52;c;aGk=\x07\x1b]52;;eW8=\x1b\\");
    assert_eq!(output.events, [Event::Clipboard("aGk=".into()), Event::Clipboard("eW8=".into())]);
    assert_eq!((output.stream, guest.snapshot(0)), (Vec::new(), before));
}

#[test]
fn reading_the_clipboard_or_copying_what_is_not_base64_comes_to_nothing() {
    let output = feed(&mut screen(20, 3, ""), "\x1b]52;c;?\x07\x1b]52;c;a b\x07\x1b]52\x07");
    assert_eq!((output.events, output.replies, output.stream), (vec![], vec![], vec![]));
}

#[test]
fn a_command_has_its_text_lines_and_exit_code() {
    let input = "\x1b]133;A\x07$ \x1b]133;B\x07echo wrapped text\r\n\x1b]133;C\x07out\r\n\x1b]133;D;3\x07";
    let output = feed(&mut screen(8, 2, ""), input);
    let ended = Event::CommandEnded { exit_code: Some(3), line: 4 };
    assert_eq!(output.events, [Event::Prompt, started("echo wrapped text", 3), ended]);
    assert_eq!(output.stream, input.as_bytes());
}

#[test]
fn a_shell_may_give_the_text_and_leave_out_the_exit_code() {
    let output = feed(&mut screen(20, 3, ""), "\x1b]133;C;cmdline_url=ls%20%E2%82%AC\x07\x1b]133;D\x07");
    assert_eq!(output.events, [started("ls €", 0), Event::CommandEnded { exit_code: None, line: 0 }]);
}

#[test]
fn a_command_typed_across_a_resize_keeps_its_text() {
    let mut guest = screen(20, 5, "a line that will wrap\r\n$ \x1b]133;B\x07ls");
    guest.resize(size(6, 5));
    assert_eq!(feed(&mut guest, " a\r\n\x1b]133;C\x07").events, [started("ls a", 5)]);
}

#[test]
fn a_snapshot_marks_the_prompts_and_repeats_no_command() {
    let guest = screen(20, 3, "\x1b]133;A\x07$ \x1b]133;B\x07ls\r\n\x1b]133;C\x07\x1b]133;D;0\x07".repeat(5));
    assert_eq!(feed(&mut screen(20, 3, ""), guest.snapshot(0)).events, vec![Event::Prompt; 5]);
}

#[test]
fn a_keyframe_carries_the_command_that_is_being_typed() {
    let guest = screen(8, 3, "old\r\n".repeat(5) + "\x1b]133;A\x07$ \x1b]133;B\x07echo wrap");
    let events = feed(&mut screen(8, 3, guest.keyframe()), "ped\r\n\x1b]133;C\x07").events;
    assert!(matches!(&events[..], [Event::CommandStarted { text, .. }] if text == "echo wrapped"), "{events:?}");
}

#[test]
fn the_folder_is_decoded_unless_it_comes_in_kittys_form() {
    let input = "\x1b]7;file://host/a%20b\x07\x1b]7;kitty-shell-cwd://host/a%20b\x07\x1b]7;nonsense\x07";
    let events = feed(&mut screen(20, 3, ""), input).events;
    assert_eq!(events, [Event::Folder("/a b".into()), Event::Folder("/a%20b".into())]);
}
