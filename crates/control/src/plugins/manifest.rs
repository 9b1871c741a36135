//! What a plugin declares, and its settings.

use std::collections::BTreeMap;

use berth_protocol::Fault;
use berth_protocol::api::{ParameterKind, ParameterValue, PluginManifest};
use serde_json::Value;

use crate::Result;
use crate::events::checked_types;
use crate::templates::file::{from_toml, locate, text_of};
use crate::templates::recipe::{check_parameters, parse_version, value_for};
use crate::text::{checked_text, is_key, line};

pub(super) type PluginSettings = BTreeMap<String, ParameterValue>;

pub(crate) fn is_manifest(path: &str) -> bool {
    path.ends_with(".plugin.toml")
}

pub(super) fn read(file: &[u8]) -> Result<PluginManifest> {
    let text = text_of(file)?;
    checked(from_toml(&text)?).map_err(|fault| locate(&text, fault))
}

fn checked(mut manifest: PluginManifest) -> Result<PluginManifest> {
    if !is_key(&manifest.name, "-_") {
        return Err(Fault::invalid("`name` must be 1 to 63 lower-case letters, digits, `-` and `_`."));
    }
    manifest.sha256 = manifest.sha256.trim().to_lowercase();
    if !hex::decode(&manifest.sha256).is_ok_and(|hash| hash.len() == 32) {
        return Err(Fault::invalid("`sha256` must be 64 hex digits, as `sha256sum` prints them."));
    }
    manifest.version = parse_version(&manifest.version)?.to_string();
    manifest.module = line("module", &manifest.module, 1, 2000)?;
    checked_text("description", &manifest.description, 2000)?;
    check_parameters("settings", &manifest.settings)?;
    if !manifest.events.is_empty() {
        manifest.events = checked_types("events", &manifest.events)?;
    }
    manifest.permissions.sort();
    manifest.permissions.dedup();
    Ok(manifest)
}

/// Each setting in its own type, with the defaults filled in.
pub(super) fn complete(manifest: &PluginManifest, given: &PluginSettings) -> Result<BTreeMap<String, Value>> {
    if let Some(name) = given.keys().find(|name| manifest.settings.iter().all(|setting| setting.name != **name)) {
        return Err(Fault::invalid(format!("The plugin has no setting {name:.100?}.")));
    }
    let mut values = BTreeMap::new();
    for setting in &manifest.settings {
        let lacking = || Fault::invalid(format!("The plugin needs a value for its setting {}.", setting.name));
        let text = value_for(setting, given.get(&setting.name).or(setting.default.as_ref()).ok_or_else(lacking)?)?;
        let value = match setting.kind {
            ParameterKind::Number | ParameterKind::Flag => {
                text.parse().unwrap_or_else(|_| text.parse::<f64>().ok().into())
            }
            _ => text.into(),
        };
        values.insert(setting.name.clone(), value);
    }
    Ok(values)
}
