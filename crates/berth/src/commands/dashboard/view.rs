//! Draws the dashboard.

use berth_protocol::api::{Machine, MachineState};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, Cell, Clear, Paragraph, Row, Table, TableState, Wrap};

use super::board::{Board, FIELDS, Mode};
use crate::commands::machines::{HEADER, reach, row};
use crate::console::{has_colour, printable};
use crate::format::bytes;

const DETAIL_ROWS: u16 = 7;
/// A lower window has no room for details.
const MIN_ROWS_FOR_DETAILS: u16 = 16;
const LABEL_COLS: usize = 10;

pub fn draw(frame: &mut Frame, board: &Board, url: &str, scroll: &mut TableState) {
    let detail_rows = if frame.area().height >= MIN_ROWS_FOR_DETAILS { DETAIL_ROWS } else { 0 };
    let [list, details, status, help] =
        Layout::vertical([Fill(1), Length(detail_rows), Length(2), Length(1)]).areas(frame.area());
    draw_list(frame, list, board, url, scroll);
    if let Some(machine) = board.current() {
        let block = Block::bordered().title(printable(&format!(" {} ", machine.name)));
        frame.render_widget(Paragraph::new(describe(machine)).wrap(Wrap { trim: false }).block(block), details);
    }
    let news = board.trouble.as_ref().filter(|_| board.message.is_empty()).unwrap_or(&board.message);
    let (said, keys) = match &board.mode {
        Mode::Browsing => (news.clone(), "Enter connect  n new  s start/stop  p pause  d delete  / filter  q quit"),
        Mode::Filtering => (format!("Filter: {}_", board.filter), "Enter keep  Esc clear"),
        Mode::Deleting(machine) => {
            (format!("Delete {} with all its files?", machine.name), "y delete  any other key keeps it")
        }
        Mode::Creating { values, focus } => {
            draw_form(frame, values, *focus);
            (news.clone(), "Tab next field  Enter create  Esc cancel  An empty field has its default")
        }
    };
    frame.render_widget(Paragraph::new(printable(&said)).wrap(Wrap { trim: true }).bold(), status);
    frame.render_widget(Line::from(keys).dim(), help);
}

fn draw_list(frame: &mut Frame, area: Rect, board: &Board, url: &str, scroll: &mut TableState) {
    let (shown, all) = (board.shown(), board.machines.len());
    let count = format!(" {} of {all} ", shown.len());
    let filter = if board.filter.is_empty() { String::new() } else { format!(" /{} ", board.filter) };
    let block =
        Block::bordered().title(format!(" Berth {url} ")).title(Line::from(count).right_aligned()).title_bottom(filter);
    if shown.is_empty() {
        let hint = match all {
            0 => "No machines yet. Press n to make one.",
            _ => "No machine matches. Esc clears the filter.",
        };
        return frame.render_widget(Paragraph::new(hint).block(block), area);
    }
    let in_colour = has_colour(&std::io::stdout());
    let rows = shown.iter().map(|machine| {
        let mut cells = row(machine).map(|text| Cell::from(printable(&text)));
        let colour = match machine.state {
            _ if !in_colour => Color::Reset,
            MachineState::Running => Color::Green,
            MachineState::Failed | MachineState::Offline => Color::Red,
            _ => Color::Yellow,
        };
        cells[1] = std::mem::take(&mut cells[1]).fg(colour);
        Row::new(cells)
    });
    // The id, which comes last, is left to the details.
    let widths = [Fill(1), Length(8), Fill(1), Length(4), Length(6), Length(4), Length(7)];
    let table = Table::new(rows, widths).header(Row::new(HEADER).bold()).block(block);
    scroll.select(Some(board.position()));
    frame.render_stateful_widget(
        table.row_highlight_style(Style::new().reversed()).highlight_symbol("> "),
        area,
        scroll,
    );
}

fn describe(machine: &Machine) -> Vec<Line<'static>> {
    let Machine { id, image, disk, labels, options, reason, network_fault, progress, .. } = machine;
    let labels = Vec::from_iter(labels.iter().map(|(name, value)| format!("{name}={value}")));
    let volumes = Vec::from_iter(options.volumes.iter().map(|volume| format!("{}:{}", volume.name, volume.path)));
    let pulled = progress.map(|it| format!("Pulled {} of {}", bytes(it.done_bytes), bytes(it.total_bytes)));
    let facts = [
        ("note", reason.clone().or(pulled).unwrap_or_default()),
        ("id", id.to_string()),
        ("image", if image.is_empty() { String::new() } else { format!("{image}, with a disk of {disk}") }),
        ("labels", labels.join(" ")),
        ("volumes", volumes.join(" ")),
        ("network", network_fault.clone().unwrap_or(reach(&options.network))),
    ];
    let known = facts.into_iter().filter(|(_, value)| !value.is_empty());
    known.map(|(name, value)| Line::from(vec![format!("{name:LABEL_COLS$}").dim(), printable(&value).into()])).collect()
}

fn draw_form(frame: &mut Frame, values: &[String], focus: usize) {
    let area = frame.area().centered(Length(70), Length(FIELDS.len() as u16 + 2));
    let room = usize::from(area.width).saturating_sub(LABEL_COLS + 3);
    let lines = FIELDS.iter().zip(values).enumerate().map(|(index, (name, value))| {
        let end = String::from_iter(value.chars().skip(value.chars().count().saturating_sub(room)));
        let line = Line::from(format!("{name:LABEL_COLS$}{end}"));
        if index == focus { (line + ratatui::text::Span::from("_")).bold() } else { line }
    });
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(Vec::from_iter(lines)).block(Block::bordered().title(" New sandbox ")), area);
}
