//! Select Graphic Rendition: from parameters to a style, and back.

use crate::cell::{Color, ColorKind, Style};
use crate::parser::Csi;

const FLAG_CODES: [(u16, u8); 8] = [
    (Style::BOLD, 1),
    (Style::DIM, 2),
    (Style::ITALIC, 3),
    (Style::BLINK, 5),
    (Style::INVERSE, 7),
    (Style::INVISIBLE, 8),
    (Style::STRIKE, 9),
    (Style::OVERLINE, 53),
];

/// Applies the parameters of `CSI m`. As in xterm.js, 0 also ends protection.
pub fn apply(style: &mut Style, csi: &Csi) {
    let mut groups = csi.groups();
    while let Some(group) = groups.next() {
        match group[0] {
            0 => *style = Style { link: style.link, ..Style::PLAIN },
            1 => style.set(Style::BOLD, true),
            2 => style.set(Style::DIM, true),
            22 => style.set(Style::BOLD | Style::DIM, false),
            code @ (3 | 23) => style.set(Style::ITALIC, code == 3),
            code @ (5 | 25) => style.set(Style::BLINK, code == 5),
            code @ (7 | 27) => style.set(Style::INVERSE, code == 7),
            code @ (8 | 28) => style.set(Style::INVISIBLE, code == 8),
            code @ (9 | 29) => style.set(Style::STRIKE, code == 9),
            code @ (53 | 55) => style.set(Style::OVERLINE, code == 53),
            4 => style.set_underline(group.get(1).copied().filter(|&shape| shape <= 5).unwrap_or(1)),
            21 => style.set_underline(2),
            24 => style.set_underline(0),
            code @ 30..=37 => style.foreground = Color::basic(code as u8 - 30),
            code @ 40..=47 => style.background = Color::basic(code as u8 - 40),
            code @ 90..=97 => style.foreground = Color::basic(code as u8 - 90 + 8),
            code @ 100..=107 => style.background = Color::basic(code as u8 - 100 + 8),
            38 => read_color(&mut style.foreground, group, &mut groups),
            48 => read_color(&mut style.background, group, &mut groups),
            58 => read_color(&mut style.underline_color, group, &mut groups),
            39 => style.foreground = Color::DEFAULT,
            49 => style.background = Color::DEFAULT,
            59 => style.underline_color = Color::DEFAULT,
            _ => {}
        }
    }
}

/// Reads `38;5;n`, `38;2;r;g;b`, `38:5:n` or `38:2:space:r:g:b`. Missing values are zero.
fn read_color<'a>(color: &mut Color, first: &'a [u16], rest: &mut impl Iterator<Item = &'a [u16]>) {
    let model = if first.len() > 1 { &first[1..] } else { rest.next().unwrap_or(&[0]) };
    let has_colons = first.len() > 1 || model.len() > 1;
    let mut inline = model[1..].iter().copied();
    let mut value = |_| if has_colons { inline.next() } else { rest.next().map(|group| group[0]) }.unwrap_or(0) as u8;
    match model[0] {
        5 => *color = Color::indexed(value(0)),
        2 if has_colons => {
            let [_space, red, green, blue] = std::array::from_fn(value);
            *color = Color::rgb(red, green, blue);
        }
        other => {
            let [red, green, blue] = std::array::from_fn(value);
            if other == 2 {
                *color = Color::rgb(red, green, blue);
            }
        }
    }
}

/// Writes the parameters that turn a plain style into this one, each followed by `;`.
pub fn write_params(style: &Style, out: &mut Vec<u8>) {
    if style.flags != 0 {
        FLAG_CODES.iter().filter(|(flag, _)| style.has(*flag)).for_each(|&(_, code)| write_param(code, out));
        match style.underline() {
            0 => {}
            1 => write_param(4, out),
            shape => out.extend_from_slice(&[b'4', b':', b'0' + shape as u8, b';']),
        }
    }
    write_color(style.foreground, 30, out);
    write_color(style.background, 40, out);
    write_color(style.underline_color, 50, out);
}

#[inline]
fn write_color(color: Color, base: u8, out: &mut Vec<u8>) {
    match color.kind() {
        ColorKind::Default => {}
        ColorKind::Basic(index @ 0..8) => write_param(base + index, out),
        ColorKind::Basic(index) => write_param(base + 60 + index - 8, out),
        ColorKind::Indexed(index) => [base + 8, 5, index].into_iter().for_each(|value| write_param(value, out)),
        ColorKind::Rgb([r, g, b]) => [base + 8, 2, r, g, b].into_iter().for_each(|value| write_param(value, out)),
    }
}

#[inline]
fn write_param(value: u8, out: &mut Vec<u8>) {
    let [hundreds, tens, ones] = [value / 100, value / 10 % 10, value % 10].map(|digit| b'0' + digit);
    match value {
        0..10 => out.extend_from_slice(&[ones, b';']),
        10..100 => out.extend_from_slice(&[tens, ones, b';']),
        _ => out.extend_from_slice(&[hundreds, tens, ones, b';']),
    }
}
