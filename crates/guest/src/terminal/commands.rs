//! The commands that a shell has reported.

use std::collections::VecDeque;

use berth_protocol::Time;
use berth_protocol::api::ShellCommand;

/// Past this many, the oldest is forgotten.
const MAX_COMMANDS: usize = 500;

#[derive(Default)]
pub struct Commands {
    kept: VecDeque<ShellCommand>,
    pub cwd: Option<String>,
    /// Enter was typed, and no command has ended since.
    is_expected: bool,
}

impl Commands {
    pub fn all(&self) -> Vec<ShellCommand> {
        self.kept.iter().cloned().collect()
    }

    pub fn on_enter(&mut self) {
        self.is_expected = true;
    }

    pub fn on_start(&mut self, text: String, line: u64) -> ShellCommand {
        let command = ShellCommand {
            number: self.kept.back().map_or(1, |last| last.number + 1),
            text,
            cwd: self.cwd.clone(),
            started_at: Time::now(),
            duration_ms: None,
            exit_code: None,
            from_line: line,
            to_line: None,
        };
        if self.kept.len() == MAX_COMMANDS {
            self.kept.pop_front();
        }
        self.kept.push_back(command.clone());
        command
    }

    /// Shells also report an end before their first prompt and after an empty line; those give `None`.
    pub fn on_end(&mut self, exit_code: Option<i32>, line: u64) -> Option<ShellCommand> {
        let command = self.kept.back_mut().filter(|last| last.duration_ms.is_none())?;
        command.duration_ms = Some(Time::now().since(command.started_at).as_millis() as u64);
        command.exit_code = exit_code;
        command.to_line = Some(line);
        self.is_expected = false;
        Some(command.clone())
    }

    /// The command that the last Enter started, once it has ended.
    pub fn finished(&self) -> Option<&ShellCommand> {
        self.kept.back().filter(|last| !self.is_expected && last.duration_ms.is_some())
    }
}
