use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use berth_client::Client;
use berth_protocol::Id;
use berth_protocol::api::{CreateTerminal, HistoryQuery, RenderSnippet, RunSnippet, Snippet, SnippetRun};
use tokio::signal::unix::{SignalKind, signal};

use crate::commands::connect::pick_terminal;
use crate::commands::variable;
use crate::console::print_line;
use crate::exit::{self, exit_with};
use crate::output;

/// How often new output is asked for.
const POLL: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
#[command(after_help = "Without --terminal it opens one, and closes it afterwards unless a step has left a program \
    running there. With --json, the output goes to standard error.")]
pub struct Run {
    snippet: String,
    /// A name or id
    machine: String,
    #[arg(value_name = "NAME=VALUE", value_parser = variable)]
    values: Vec<(String, String)>,
    /// Type into the terminal with this name or id
    #[arg(long)]
    terminal: Option<String>,
    /// On a host, the Unix user of the new terminal
    #[arg(long = "as", value_name = "USER")]
    user: Option<String>,
    /// Print the commands, and run none
    #[arg(long)]
    dry_run: bool,
}

/// Prints a terminal's lines as text, once the cursor has left them.
struct Transcript<'a> {
    client: &'a Client,
    terminal: &'a Id,
    from_line: u64,
    /// How many lines from there on have been printed.
    printed: usize,
    /// It starts with the shell's prompt.
    first: Option<String>,
}

impl Transcript<'_> {
    async fn catch_up(&mut self, is_last_time: bool) -> anyhow::Result<()> {
        loop {
            let query = HistoryQuery { from_line: Some(self.from_line), limit: None };
            let mut page = self.client.history(self.terminal, &query).await?;
            let is_prompt = |line: &String| self.first.iter().any(|first| first.starts_with(line));
            if page.next_line.is_none() {
                page.lines.pop_if(|line| !is_last_time || is_prompt(line));
            }
            for line in page.lines.into_iter().skip(self.printed) {
                if output::is_json() {
                    output::note(&line)
                } else {
                    print_line(&line)?
                }
                self.printed += 1;
                self.first.get_or_insert(line);
            }
            let Some(next_line) = page.next_line else { return Ok(()) };
            (self.from_line, self.printed) = (next_line, 0);
        }
    }
}

impl Run {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let (snippet, values) = (client.snippet(&self.snippet).await?, BTreeMap::from_iter(self.values));
        // A missing value shows before a terminal is opened.
        let rendered = client.render_snippet(snippet.id.as_str(), &RenderSnippet { values: values.clone() }).await?;
        if self.dry_run {
            return output::line(rendered, |it| it.commands.join("\n")).map(|()| ExitCode::SUCCESS);
        }
        let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        let terminal = match self.terminal.as_deref() {
            Some(name) => pick_terminal(client.terminals(&self.machine).await?, Some(name))?,
            None => {
                let request = CreateTerminal { name: Some(snippet.name.clone()), user: self.user, ..<_>::default() };
                client.create_terminal(&self.machine, &request).await?.id
            }
        };
        let outcome = tokio::select! {
            run = step_through(client, &snippet, values, &terminal) => run.map(Ok),
            _ = interrupt.recv() => Ok(Err(SignalKind::interrupt())),
            _ = terminate.recv() => Ok(Err(SignalKind::terminate())),
        };
        let last = outcome.iter().flatten().find_map(|run| run.steps.last());
        if last.is_some_and(|step| step.exit_code.is_none() && !step.timed_out) {
            output::note(&format!("It runs on. `berth connect {} --terminal {terminal}` attaches.", self.machine));
        } else if self.terminal.is_none() {
            _ = client.delete_terminal(&terminal).await;
        }
        match outcome? {
            Ok(run) => sum_up(run),
            Err(signal) => Ok(exit_with(128 + signal.as_raw_value())),
        }
    }
}

/// One call for each step, so that none starts after this program has ended.
async fn step_through(
    client: &Client,
    snippet: &Snippet,
    values: BTreeMap<String, String>,
    terminal: &Id,
) -> anyhow::Result<SnippetRun> {
    let screen = client.screen(terminal).await?;
    let from_line = screen.first_line + u64::from(screen.cursor.row);
    let mut transcript = Transcript { client, terminal, from_line, printed: 0, first: None };
    let mut whole = SnippetRun { is_complete: true, steps: Vec::new() };
    while whole.is_complete && whole.steps.len() < snippet.steps.len() {
        let step = Some(whole.steps.len() as u64);
        let request = RunSnippet { terminal_id: terminal.to_string(), values: values.clone(), step };
        let (client, id) = (client.clone(), snippet.id.clone());
        // Left unpolled, it could hold the lock on the saved login while the transcript waits for that.
        let mut running = tokio::spawn(async move { client.run_snippet(id.as_str(), &request).await });
        let run = loop {
            match tokio::time::timeout(POLL, &mut running).await {
                Ok(run) => break run??,
                Err(_) => transcript.catch_up(false).await?,
            }
        };
        whole.is_complete = run.is_complete;
        whole.steps.extend(run.steps);
    }
    transcript.catch_up(true).await.map(|()| whole)
}

fn sum_up(run: SnippetRun) -> anyhow::Result<ExitCode> {
    output::done(&run)?;
    let Some(step) = run.steps.last().filter(|_| !run.is_complete) else { return Ok(ExitCode::SUCCESS) };
    let (code, what) = match step.exit_code {
        _ if step.timed_out => (exit::TIMED_OUT.into(), "ran out of time".into()),
        Some(code @ 1..) => (code, format!("failed with {code}")),
        _ => (exit::FAILED.into(), "ended the terminal".to_owned()),
    };
    output::note(&format!("berth: step {} {what}", run.steps.len()));
    Ok(exit_with(code))
}
