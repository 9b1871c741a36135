//! Waiting for a pattern, for quiet, or for a command to end.

use std::time::{Duration, Instant};

use berth_protocol::Fault;
use berth_protocol::api::{WaitReason, WaitRequest, WaitResult};
use berth_screen::Screen;
use regex_lite::{Regex, RegexBuilder};

use super::{Shared, text};

const MAX_TIMEOUT_SECONDS: u64 = 3600;
const MAX_PATTERN_BYTES: usize = 1024;
/// The most memory that a compiled pattern may take. It bounds the time for each character too.
const MAX_COMPILED_BYTES: usize = 64 << 10;
/// How many lines are searched before terminals get a turn.
const TURN_LINES: u64 = 500;
/// Each turn starts this many rows back, to see a wrapped line whole.
const OVERLAP_LINES: u64 = 16;

struct Search {
    pattern: Regex,
    first_line: u64,
    /// History before this line has been searched.
    next_line: u64,
}

impl Search {
    /// Searches one turn's worth. Rows of the screen can still change, so they are searched again every time.
    fn advance(&mut self, screen: &Screen) -> Option<String> {
        let history = screen.history();
        let from = self.next_line.max(history.start).min(history.end);
        self.next_line = (from + TURN_LINES).min(history.end);
        let until = if self.next_line == history.end { u64::MAX } else { self.next_line };
        let lines = screen.text(from.saturating_sub(OVERLAP_LINES).max(self.first_line)..until);
        lines.into_iter().find(|line| self.pattern.is_match(line))
    }
}

pub async fn until(terminal: &Shared, request: WaitRequest) -> Result<WaitResult, Fault> {
    let timeout = request.timeout_seconds();
    Fault::check_range("timeout_seconds", timeout, 0, MAX_TIMEOUT_SECONDS)?;
    Fault::check_range("quiet_ms", request.quiet_ms.unwrap_or(1), 1, MAX_TIMEOUT_SECONDS * 1000)?;
    let (started, changed) = (Instant::now(), terminal.borrow().changed.clone());
    let deadline = started + Duration::from_secs(timeout);
    let first_line = request.from_line.unwrap_or(terminal.borrow().screen.history().end);
    let pattern = request.pattern.as_deref().map(compile).transpose()?;
    let mut search = pattern.map(|pattern| Search { pattern, first_line, next_line: first_line });
    loop {
        let wake_at = {
            let (terminal, now) = (terminal.borrow(), Instant::now());
            let line = search.as_mut().and_then(|search| search.advance(&terminal.screen));
            let is_behind = search.as_ref().is_some_and(|search| search.next_line < terminal.screen.history().end);
            let command = terminal.commands.finished().filter(|_| request.command_end == Some(true)).cloned();
            let quiet_at = request.quiet_ms.map(|ms| terminal.last_output_at.max(started) + Duration::from_millis(ms));
            let reasons = [
                (line.is_some(), WaitReason::Pattern),
                (!is_behind && command.is_some(), WaitReason::CommandEnd),
                (!is_behind && terminal.exit_code.is_some(), WaitReason::Exit),
                (!is_behind && quiet_at.is_some_and(|at| at <= now), WaitReason::Quiet),
                (deadline <= now, WaitReason::Timeout),
            ];
            if let Some((_, reason)) = reasons.into_iter().find(|(holds, _)| *holds) {
                return Ok(WaitResult { reason, line, command, screen: text::screen(&terminal) });
            }
            (!is_behind).then(|| quiet_at.unwrap_or(deadline).min(deadline))
        };
        match wake_at {
            Some(at) => _ = tokio::time::timeout_at(at.into(), changed.notified()).await,
            None => tokio::task::yield_now().await,
        }
    }
}

fn compile(pattern: &str) -> Result<Regex, Fault> {
    Fault::check_range("pattern length", pattern.len(), 1, MAX_PATTERN_BYTES)?;
    let compiled = RegexBuilder::new(pattern).size_limit(MAX_COMPILED_BYTES).build();
    compiled.map_err(|error| Fault::invalid(format!("`pattern` is not a usable regular expression: {error}.")))
}
