//! Installing and setting up plugins.

use std::io::Read;
use std::path::Path;

use anyhow::Context;
use base64::Engine;
use berth_client::Client;
use berth_protocol::api::{InstallPlugin, Plugin, PluginManifest, UpdatePlugin};

use super::for_each;
use super::templates::Parameters;
use crate::format::plain;
use crate::output;

/// More than the server takes, which then says so.
const MAX_FILE_BYTES: u64 = (2 << 20) + 1;

#[derive(clap::Subcommand)]
pub enum Plugins {
    /// List the plugins that are installed
    Ls,
    /// List those of the catalog
    Catalog,
    /// Show a plugin with its settings, store and log
    Show { plugin: String },
    /// Install or upgrade a plugin
    Install {
        /// A name in the catalog, or a .plugin.toml with its module beside it
        plugin: String,
        /// The hash that its module must have
        #[arg(long, value_name = "HASH")]
        sha256: Option<String>,
        #[command(flatten)]
        settings: Parameters,
    },
    /// Change a plugin's settings
    Set {
        plugin: String,
        #[command(flatten)]
        settings: Parameters,
        /// Refuse a request for a sandbox if the plugin fails on it
        #[arg(long, value_name = "true|false")]
        required: Option<bool>,
    },
    /// Switch a plugin on
    Enable { plugin: String },
    /// Switch a plugin off
    Disable { plugin: String },
    /// Remove plugins with their stores
    Rm {
        #[arg(required = true)]
        plugins: Vec<String>,
    },
}

fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
    read.map(|_| bytes).with_context(|| format!("cannot read {}", path.display()))
}

fn from_files(path: &Path) -> anyhow::Result<InstallPlugin> {
    let bytes = read(path)?;
    let manifest: PluginManifest = berth_agent::parse_toml(&bytes).with_context(|| path.display().to_string())?;
    let module = base64::prelude::BASE64_STANDARD.encode(read(&path.with_file_name("").join(manifest.module))?);
    let text = berth_protocol::decode_text(&bytes).map_err(anyhow::Error::msg)?;
    Ok(InstallPlugin { manifest: Some(text), module: Some(module), ..<_>::default() })
}

fn rights(manifest: &PluginManifest) -> String {
    let events = manifest.events.iter().map(|kind| serde_json::json!(kind));
    plain(&manifest.permissions.iter().map(|it| serde_json::json!(it)).chain(events).collect())
}

fn row(it: Plugin) -> [String; 4] {
    let state = [if it.is_enabled { "on" } else { "off" }].into_iter().chain(it.fault.as_deref());
    [it.manifest.name.clone(), it.manifest.version.clone(), rights(&it.manifest), Vec::from_iter(state).join(": ")]
}

impl Plugins {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let header = ["NAME", "VERSION", "PERMISSIONS AND EVENTS", "STATE"];
        let switch = async |plugin: &str, is_on| {
            output::done(
                client.update_plugin(plugin, &UpdatePlugin { is_enabled: Some(is_on), ..<_>::default() }).await?,
            )
        };
        match self {
            Self::Ls => {
                output::list(client.plugins().await?, "No plugins yet. See `berth plugin catalog`.", header, row)
            }
            Self::Catalog => {
                let header = ["NAME", "VERSION", "INSTALLED", "RATING", "PERMISSIONS AND EVENTS", "DESCRIPTION"];
                output::list(
                    client.plugin_catalog().await?,
                    "No source has plugins. See `berth catalog sources`.",
                    header,
                    |it| {
                        let (rating, rights) =
                            (it.rating.map(|rating| format!("{rating:.1}")).unwrap_or_default(), rights(&it.manifest));
                        let PluginManifest { name, version, description, .. } = it.manifest;
                        [
                            name,
                            version,
                            it.installed_version.unwrap_or_default(),
                            rating,
                            rights,
                            description.unwrap_or_default(),
                        ]
                    },
                )
            }
            Self::Show { plugin } => output::show(client.plugin(&plugin).await?, |it| {
                let value = |name: &String| it.settings.get(name);
                let settings = it.manifest.settings.iter().map(|setting| {
                    let shown = value(&setting.name).or(setting.default.as_ref()).map(ToString::to_string);
                    [format!("setting {}", setting.name), shown.unwrap_or_default()]
                });
                let facts = header.map(str::to_lowercase).into_iter().zip(row(it.clone())).map(Into::into);
                let store = it.store.iter().map(|(key, value)| [format!("store {key}"), value.to_string()]);
                let log = it.log.lines().map(|line| ["log".into(), line.into()]);
                output::table(["id", it.id.as_str()], facts.chain(settings).chain(store).chain(log).collect())
            }),
            Self::Install { plugin, sha256, settings } => {
                let source = match plugin.ends_with(".toml") {
                    true => from_files(plugin.as_ref())?,
                    false => InstallPlugin { entry: Some(plugin), ..<_>::default() },
                };
                let installed =
                    client.install_plugin(&InstallPlugin { sha256, settings: settings.given(), ..source }).await?;
                output::show(installed, |it| output::table(header, vec![row(it)]))
            }
            Self::Set { plugin, settings, required } => {
                let settings =
                    Some(client.plugin(&plugin).await?.settings.into_iter().chain(settings.values()).collect());
                output::done(
                    client
                        .update_plugin(&plugin, &UpdatePlugin { settings, is_required: required, is_enabled: None })
                        .await?,
                )
            }
            Self::Enable { plugin } => switch(&plugin, true).await,
            Self::Disable { plugin } => switch(&plugin, false).await,
            Self::Rm { plugins } => for_each(&plugins, async |plugin| client.remove_plugin(plugin).await).await,
        }
    }
}
