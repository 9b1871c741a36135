//! Alacritty as the viewer, on the output that it and xterm.js read alike. It stands for the terminal of a CLI user.

use alacritty_terminal::event::VoidListener;
use alacritty_terminal::grid::Dimensions;
use alacritty_terminal::index::{Column, Line};
use alacritty_terminal::term::cell::{Cell, Flags};
use alacritty_terminal::term::test::TermSize;
use alacritty_terminal::term::{Config, Term, TermMode};
use alacritty_terminal::vte::ansi::{Color, Processor};
use fastrand::Rng;

use crate::support::description::{cells, compare};
use crate::support::pieces::{Piece, ascii, combined, link, newline, pick, query, wide};
use crate::support::property::Scripts;
use crate::support::script::{Script, Step};
use crate::support::size;

const FLAGS: [(Flags, &str); 11] = [
    (Flags::BOLD, "1;"),
    (Flags::DIM, "2;"),
    (Flags::ITALIC, "3;"),
    (Flags::INVERSE, "7;"),
    (Flags::HIDDEN, "8;"),
    (Flags::STRIKEOUT, "9;"),
    (Flags::UNDERLINE, "4;"),
    (Flags::DOUBLE_UNDERLINE, "4:2;"),
    (Flags::UNDERCURL, "4:3;"),
    (Flags::DOTTED_UNDERLINE, "4:4;"),
    (Flags::DASHED_UNDERLINE, "4:5;"),
];
const MODES: [(TermMode, &str); 8] = [
    (TermMode::APP_CURSOR, "1"),
    (TermMode::LINE_WRAP, "7"),
    (TermMode::SHOW_CURSOR, "25"),
    (TermMode::APP_KEYPAD, "66"),
    (TermMode::MOUSE_DRAG, "1002"),
    (TermMode::FOCUS_IN_OUT, "1004"),
    (TermMode::SGR_MOUSE, "1006"),
    (TermMode::BRACKETED_PASTE, "2004"),
];

