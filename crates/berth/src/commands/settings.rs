//! The server as a whole.

use berth_client::Client;
use berth_protocol::Fault;
use berth_protocol::api::{Setting, SettingChanges, SettingKind, Unit};
use serde_json::Value;

use crate::format::{plain, seconds};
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
    },
    /// Bring back settings' defaults
    Reset {
        #[arg(required = true)]
        keys: Vec<String>,
    },
}

fn print(settings: Vec<Setting>) -> anyhow::Result<()> {
    output::list(settings, "No settings match.", ["KEY", "VALUE", "DEFAULT", "MEANING"], |it| {
        let show = |value: &Value| match (it.kind, value.as_u64()) {
            (SettingKind::Seconds, Some(count @ 1..)) => Unit::Seconds.show(count),
            (SettingKind::Memory, Some(count)) => Unit::Bytes.show(count),
            _ => plain(value),
        };
        [it.key, show(&it.value), show(&it.default), it.title]
    })
}

/// The server checks the rest.
fn read(kind: SettingKind, values: &[String]) -> Result<Value, &'static str> {
    match (kind, values) {
        (SettingKind::List, _) => Ok(values.into()),
        (SettingKind::Seconds, [text]) => seconds(text).map(Into::into),
        (SettingKind::Number, [text]) => text.parse::<u64>().map(Into::into).map_err(|_| "write a whole number"),
        (SettingKind::Flag, [text]) => text.parse::<bool>().map(Into::into).map_err(|_| "write true or false"),
        (_, [text]) => Ok(text.as_str().into()),
        _ => Err("give one value"),
    }
}

impl Settings {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let changes = SettingChanges(match self {
            Self::Ls { start } => {
                let all = client.settings().await?.into_iter();
                return print(all.filter(|it| it.key.starts_with(start.as_deref().unwrap_or(""))).collect());
            }
            Self::Set { key, values } => {
                let setting = client.settings().await?.into_iter().find(|it| it.key == key);
                let value = read(setting.ok_or_else(|| Fault::not_found("setting"))?.kind, &values);
                [(key.clone(), value.map_err(|hint| Fault::invalid(format!("{key}: {hint}")))?)].into()
            }
            Self::Reset { keys } => keys.into_iter().map(|key| (key, Value::Null)).collect(),
        });
        let all = client.change_settings(&changes).await?.items.into_iter();
        print(all.filter(|it| changes.0.contains_key(&it.key)).collect())
    }
}
