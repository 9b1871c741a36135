//! Saved commands, and macros of several.

mod run;
mod save;

use std::process::ExitCode;

use berth_client::Client;
use berth_protocol::api::Snippet;

use super::for_each;
use crate::console::print_line;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Snippets {
    /// List your snippets and the shared ones
    Ls,
    /// Show a snippet's parameters and steps
    Show { snippet: String },
    /// Make a snippet or change one of yours, and print its id
    Save(save::Save),
    /// Type a snippet's steps into a terminal, wait for each, and pass on a failed one's exit code
    Run(run::Run),
    /// Delete snippets
    Rm {
        #[arg(required = true)]
        snippets: Vec<String>,
    },
}

fn row(it: Snippet) -> [String; 6] {
    let parameters = Vec::from_iter(it.parameters.into_iter().map(|parameter| parameter.name)).join(",");
    let shared = if it.is_shared { "yes" } else { "no" }.into();
    [it.name, parameters, it.steps.len().to_string(), it.owner_name, shared, it.description]
}

fn print(snippet: Snippet) -> anyhow::Result<()> {
    print_line(format!("{} ({}) {}", snippet.name, snippet.id, snippet.description).trim_end())?;
    if !snippet.parameters.is_empty() {
        let rows = snippet
            .parameters
            .into_iter()
            .map(|it| [it.name, it.default.unwrap_or("(required)".into()), it.description.unwrap_or_default()]);
        output::table(["PARAMETER", "DEFAULT", "DESCRIPTION"], rows.collect())?;
    }
    let rows = (1_usize..).zip(snippet.steps).map(|(number, step)| {
        let rules = [
            step.wait_for.map(|pattern| format!("waits for {pattern}")),
            step.timeout_seconds.map(|seconds| format!("within {seconds}s")),
            (step.may_fail == Some(true)).then(|| "may fail".into()),
        ];
        [number.to_string(), step.command, Vec::from_iter(rules.into_iter().flatten()).join(", ")]
    });
    output::table(["STEP", "COMMAND", ""], rows.collect())
}

impl Snippets {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        match self {
            Self::Ls => {
                let header = ["NAME", "PARAMETERS", "STEPS", "OWNER", "SHARED", "DESCRIPTION"];
                output::list(
                    client.snippets().await?,
                    "No snippets yet. `berth snippet save` makes one.",
                    header,
                    row,
                )?;
            }
            Self::Show { snippet } => output::show(client.snippet(&snippet).await?, print)?,
            Self::Save(save) => output::line(save.run(client).await?, |it| it.id)?,
            Self::Run(run) => return run.run(client).await,
            Self::Rm { snippets } => for_each(&snippets, async |name| client.delete_snippet(name).await).await?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
