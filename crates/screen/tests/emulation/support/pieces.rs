//! Random pieces of output, by kind.

use fastrand::Rng;

pub type Piece = fn(&mut Rng) -> Vec<u8>;

/// Every kind of well-formed output.
pub const WELL_FORMED: &[Piece] = &[
    ascii,
    ascii,
    ascii,
    ascii,
    wide,
    wide,
    combined,
    lone_mark,
    newline,
    newline,
    control,
    style,
    style,
    link,
    movement,
    movement,
    erase,
    edit,
    region,
    tabs,
    charset,
    saved_cursor,
    screen_switch,
    layout_mode,
    input_mode,
    osc,
    query,
    rare,
    flood,
];

/// One of these choices, which spaces part. `␛` is ESC, `␣` a space, `¤` a small number and `§` a byte's value.
pub fn pick(rng: &mut Rng, choices: &str) -> Vec<u8> {
    let choices: Vec<_> = choices.split(' ').collect();
    let choice = choices[rng.usize(..choices.len())];
    let expand = |character| match character {
        '␛' => "\x1b".to_owned(),
        '␣' => " ".to_owned(),
        '¤' => ["", "0", "1", "1", "2", "2", "3", "4", "5", "7", "12", "30"][rng.usize(..12)].to_owned(),
        '§' => rng.u8(..255).to_string(),
        other => other.to_string(),
    };
    choice.chars().map(expand).collect::<String>().into()
}

pub fn ascii(rng: &mut Rng) -> Vec<u8> {
    let len = if rng.bool() { rng.usize(1..5) } else { rng.usize(1..30) };
    (0..len).map(|_| b"abcdqx#{~ XYZ012"[rng.usize(..16)]).collect()
}

/// Enough short lines for the emulator's shortcut.
pub fn flood(rng: &mut Rng) -> Vec<u8> {
    (0..rng.usize(2..20))
        .flat_map(|_| pick(rng, "\r\n y\r\n q¤\r\n §␣\r\n ␛[1;32mok␛[m\r\n ␛[¤;3¤m wraps␛[44mhere␛[49m"))
        .collect()
}

pub fn wide(rng: &mut Rng) -> Vec<u8> {
    (0..rng.usize(1..6)).flat_map(|_| pick(rng, "漢 字 한 😀 é € ─ a")).collect()
}

pub fn combined(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "e\u{301} o\u{302}\u{323} か\u{3099} ❤\u{fe0f} 👩\u{200d}💻 👍🏽 🇸🇪")
}

pub fn noise(rng: &mut Rng) -> Vec<u8> {
    let byte = |rng: &mut Rng| match rng.u8(..3) {
        0 => rng.u8(..),
        _ => *rng.choice(b"\x1b\x1b\x1b[[]P_\\;:?01289\x07\x18\xc2\x9b\x9c\xe2\x82\xac mHn").unwrap(),
    };
    (0..rng.usize(1..10)).map(|_| byte(rng)).collect()
}

pub fn lone_mark(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "\u{301} \u{200d} \u{fe0f}")
}

pub fn newline(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "\r\n")
}

pub fn control(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "\r \n \t \x08 \x08 \x0b \x0c \x07 \0 \x7f ␛D ␛E ␛M \u{84} \u{85}")
}

pub fn style(rng: &mut Rng) -> Vec<u8> {
    pick(
        rng,
        "␛[m ␛[0m ␛[1m ␛[2;3m ␛[5;7m ␛[8;9;53m ␛[22;23m ␛[25;27;28;29;55m ␛[4m ␛[21m ␛[24m ␛[4:0m ␛[4:3m ␛[4:5m \
         ␛[31m ␛[42m ␛[95;104m ␛[39m ␛[49m ␛[38;5;§m ␛[48:5:§m ␛[38;2;§;§;§m ␛[48:2::§:§:§m ␛[58;5;§m \
         ␛[4;58:2::§:§:§m ␛[59m ␛[¤;¤m ␛[1\"q ␛[0\"q",
    )
}

pub fn link(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛]8;;https://example.com/¤\x07 ␛]8;id=a;https://example.com/␛\\ ␛]8;;␛\\ ␛]8;;\x07")
}

pub fn movement(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[¤A ␛[¤B ␛[¤C ␛[¤D ␛[¤E ␛[¤F ␛[¤G ␛[¤;¤H ␛[¤;¤H ␛[¤;¤f ␛[¤d ␛[¤e ␛[¤a ␛[¤` \u{9b}¤;¤H")
}

pub fn erase(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[J ␛[1J ␛[2J ␛[K ␛[K ␛[1K ␛[2K ␛[¤X ␛[?J ␛[?1J ␛[?2J ␛[?K ␛[?1K ␛[?2K")
}

pub fn edit(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[¤@ ␛[¤P ␛[¤L ␛[¤M ␛[¤S ␛[¤T ␛[¤b x␛[¤b ␛[¤␣@ ␛[¤␣A ␛[¤'} ␛[¤'~")
}

pub fn region(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[¤;¤r ␛[2;4r ␛[r")
}

pub fn tabs(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛H ␛[g ␛[3g ␛[¤I ␛[¤Z \t")
}

pub fn charset(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛(0 ␛(B ␛(A ␛)0 ␛)B ␛*K ␛+0 \x0e \x0f \x0f ␛n ␛o ␛%G")
}

pub fn saved_cursor(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛7 ␛8 ␛[s ␛[u ␛[?1048h ␛[?1048l")
}

pub fn screen_switch(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[?1049h ␛[?1049l ␛[?1049h ␛[?1049l ␛[?47h ␛[?47l ␛[?1047h ␛[?1047l")
}

pub fn layout_mode(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[4h ␛[4l ␛[20h ␛[20l ␛[?6h ␛[?6l ␛[?7h ␛[?7l ␛[?45h ␛[?45l")
}

pub fn input_mode(rng: &mut Rng) -> Vec<u8> {
    pick(
        rng,
        "␛[?1h ␛[?1l ␛= ␛> ␛[?9h ␛[?1000h ␛[?1002;1006h ␛[?1003h ␛[?1016h ␛[?1000l ␛[?1006l ␛[?1004h ␛[?1004l \
         ␛[?2004h ␛[?2004l ␛[?2026h ␛[?2026l ␛[?25l ␛[?25h ␛[?12h ␛[?12l ␛[¤␣q ␛[>4;2m ␛[>4m ␛[>¤u ␛[<u ␛[=¤;¤u",
    )
}

pub fn osc(rng: &mut Rng) -> Vec<u8> {
    pick(
        rng,
        "␛]0;title␣¤\x07 ␛]2;漢字␛\\ ␛]1;icon\x07 ␛]4;1;#123456\x07 ␛]11;rgb:1/2/3␛\\ ␛]104\x07 ␛]111\x07 \
         ␛]133;A\x07 ␛]133;B\x07 ␛]133;C\x07 ␛]133;D;¤\x07 ␛]7;file:///tmp\x07 ␛]52;c;aGk=\x07",
    )
}

pub fn query(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[6n ␛[c ␛[>c ␛[?¤$p ␛]11;?\x07 ␛P$qm␛\\ ␛[18t ␛[?u ␛[?2031h \x05")
}

pub fn rare(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛c ␛[!p ␛#8 ␛[3J ␛[?2h ␛Pq#0␛\\ ␛_note␛\\ ␛[¤y ␛[1\n2H ␛[3\x18")
}
