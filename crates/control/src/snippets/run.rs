//! Types a snippet's steps into a terminal, and waits for each.

use std::collections::BTreeMap;

use berth_protocol::Fault;
use berth_protocol::api::{
    RenderSnippet, RenderedSnippet, RunSnippet, Snippet, SnippetRun, SnippetStep, StepOutcome, TerminalInput,
    WaitReason, WaitRequest,
};
use serde_json::json;

use super::words::{fill, quoted};
use crate::access::{Object, Permission};
use crate::{Actor, Control, Result};

/// A terminal drops what passes 4,095 bytes in one line, if its shell has no line editor.
const MAX_TYPED_BYTES: usize = 4000;
const DEFAULT_STEP_SECONDS: u64 = 600;
const PROMPT_SECONDS: u64 = 10;

pub(super) fn check_value(name: &str, value: &str) -> Result<()> {
    // They would be keys to the shell's line editor.
    if value.contains(|c: char| c.is_control() && c != '\n') {
        return Err(Fault::invalid(format!("The value of `{name}` must hold no control character but a line feed.")));
    }
    Fault::check_range(&format!("{name}'s bytes"), value.len(), 0, MAX_TYPED_BYTES)
}

fn render(snippet: &Snippet, mut given: BTreeMap<String, String>) -> Result<Vec<String>> {
    let mut values = BTreeMap::new();
    for parameter in &snippet.parameters {
        let (name, value) = (&parameter.name, given.remove(&parameter.name).or(parameter.default.clone()));
        let value = value.ok_or_else(|| Fault::invalid(format!("The parameter `{name}` needs a value.")))?;
        check_value(name, &value)?;
        values.insert(name.as_str(), value);
    }
    if let Some(name) = given.keys().next() {
        return Err(Fault::invalid(format!("This snippet has no parameter {name:.100?}.")));
    }
    let command = |step: &SnippetStep| {
        let command = fill(&step.command, |name| values.get(name).cloned())?;
        Fault::check_range("a command's bytes, with quotes", quoted(&command).len(), 0, MAX_TYPED_BYTES)
            .map(|()| command)
    };
    snippet.steps.iter().map(command).collect()
}

impl Control {
    pub async fn render_snippet(
        &self,
        actor: &Actor,
        reference: &str,
        request: RenderSnippet,
    ) -> Result<RenderedSnippet> {
        Ok(RenderedSnippet { commands: render(&self.get_snippet(actor, reference).await?, request.values)? })
    }

    /// If the caller goes away, no further step starts.
    pub async fn run_snippet(&self, actor: &Actor, reference: &str, request: RunSnippet) -> Result<SnippetRun> {
        let snippet = self.get_snippet(actor, reference).await?;
        let commands = render(&snippet, request.values)?;
        Fault::check_range("step", request.step.unwrap_or(0), 0, commands.len() as u64 - 1)?;
        let mut db = self.store.write(actor).await?;
        let (terminal, machine) = db.find_terminal(&request.terminal_id, Permission::TerminalUse).await?;
        // Values may be secrets.
        let about = json!({ "name": snippet.name, "terminal_id": terminal.id, "step": request.step });
        db.emit("snippet.run", machine.ownership(), &snippet.id, &about);
        db.commit().await?;

        let mut steps = Vec::new();
        for (number, (step, command)) in (0..).zip(snippet.steps.iter().zip(commands)) {
            if request.step.is_none_or(|only| only == number) {
                let (outcome, may_go_on) = self.run_step(actor, terminal.id.as_str(), step, command).await?;
                steps.push(outcome);
                if !may_go_on {
                    return Ok(SnippetRun { is_complete: false, steps });
                }
            }
        }
        Ok(SnippetRun { is_complete: true, steps })
    }

    async fn run_step(
        &self,
        actor: &Actor,
        id: &str,
        step: &SnippetStep,
        command: String,
    ) -> Result<(StepOutcome, bool)> {
        // A shell that has only just started has not yet shown whether it reports its commands.
        let prompt =
            WaitRequest { pattern: Some(r"\S".into()), timeout_seconds: Some(PROMPT_SECONDS), ..<_>::default() };
        self.wait(actor, id, prompt).await?;
        let settled = WaitRequest { quiet_ms: Some(100), timeout_seconds: Some(1), ..<_>::default() };
        let screen = self.wait(actor, id, settled).await?.screen;
        let is_in_program = self.commands(actor, id).await?.items.last().is_some_and(|last| last.duration_ms.is_none());
        let (line, timeout_seconds) =
            (screen.first_line + u64::from(screen.cursor.row), step.timeout_seconds.or(Some(DEFAULT_STEP_SECONDS)));
        let mut wait = WaitRequest { from_line: Some(line), timeout_seconds, ..<_>::default() };
        let mut text = command.clone();
        if let Some(pattern) = &step.wait_for {
            // The echo of the command must not count.
            let typed = " ".repeat(screen.cursor.col.into()) + &command;
            let rows: usize =
                typed.split('\n').map(|row| row.chars().count().div_ceil(screen.cols.into()).max(1)).sum();
            (wait.pattern, wait.from_line) = (Some(pattern.clone()), Some(line + rows as u64));
        } else if screen.cwd.is_some() && !is_in_program {
            wait.command_end = Some(true);
        } else {
            let mark = fastrand::u32(..);
            text = format!(r"eval {}; printf '\n[step {mark} ended: %s]\n' $?", quoted(&command));
            wait.pattern = Some(format!(r"^\[step {mark} ended: \d+\]$"));
        }
        self.send_input(actor, id, TerminalInput { text: text + "\r", paste: None }).await?;
        let result = self.wait(actor, id, wait).await?;
        let exit_code = match result.reason {
            WaitReason::CommandEnd => result.command.and_then(|command| command.exit_code),
            WaitReason::Pattern if step.wait_for.is_none() => {
                result.line.and_then(|line| line.trim_end_matches(']').rsplit(' ').next()?.parse().ok())
            }
            _ => result.screen.exit_code,
        };
        let has_ended = matches!(result.reason, WaitReason::CommandEnd | WaitReason::Pattern);
        let may_go_on = has_ended && (exit_code.unwrap_or(0) == 0 || step.may_fail == Some(true));
        Ok((StepOutcome { command, exit_code, timed_out: result.reason == WaitReason::Timeout }, may_go_on))
    }
}
