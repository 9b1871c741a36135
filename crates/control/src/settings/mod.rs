//! What an administrator can change while the server runs.

mod change;
mod registry;
mod rules;

use std::collections::BTreeMap;
use std::sync::Arc;

use berth_protocol::Fault;
use berth_protocol::api::{Page, Setting, SettingCategory, SettingKind};
pub(crate) use registry::*;
pub(crate) use rules::Rule;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::Result;
use crate::store::{Db, from_row, sql};

/// By key.
pub(crate) type Values = BTreeMap<String, Value>;

/// What a setting can hold.
pub(crate) trait SettingValue: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> SettingValue for T {}

/// One setting.
pub(crate) struct Key<T> {
    pub key: &'static str,
    category: SettingCategory,
    title: &'static str,
    description: &'static str,
    kind: SettingKind,
    default: fn() -> T,
    rule: fn() -> Box<dyn Rule<T>>,
}

/// A setting of any type.
trait Entry: Sync {
    fn key(&self) -> &'static str;
    fn describe(&self, settings: &Settings) -> Setting;
    /// The value in its stored form, if it is valid.
    fn check(&self, value: &Value) -> Result<Value>;
}

impl<T: SettingValue> Entry for Key<T> {
    fn key(&self) -> &'static str {
        self.key
    }

    fn describe(&self, settings: &Settings) -> Setting {
        Setting {
            key: self.key.into(),
            category: self.category,
            title: self.title.into(),
            description: self.description.into(),
            kind: self.kind,
            value: json!(settings.get(self)),
            default: json!((self.default)()),
            choices: (self.rule)().choices().iter().map(ToString::to_string).collect(),
            rule: (self.rule)().describe(&|value| self.kind.show(&json!(value))),
            is_locked: settings.locked.contains_key(self.key),
        }
    }

    fn check(&self, value: &Value) -> Result<Value> {
        let value = T::deserialize(value).map_err(|error| Fault::invalid(format!("`{}`: {error}.", self.key)))?;
        (self.rule)().check(self.key, &value).map(|()| json!(value))
    }
}

fn entry(key: &str) -> Result<&'static dyn Entry> {
    let found = REGISTRY.iter().find(|entry| entry.key() == key);
    found.copied().ok_or_else(|| Fault::invalid(format!("There is no setting {key:.100?}.")))
}

/// Those that the operator has fixed.
pub struct LockedSettings(pub(crate) Values);

impl LockedSettings {
    /// Takes lines of `KEY=VALUE`. A list has one for each of its entries.
    pub fn parse(lines: &[String]) -> Result<Self> {
        let (mut texts, none) = (BTreeMap::<&str, Vec<&str>>::new(), Settings::default());
        for line in lines {
            let (key, text) = line.split_once('=').ok_or_else(|| Fault::invalid("Write a setting as KEY=VALUE."))?;
            texts.entry(key.trim()).or_default().push(text);
        }
        let read = |(key, texts): (&str, Vec<&str>)| {
            let value = entry(key)?.describe(&none).kind.read(&texts.join("\n"));
            Ok((key.into(), entry(key)?.check(&value.map_err(|hint| Fault::invalid(format!("`{key}`: {hint}.")))?)?))
        };
        texts.into_iter().map(read).collect::<Result<_>>().map(Self)
    }
}

/// The values that differ from their defaults.
#[derive(Default)]
pub(crate) struct Settings {
    stored: Values,
    locked: Arc<Values>,
}

struct Stored {
    key: String,
    value: Value,
}

from_row!(Stored: key; json value);

impl Settings {
    pub fn get<T: SettingValue>(&self, key: &Key<T>) -> T {
        let value = self.locked.get(key.key).or(self.stored.get(key.key));
        value.and_then(|value| T::deserialize(value).ok()).unwrap_or_else(key.default)
    }

    fn page(&self) -> Page<Setting> {
        Page::whole(REGISTRY.iter().map(|entry| entry.describe(self)).collect())
    }
}

impl Db<'_> {
    pub async fn settings(&mut self) -> Result<Settings> {
        let stored = self.all(sql!("SELECT key, value FROM settings JOIN platform USING (organization_id)")).await?;
        let stored = stored.into_iter().map(|Stored { key, value }| (key, value)).collect();
        Ok(Settings { stored, locked: self.store.locked_settings.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MARK: &str = "<!-- From here on, UPDATE_DOCS=1 cargo test -p berth-control reference writes this page. -->\n";

    #[test]
    fn the_reference_page_is_the_registry() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/settings.md");
        let page = std::fs::read_to_string(path).unwrap();
        let mut wanted = page.split_inclusive(MARK).next().unwrap().to_owned();
        for alike in Settings::default().page().items.chunk_by(|one, next| one.category == next.category) {
            wanted +=
                &format!("\n## {:?}\n\n| Key | Default | Takes | Meaning |\n|---|---|---|---|\n", alike[0].category);
            for Setting { key, kind, default, rule, description, .. } in alike {
                assert_eq!(entry(key).unwrap().check(default).as_ref(), Ok(default), "{key}");
                let description = description.replace('<', "\\<").replace('*', "\\*");
                wanted += &format!("| `{key}` | {} | {rule} | {description} |\n", kind.show(default));
            }
        }
        if std::env::var_os("UPDATE_DOCS").is_some() {
            return std::fs::write(path, wanted).unwrap();
        }
        assert!(page == wanted, "docs/settings.md is stale: {MARK}");
    }
}
