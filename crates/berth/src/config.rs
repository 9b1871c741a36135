//! Gives every flag two more sources: `BERTH_<FLAG>`, and after that a key in the `--config` file.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use clap::builder::{ArgAction, BoolishValueParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, Parser};
use toml::Value;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// The values in the file, by flag name.
type Defaults = BTreeMap<String, Vec<String>>;

/// The command line with its variables, as help, man pages and completions describe it.
pub fn definition<Cli: Parser>() -> Command {
    each_flag(Cli::command(), &with_variable)
}

pub fn parse<Cli: Parser>() -> anyhow::Result<Cli> {
    let mut command = definition::<Cli>();
    let early = command.clone().ignore_errors(true).try_get_matches().ok();
    if let Some(path) = early.as_ref().and_then(|matches| matches.get_one::<std::path::PathBuf>("config")) {
        let defaults = read(path, &command).with_context(|| format!("the config file {}", path.display()))?;
        command = each_flag(command, &|flag| match flag.get_long().and_then(|name| defaults.get(name)) {
            Some(values) if flag.get_action().takes_values() => {
                flag.default_values(values.clone()).hide_default_value(true)
            }
            Some(values) => flag.default_values(values.clone()),
            None => flag,
        });
    }
    // One server's token must not go to another, so a flag that chooses a server sets the other ways aside.
    let is_typed = |flag| early.as_ref().is_some_and(|matches| is_typed(matches, flag));
    let set_aside: &[&str] = match (is_typed("context"), is_typed("url")) {
        (true, _) => &["url", "token"],
        (_, true) => &["context"],
        _ => &[],
    };
    if !set_aside.is_empty() {
        command = each_flag(command, &|flag| {
            if set_aside.contains(&flag.get_id().as_str()) { flag.env(None).default_value(None) } else { flag }
        });
    }
    Ok(Cli::from_arg_matches(&command.get_matches())?)
}

fn is_typed(matches: &ArgMatches, flag: &str) -> bool {
    let is_here = matches.try_contains_id(flag).is_ok() && matches.value_source(flag) == Some(ValueSource::CommandLine);
    is_here || matches.subcommand().is_some_and(|(_, inner)| is_typed(inner, flag))
}

fn each_flag(command: Command, change: &dyn Fn(Arg) -> Arg) -> Command {
    let command = command.mut_args(|arg| if arg.get_long().is_some() { change(arg) } else { arg });
    command.mut_subcommands(|subcommand| each_flag(subcommand, change))
}

fn with_variable(flag: Arg) -> Arg {
    let variable = format!("BERTH_{}", flag.get_long().unwrap_or_default().to_uppercase().replace('-', "_"));
    // Compose files and shells often set a variable to nothing when they mean to leave it out.
    if std::env::var_os(&variable).is_some_and(|value| value.is_empty()) {
        return flag;
    }
    let flag = flag.env(variable).hide_env_values(true);
    if matches!(flag.get_action(), ArgAction::SetTrue) { flag.value_parser(BoolishValueParser::new()) } else { flag }
}

fn read(path: &Path, command: &Command) -> anyhow::Result<Defaults> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path)?;
    std::io::Read::read_to_end(&mut std::io::Read::take(file, MAX_FILE_BYTES + 1), &mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is larger than 1 MiB");
    let table: toml::Table = berth_agent::parse_toml(&bytes)?;
    let mut defaults = Defaults::new();
    for (key, value) in table {
        let name = key.replace('_', "-");
        let flag = find_flag(command, &name).with_context(|| format!("`{key}` is not the name of a flag"))?;
        let values = match value {
            Value::Array(values) if matches!(flag.get_action(), ArgAction::Append) => values,
            Value::Table(table) if name == "settings" => pairs("", Value::Table(table)),
            value => vec![value],
        };
        let as_text = |value| match value {
            Value::String(text) => Ok(text),
            Value::Array(_) | Value::Table(_) => bail!("`{key}` takes one plain value"),
            value => Ok(value.to_string()),
        };
        let values: Vec<_> = values.into_iter().map(as_text).collect::<anyhow::Result<_>>()?;
        values.iter().try_for_each(|value| check(flag, value).with_context(|| format!("`{key}`")))?;
        ensure!(defaults.insert(name, values).is_none(), "`{key}` is given twice");
    }
    Ok(defaults)
}

/// A table of settings as `KEY=VALUE`, with one for each entry of a list.
fn pairs(key: &str, value: Value) -> Vec<Value> {
    match value {
        Value::Table(table) => table
            .into_iter()
            .flat_map(|(name, inner)| pairs(format!("{key}.{name}").trim_start_matches('.'), inner))
            .collect(),
        Value::Array(entries) if entries.is_empty() => vec![format!("{key}=").into()],
        Value::Array(entries) => entries.into_iter().flat_map(|entry| pairs(key, entry)).collect(),
        Value::String(text) => text.split('\n').map(|line| format!("{key}={line}").into()).collect(),
        value => vec![format!("{key}={value}").into()],
    }
}

fn find_flag<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    let own = command.get_arguments().find(|flag| flag.get_long() == Some(name) && name != "config");
    own.or_else(|| command.get_subcommands().find_map(|inner| find_flag(inner, name)))
}

/// Tries a value on its flag alone, so that the error can name the file.
fn check(flag: &Arg, value: &str) -> anyhow::Result<()> {
    let alone =
        Arg::new("value").value_parser(flag.get_value_parser().clone()).value_delimiter(flag.get_value_delimiter());
    match Command::new("").no_binary_name(true).arg(alone).try_get_matches_from(["--", value]) {
        Ok(_) => Ok(()),
        Err(error) => {
            bail!("{}", std::error::Error::source(&error).map_or("not a possible value".into(), ToString::to_string))
        }
    }
}