fn style(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[m ␛[1;31m ␛[2;3m ␛[7m ␛[8;9m ␛[22;23;27m ␛[4m ␛[4:3m ␛[24m ␛[38;5;§m ␛[38;2;§;§;§m ␛[4;58;5;§m")
}

fn mode(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "␛[?1h ␛[?1l ␛= ␛> ␛[?25l ␛[?25h ␛[?1002;1006h ␛[?1002l ␛[?1004h ␛[?2004h ␛[?2004l ␛(0 ␛(B ␛(B")
}

/// Each starts by moving, as the two disagree on what happens while a wrap is pending.
fn drawing(rng: &mut Rng) -> Vec<u8> {
    let action = pick(rng, "x ␛[K ␛[2K ␛[J ␛[¤X ␛[¤@ ␛[P ␛[¤C ␛[¤D ␛M ␛D \x08 \r␛[¤L \r␛[¤T ␛[44m␛[K␛[m ␛[2;4r ␛[r");
    [pick(rng, "␛[¤;¤H"), action].concat()
}

fn screen_switch(rng: &mut Rng) -> Vec<u8> {
    pick(rng, "\r␛[m␛]8;;\x07␛(B␛[r␛[?1049h")
}

/// A row without what Alacritty cannot tell apart: an empty cell from a space, and the two halves of a character.
fn plain_row<'a>(cells: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let cells = cells.filter(|(_, glyph)| *glyph != "›").map(|(style, glyph)| match (style, glyph) {
        ("", "∅" | " ") => " ".to_owned(),
        (_, "∅") => format!("⟨{style}⟩ "),
        _ => format!("⟨{style}⟩{glyph}"),
    });
    cells.collect::<String>().trim_end().to_owned()
}

fn color(color: Color, base: usize) -> String {
    match color {
        Color::Named(named) if (named as usize) < 8 => format!("{};", base + named as usize),
        Color::Named(_) => String::new(),
        Color::Indexed(index) => format!("{};5;{index};", base + 8),
        Color::Spec(rgb) => format!("{};2;{};{};{};", base + 8, rgb.r, rgb.g, rgb.b),
    }
}

fn describe_cell(cell: &Cell) -> (String, String) {
    if cell.flags.contains(Flags::LEADING_WIDE_CHAR_SPACER) {
        return (color(cell.bg, 40), "∅".to_owned());
    }
    if cell.flags.contains(Flags::WIDE_CHAR_SPACER) {
        return (String::new(), "›".to_owned());
    }
    let mut style: String = FLAGS.iter().filter(|(flag, _)| cell.flags.contains(*flag)).map(|flag| flag.1).collect();
    style += &(color(cell.fg, 30) + &color(cell.bg, 40));
    if let Some(underline) = cell.underline_color().filter(|_| cell.flags.intersects(Flags::ALL_UNDERLINES)) {
        style += &color(underline, 50);
    }
    if let Some(link) = cell.hyperlink() {
        style += &format!("{};{}", if link.id() == "a" { "id=a" } else { "" }, link.uri());
    }
    (style, [&[cell.c], cell.zerowidth().unwrap_or_default()].concat().iter().collect())
}

/// The cursor, the modes and the last `rows` rows.
fn describe_alacritty(script: &Script, rows: usize) -> String {
    let size = TermSize::new(script.size.cols.into(), script.size.rows.into());
    let (mut term, mut parser) = (Term::new(Config::default(), &size, VoidListener), <Processor>::new());
    for step in &script.steps {
        let Step::Write(bytes) = step else { panic!("a viewer of these scripts only gets output") };
        parser.advance(&mut term, bytes);
    }
    let (grid, cursor) = (term.grid(), &term.grid().cursor);
    let modes: Vec<_> = MODES.iter().filter(|(mode, _)| term.mode().contains(*mode)).map(|mode| mode.1).collect();
    let mut lines = vec![
        format!("cursor {} {}", cursor.point.line, cursor.point.column.0 + usize::from(cursor.input_needs_wrap)),
        format!("modes {}", modes.join(",")),
    ];
    for line in (grid.screen_lines() as i32 - rows as i32).max(grid.topmost_line().0)..grid.screen_lines() as i32 {
        let row: Vec<_> = (0..grid.columns()).map(|col| describe_cell(&grid[Line(line)][Column(col)])).collect();
        lines.push(plain_row(row.iter().map(|(style, glyph)| (style.as_str(), glyph.as_str()))));
    }
    lines.join("\n")
}

/// The same from a guest's description. History counts while the primary screen shows.
fn reduce(description: &str) -> Vec<String> {
    let shown = if description.contains("\nalternate ") { &["alternate"][..] } else { &["history", "primary"] };
    let reduced = description.lines().filter_map(|line| match line.split_once(' ')? {
        ("cursor", _) => Some(line.split(" shape").next()?.to_owned()),
        ("modes", _) => Some(line.split(" insert").next()?.to_owned()),
        (key, row) => shown.contains(&key).then(|| plain_row(cells(row).into_iter())),
    });
    reduced.collect()
}

fn check(pieces: &[Piece]) {
    Scripts { count: 500, pieces, has_resizes: false }.check(|script| {
        let mut script = script.clone();
        // The two differ on a screen of one column, and on a scroll region that does not fit.
        script.size = size(script.size.cols + 1, script.size.rows + 3);
        script.views().iter().try_for_each(|view| {
            let expected = reduce(&view.expected);
            compare(view.who, &expected.join("\n"), &describe_alacritty(&view.received, expected.len() - 2))
        })
    });
}

#[test]
fn flowing_text_looks_the_same() {
    check(&[ascii, ascii, wide, combined, newline, style, link, mode, query]);
}

#[test]
fn drawing_looks_the_same() {
    check(&[ascii, ascii, ascii, drawing, drawing, drawing, drawing, newline, style, style, mode, screen_switch]);
}
