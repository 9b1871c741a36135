//! No output and no resize makes the emulator panic, and viewers, early or late, end with the guest's screen.
#![no_main]

use berth_screen::{Output, Screen, Size};

/// This byte is never valid UTF-8, so it can stand for a resize: the next byte gives the size.
const RESIZE: u8 = 0xFF;

fn draw(screen: &mut Screen, bytes: &[u8]) {
    let mut output = Output::default();
    screen.feed(bytes, &mut output);
    assert_eq!(output.replies, b"", "a query reached a viewer");
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let first_size = Size { cols: 10, rows: 4 };
    let (mut guest, mut early) = (Screen::new(first_size), Screen::new(first_size));
    for (index, mut part) in input.split(|byte| *byte == RESIZE).enumerate() {
        if let Some((size, rest)) = part.split_first().filter(|_| index > 0) {
            let size = Size { cols: 1 + u16::from(size % 32), rows: 1 + u16::from(size / 32) };
            guest.resize(size);
            early.resize(size);
            part = rest;
        }
        let mut output = Output::default();
        guest.feed(part, &mut output);
        draw(&mut early, &output.stream);
    }
    let mut late = Screen::new(guest.size());
    draw(&mut late, &guest.snapshot(0));
    for viewer in [early, late] {
        assert_eq!((viewer.lines(), viewer.cursor()), (guest.lines(), guest.cursor()));
    }
});
