//! The typed registry of what an administrator can change while the server runs.

use std::collections::BTreeMap;
use std::fmt::Display;

use berth_protocol::api::{Page, Setting, SettingKind};
use berth_protocol::{Cpu, Fault, Memory};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::access::{Action, Object, Organization, authorize};
use crate::store::{Db, FromRow, Json, Row, sql};
use crate::{Actor, Control, Result};

const DAY: u64 = 24 * 3600;
/// What any machine's size and lifetime must lie within, whatever the limits.
pub(crate) const CPU_RANGE: (Cpu, Cpu) = (Cpu { millis: 10 }, Cpu { millis: 1_024_000 });
pub(crate) const MEMORY_RANGE: (Memory, Memory) = (Memory::mebibytes(16), Memory::mebibytes(16 << 20));
pub(crate) const TTL_RANGE: (u64, u64) = (1, 3650 * DAY);

/// Declares each setting once: as a constant for the code, and as an entry of the registry.
macro_rules! registry {
    ($($name:ident: $type:ty = $key:literal, $kind:ident, $default:expr, $range:expr, $title:literal, $description:literal;)*) => {
        $(pub(crate) const $name: Key<$type> = Key {
            key: $key, kind: SettingKind::$kind, default: $default, range: $range, title: $title, description: $description,
        };)*
        const REGISTRY: &[&dyn Entry] = &[$(&$name),*];
    };
}

registry! {
    DEFAULT_CPU: Cpu = "machines.default_cpu", Cpu, Cpu { millis: 2000 }, CPU_RANGE,
        "Default CPU", "The cores of a sandbox that asks for no amount.";
    DEFAULT_MEMORY: Memory = "machines.default_memory", Memory, Memory::mebibytes(2048), MEMORY_RANGE,
        "Default memory", "The memory of a sandbox that asks for no amount.";
    MAX_PROCESSES: u64 = "machines.max_processes", Number, 1024, (16, 1 << 20),
        "Processes", "How many processes and threads a new sandbox may have.";
    MAX_RUNNING_MACHINES: u64 = "limits.max_running_machines", Number, 1000, (0, 1 << 20),
        "Running machines", "How many machines each user may have running or starting.";
    MAX_CPU: Cpu = "limits.max_cpu", Cpu, Cpu { millis: 64_000 }, CPU_RANGE,
        "CPU for one machine", "The most cores that a sandbox may ask for.";
    MAX_MEMORY: Memory = "limits.max_memory", Memory, Memory::mebibytes(256 << 10), MEMORY_RANGE,
        "Memory for one machine", "The most memory that a sandbox may ask for.";
    MAX_TTL_SECONDS: u64 = "limits.max_ttl_seconds", Seconds, 365 * DAY, TTL_RANGE,
        "Longest lifetime", "The longest lifetime that a sandbox may ask for. One that asks for none stays until deleted.";
    LOGIN_SECONDS: u64 = "security.login_seconds", Seconds, 30 * DAY, (60, 365 * DAY),
        "Length of a login", "How long a new login lasts before its user signs in again.";
}

/// What a setting can hold.
pub(crate) trait SettingValue: Copy + PartialOrd + Display + Serialize + DeserializeOwned + Sync {}
impl<T: Copy + PartialOrd + Display + Serialize + DeserializeOwned + Sync> SettingValue for T {}

/// One setting.
pub(crate) struct Key<T> {
    pub key: &'static str,
    pub title: &'static str,
    description: &'static str,
    kind: SettingKind,
    default: T,
    range: (T, T),
}

/// A setting of any type.
trait Entry: Sync {
    fn key(&self) -> &'static str;
    fn describe(&self, settings: &Settings) -> Setting;
    /// The value in its stored form, if it is valid.
    fn check(&self, value: Value) -> Result<Value>;
}

impl<T: SettingValue> Entry for Key<T> {
    fn key(&self) -> &'static str {
        self.key
    }

    fn describe(&self, settings: &Settings) -> Setting {
        Setting {
            key: self.key.into(),
            title: self.title.into(),
            description: self.description.into(),
            kind: self.kind,
            value: json!(settings.get(self)),
            default: json!(self.default),
        }
    }

    fn check(&self, value: Value) -> Result<Value> {
        let value: T =
            serde_json::from_value(value).map_err(|error| Fault::invalid(format!("`{}`: {error}.", self.key)))?;
        Fault::check_range(self.key, value, self.range.0, self.range.1).map(|()| json!(value))
    }
}

/// The values that differ from their defaults.
pub(crate) struct Settings(Vec<Stored>);

struct Stored {
    key: String,
    value: Value,
}

impl FromRow for Stored {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { key: row.get("key")?, value: row.get::<Json<_>>("value")?.0 })
    }
}

impl Settings {
    pub fn get<T: SettingValue>(&self, key: &Key<T>) -> T {
        let stored = self.0.iter().find(|stored| stored.key == key.key);
        stored.and_then(|stored| T::deserialize(&stored.value).ok()).unwrap_or(key.default)
    }

    fn page(&self) -> Page<Setting> {
        Page::whole(REGISTRY.iter().map(|entry| entry.describe(self)).collect())
    }
}

impl Db<'_> {
    pub async fn settings(&mut self) -> Result<Settings> {
        self.all(sql!("SELECT key, value FROM settings JOIN platform USING (organization_id)")).await.map(Settings)
    }
}

impl Control {
    pub async fn list_settings(&self, actor: &Actor) -> Result<Page<Setting>> {
        authorize(actor, Action::SettingRead, Some(Organization(&self.organization_id)))?;
        Ok(self.store.read(actor).settings().await?.page())
    }

    /// Changes all of these or none. A null restores the default.
    pub async fn update_settings(&self, actor: &Actor, changes: BTreeMap<String, Value>) -> Result<Page<Setting>> {
        let platform = authorize(actor, Action::SettingUpdate, Some(Organization(&self.organization_id)))?;
        let mut db = self.store.write(actor).await?;
        for (key, value) in &changes {
            let entry = REGISTRY.iter().find(|entry| entry.key() == key);
            let entry = entry.ok_or_else(|| Fault::invalid(format!("There is no setting {key:?}.")))?;
            db.run(match value {
                Value::Null => sql!("DELETE FROM settings WHERE organization_id = $1 AND key = $2", platform.0, key),
                value => sql!(
                    "INSERT INTO settings VALUES ($1, $2, $3) ON CONFLICT (organization_id, key) DO UPDATE SET value = $3",
                    platform.0,
                    key,
                    Json(entry.check(value.clone())?),
                ),
            })
            .await?;
        }
        db.emit("settings.changed", platform.ownership(), platform.0, &changes);
        let settings = db.settings().await?;
        db.commit().await.map(|()| settings.page())
    }
}
