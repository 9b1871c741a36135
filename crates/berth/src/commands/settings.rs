//! The server as a whole.

use std::collections::BTreeMap;

use berth_client::Client;
use berth_protocol::Fault;
use berth_protocol::api::{Setting, SettingChange, SettingChanges, SettingKind};
use serde_json::Value;

use crate::format::age;
use crate::output;
use crate::remote::Remote;

#[derive(clap::Args)]
pub struct Info {
    #[command(flatten)]
    remote: Remote,
}

impl Info {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        output::show(client.system().await?, |system| {
            let size = format!(
                "{} cores, {} of memory, {} of disk",
                system.default_cpu, system.default_memory, system.default_disk
            );
            let rows = [
                ("version", system.version),
                ("runtime", system.runtime),
                ("default image", system.default_image),
                ("default size", size),
                ("short names", system.short_images.join(", ")),
                ("gpus", system.gpus.join(", ")),
            ];
            output::table(["server", client.url()], rows.map(|(name, value)| [name.into(), value]).into())?;
            system.notices.iter().for_each(|notice| output::note(&format!("{} {}", notice.message, notice.fix)));
            Ok(())
        })
    }
}

#[derive(clap::Subcommand)]
pub enum Settings {
    /// List settings, or those whose key starts so
    Ls { start: Option<String> },
    /// Change a setting
    Set {
        key: String,
        /// Such as 30m, 2Gi or true. A list takes any number
        values: Vec<String>,
        /// Show what it would do, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Change several settings, all or none
    Apply {
        /// A list takes one for each of its entries
        #[arg(required = true, value_name = "KEY=VALUE", value_parser = super::variable)]
        values: Vec<(String, String)>,
        /// Show what it would do, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// List presets, or apply one
    Preset { name: Option<String> },
    /// Bring back settings' defaults
    Reset {
        #[arg(required = true)]
        keys: Vec<String>,
    },
    /// List the changes of settings
    History,
    /// Give the settings of a change the values that they had before it
    Rollback { revision: u64 },
}

fn print(settings: Vec<Setting>) -> anyhow::Result<()> {
    output::list(settings, "No settings match.", ["KEY", "VALUE", "DEFAULT", "MEANING"], |it| {
        let value = it.kind.show(&it.value) + if it.is_locked { " (locked)" } else { "" };
        [it.key, value, it.kind.show(&it.default), it.title]
    })
}

fn describe(all: &[Setting], changes: &BTreeMap<String, SettingChange>) -> Vec<String> {
    let line = |(key, SettingChange { from, to }): (&String, &SettingChange)| {
        let kind = all.iter().find(|it| it.key == *key).map_or(SettingKind::Text, |it| it.kind);
        format!("{key}: {} to {}", kind.show(from), kind.show(to))
    };
    changes.iter().map(line).collect()
}

/// The server checks the rest.
fn read(all: &[Setting], texts: BTreeMap<String, Vec<String>>) -> Result<SettingChanges, Fault> {
    let value = |(key, texts): (String, Vec<String>)| {
        let kind = all.iter().find(|it| it.key == key).ok_or_else(|| Fault::not_found("setting"))?.kind;
        let value = if kind == SettingKind::List || texts.len() == 1 {
            kind.read(&texts.join("\n"))
        } else {
            Err("give one value")
        };
        value.map_err(|hint| Fault::invalid(format!("{key}: {hint}"))).map(|value| (key, value))
    };
    texts.into_iter().map(value).collect::<Result<_, _>>().map(SettingChanges)
}

impl Settings {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let all = client.settings().await?;
        let (changes, is_dry) = match self {
            Self::Ls { start } => {
                return print(
                    all.into_iter().filter(|it| it.key.starts_with(start.as_deref().unwrap_or(""))).collect(),
                );
            }
            Self::Set { key, values, dry_run } => (read(&all, [(key, values)].into())?, dry_run),
            Self::Apply { values, dry_run } => {
                let mut texts = BTreeMap::<_, Vec<_>>::new();
                values.into_iter().for_each(|(key, text)| texts.entry(key).or_default().push(text));
                (read(&all, texts)?, dry_run)
            }
            Self::Reset { keys } => (SettingChanges(keys.into_iter().map(|key| (key, Value::Null)).collect()), false),
            Self::Preset { name: None } => {
                return output::list(client.settings_presets().await?, "", ["NAME", "MEANING"], |it| {
                    [it.name, it.title]
                });
            }
            Self::Preset { name: Some(name) } => {
                let preset = client.settings_presets().await?.into_iter().find(|it| it.name == name);
                (preset.ok_or_else(|| Fault::not_found("preset"))?.values, false)
            }
            Self::History => {
                return output::list(
                    client.settings_history().await?,
                    "No setting has been changed.",
                    ["REVISION", "AGE", "BY", "CHANGES"],
                    |it| {
                        [
                            it.id.to_string(),
                            age(it.time),
                            it.actor_name.unwrap_or_default(),
                            describe(&all, &it.changes).join("; "),
                        ]
                    },
                );
            }
            Self::Rollback { revision } => {
                let now = client.roll_back_settings(&revision.to_string()).await?.items.into_iter().zip(all);
                return print(now.filter(|(now, before)| now.value != before.value).map(|(now, _)| now).collect());
            }
        };
        if is_dry {
            let test = client.test_settings(&changes).await?;
            output::line(&test, |test| [describe(&all, &test.changes), test.warnings.clone()].concat().join("\n"))?;
            anyhow::ensure!(
                test.faults.is_empty(),
                Fault::invalid(Vec::from_iter(test.faults.into_values()).join(" "))
            );
            return Ok(());
        }
        let all = client.change_settings(&changes).await?.items.into_iter();
        print(all.filter(|it| changes.0.contains_key(&it.key)).collect())
    }
}
