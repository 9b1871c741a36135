//! Completion in shells. Their scripts run this program again for each Tab.

use std::ffi::OsStr;
use std::time::Duration;

use anyhow::Context;
use clap::{Arg, Command, ValueHint};
use clap_complete::engine::{
    ArgValueCandidates, ArgValueCompleter, CompletionCandidate, PathCompleter, ValueCompleter,
};
use clap_complete::env::{CompleteEnv, Shells};

use crate::remote::{InContext, Remote};
use crate::saved_login::ContextName;

const VARIABLE: &str = "BERTH_COMPLETE";
/// Past this, a Tab offers no machines.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
#[command(after_help = "In ~/.bashrc: source <(berth completions bash)\n\
    In ~/.zshrc, after compinit: source <(berth completions zsh)\n\
    In config.fish: berth completions fish | source")]
pub struct Script {
    #[arg(value_parser = ["bash", "zsh", "fish"])]
    shell: String,
}

impl Script {
    pub fn run(self) -> anyhow::Result<()> {
        let shells = Shells::builtins();
        let shell = shells.completer(&self.shell).context("there is no script for this shell")?;
        Ok(shell.write_registration(VARIABLE, "berth", "berth", "berth", &mut std::io::stdout())?)
    }
}

/// Prints the candidates and exits, if it was a shell's script that ran this program.
pub fn answer(definition: fn() -> Command) {
    CompleteEnv::with_factory(|| with_candidates(definition())).var(VARIABLE).complete();
}

fn with_candidates(command: Command) -> Command {
    let add = |arg: Arg| match (
        arg.get_id().as_str(),
        arg.get_value_names().and_then(<[_]>::first).map(|name| name.as_str()),
    ) {
        ("machine" | "machines", _) => arg.add(ArgValueCandidates::new(|| machines(""))),
        ("paths", _) => arg.add(ArgValueCompleter::new(places)),
        ("copy", _) => arg.value_hint(ValueHint::AnyPath),
        (_, Some("CONTEXT")) => arg.add(ArgValueCandidates::new(contexts)),
        _ => arg,
    };
    command.mut_args(add).mut_subcommands(with_candidates)
}

fn contexts() -> Vec<CompletionCandidate> {
    ContextName::all().iter().map(|name| name.to_string().into()).collect()
}

/// The two sides of `berth cp`.
fn places(start: &OsStr) -> Vec<CompletionCandidate> {
    let fits =
        |machine: &CompletionCandidate| machine.get_value().as_encoded_bytes().starts_with(start.as_encoded_bytes());
    let remote = if start.as_encoded_bytes().contains(&b'/') { Vec::new() } else { machines(":") };
    remote.into_iter().filter(fits).chain(PathCompleter::any().complete(start)).collect()
}

/// The server that the line so far would use.
fn remote() -> Remote {
    let words = Vec::from_iter(std::env::args_os().filter_map(|word| word.into_string().ok()));
    // Bash makes a word of each = and :, so an address comes in pieces.
    let line = words.join(" ").replace(" : ", ":").replace(" = ", " ").replace('=', " ");
    let typed = |flag: &str| line.split(' ').skip_while(|word| *word != flag).nth(1).map(String::from);
    let (context, url) = (typed("--context"), typed("--url"));
    let variable = |name, counts: bool| std::env::var(name).ok().filter(|value| counts && !value.is_empty());
    Remote {
        url: url.clone().or(variable("BERTH_URL", context.is_none())),
        // An address that is half typed gets no token.
        token: typed("--token").or(variable("BERTH_TOKEN", context.is_none() && url.is_none())),
        within: InContext {
            context: context.or(variable("BERTH_CONTEXT", url.is_none())).and_then(|name| name.parse().ok()),
        },
    }
}

fn machines(suffix: &str) -> Vec<CompletionCandidate> {
    let fetch = || -> anyhow::Result<_> {
        let client = remote().client()?.with_timeout(PATIENCE).with_retries(0);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(runtime.block_on(client.machines(&<_>::default()))?)
    };
    // A shell puts a candidate on the line as it is.
    let is_plain = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    let machines = fetch().unwrap_or_default().into_iter().filter(|machine| is_plain(&machine.name));
    machines.map(|it| CompletionCandidate::new(it.name + suffix).help(Some(it.state.to_string().into()))).collect()
}
