//! The output of several programs on one terminal: whole lines, each with its program's name.

use std::io;

use tokio::io::{AsyncWrite, AsyncWriteExt};

use crate::console::{has_colour, printable};
use crate::output;

/// A longer line is broken.
const MAX_LINE_BYTES: usize = 64 << 10;
/// Cyan, magenta, yellow and blue. Red and green would look like verdicts.
const COLOURS: [u8; 4] = [36, 35, 33, 34];

pub struct Prefixed {
    stream: Box<dyn AsyncWrite + Unpin>,
    prefix: String,
    unfinished: Vec<u8>,
}

impl Prefixed {
    /// For the standard output and error of one among `names`.
    pub fn pair(names: &[String], index: usize) -> (Self, Self) {
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let plain = printable(&format!("{:width$} |", names[index]));
        let new = |stream: Box<dyn AsyncWrite + Unpin>, has_colour| {
            let colour = COLOURS[index % COLOURS.len()];
            let prefix = if has_colour { format!("\x1b[{colour}m{plain}\x1b[0m") } else { plain.clone() };
            Self { stream, prefix, unfinished: Vec::new() }
        };
        let stderr = || new(Box::new(tokio::io::stderr()), has_colour(&io::stderr()));
        let stdout = || new(Box::new(tokio::io::stdout()), has_colour(&io::stdout()));
        (if output::is_json() { stderr() } else { stdout() }, stderr())
    }

    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut lines = String::new();
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            self.unfinished.extend(piece);
            if piece.ends_with(b"\n") || self.unfinished.len() >= MAX_LINE_BYTES {
                let line = String::from_utf8_lossy(&self.unfinished);
                lines += &format!("{} {}\n", self.prefix, printable(line.trim_end_matches(['\r', '\n'])));
                self.unfinished.clear();
            }
        }
        self.stream.write_all(lines.as_bytes()).await?;
        self.stream.flush().await
    }

    pub async fn finish(&mut self) -> io::Result<()> {
        if self.unfinished.is_empty() { Ok(()) } else { self.write(b"\n").await }
    }
}
