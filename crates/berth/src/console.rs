//! The terminal in which the command line runs.

use std::cell::LazyCell;
use std::io::{self, BufRead, IsTerminal, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use berth_protocol::api::{MAX_COLS, MAX_ROWS, Progress, Size};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rustix::termios::{LocalModes, OptionalActions, Termios, tcgetattr, tcgetwinsize, tcsetattr};

/// Changed terminal modes, put back on drop.
pub struct Modes(Termios);

impl Modes {
    /// Gives `None` if standard input is no terminal.
    fn change(change: impl FnOnce(&mut Termios)) -> Option<Self> {
        let original = tcgetattr(io::stdin()).ok()?;
        let mut changed = original.clone();
        change(&mut changed);
        tcsetattr(io::stdin(), OptionalActions::Now, &changed).ok().map(|()| Self(original))
    }

    pub fn raw() -> Option<Self> {
        Self::change(Termios::make_raw)
    }
}

impl Drop for Modes {
    fn drop(&mut self) {
        _ = tcsetattr(io::stdin(), OptionalActions::Now, &self.0);
    }
}

/// The window's size, as far as a terminal can have it.
pub fn window() -> Option<Size> {
    let size = tcgetwinsize(io::stdout()).ok().filter(|size| size.ws_col > 0 && size.ws_row > 0)?;
    Some(Size { cols: size.ws_col.min(MAX_COLS), rows: size.ws_row.min(MAX_ROWS) })
}

/// Reads a line, asking for it if a person is there.
pub async fn ask(question: &'static str, is_secret: bool) -> anyhow::Result<String> {
    let _hidden = is_secret.then(|| {
        Modes::change(|modes| {
            modes.local_modes = modes.local_modes.difference(LocalModes::ECHO).union(LocalModes::ECHONL)
        })
    });
    if io::stdin().is_terminal() {
        write!(io::stderr(), "{question}: ")?;
    }
    let line = tokio::select! {
        line = tokio::task::spawn_blocking(|| io::stdin().lock().lines().next()) => line?.transpose()?,
        // Dying by the signal would leave the terminal without its echo.
        _ = tokio::signal::ctrl_c() => None,
    };
    line.ok_or_else(|| anyhow::anyhow!("no {} was given", question.to_lowercase()))
}

/// Text from elsewhere, with nothing in it that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{FFFD}")
}

/// As no-color.org asks.
pub fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn print_line(text: &str) -> io::Result<()> {
    writeln!(io::stdout(), "{}", printable(text))
}

/// Asks again and again until `check` gives a value, with a bar on a terminal for as long as it gives progress.
pub async fn follow_pull<T>(
    image: &str,
    check: impl AsyncFn() -> anyhow::Result<ControlFlow<T, Option<Progress>>>,
) -> anyhow::Result<T> {
    const LONGEST_PAUSE: Duration = Duration::from_millis(200);
    let style = ProgressStyle::with_template("Pulling {prefix} {wide_bar} {bytes} of {total_bytes}")?;
    let new_bar =
        || ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear).with_prefix(printable(image));
    let bar = LazyCell::new(new_bar);
    let mut pause = Duration::from_millis(5);
    loop {
        match check().await? {
            ControlFlow::Break(value) => return Ok(value),
            ControlFlow::Continue(Some(Progress { done_bytes, total_bytes })) if total_bytes > 0 => {
                bar.set_length(total_bytes);
                bar.set_position(done_bytes);
            }
            ControlFlow::Continue(_) => {}
        }
        tokio::time::sleep(pause).await;
        pause = (pause * 5 / 4).min(LONGEST_PAUSE);
    }
}
