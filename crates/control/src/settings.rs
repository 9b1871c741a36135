//! The typed registry of what an administrator can change while the server runs.

use std::collections::BTreeMap;
use std::fmt::Display;

use berth_protocol::api::{Page, Setting, SettingKind};
use berth_protocol::{Cpu, Fault, Memory};
use berth_runtime::network::parse_range;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::Kind;
use crate::store::{Db, Json, from_row, sql};
use crate::{Actor, Control, Result};

const DAY: u64 = 24 * 3600;
/// What any machine's size and lifetime must lie within, whatever the limits.
pub(crate) const CPU_RANGE: (Cpu, Cpu) = (Cpu { millis: 10 }, Cpu { millis: 1_024_000 });
pub(crate) const MEMORY_RANGE: (Memory, Memory) = (Memory::mebibytes(16), Memory::mebibytes(16 << 20));
pub(crate) const TTL_RANGE: (u64, u64) = (1, 3650 * DAY);
pub(crate) const DISK_RANGE: (Memory, Memory) = (Memory::mebibytes(1), Memory::mebibytes(1 << 30));
pub(crate) const PROCESS_RANGE: (u64, u64) = (16, 1 << 20);
pub(crate) const IDLE_RANGE: (u64, u64) = (0, TTL_RANGE.1);
pub(crate) const WAIT_RANGE: (u64, u64) = (0, 60);
const RATE_RANGE: (u64, u64) = (0, 1_000_000_000);
pub(crate) const LEAST_RECENTLY_USED: &str = "least_recently_used";
const MAX_LINES: usize = 256;
const MAX_LINE_BYTES: usize = 512;

/// Declares each setting once: as a constant for the code, and as an entry of the registry.
macro_rules! registry {
    ($($name:ident: $type:ty = $key:literal, $kind:ident, $default:expr, $rule:expr, $title:literal, $description:literal;)*) => {
        $(pub(crate) const $name: Key<$type> = Key {
            key: $key, kind: SettingKind::$kind, default: || $default, check: |value| $rule.check($key, value),
            choices: || Rule::<$type>::choices(&$rule), title: $title, description: $description,
        };)*
        const REGISTRY: &[&dyn Entry] = &[$(&$name),*];
    };
}

registry! {
    DEFAULT_CPU: Cpu = "machines.default_cpu", Cpu, Cpu { millis: 2000 }, CPU_RANGE,
        "Default CPU", "The cores of a sandbox that asks for no amount.";
    DEFAULT_MEMORY: Memory = "machines.default_memory", Memory, Memory::mebibytes(2048), MEMORY_RANGE,
        "Default memory", "The memory of a sandbox that asks for no amount.";
    DEFAULT_DISK: Memory = "machines.default_disk", Memory, Memory::mebibytes(20 << 10), DISK_RANGE,
        "Default disk", "How much a sandbox may write if it asks for no amount.";
    DEFAULT_PROCESSES: u64 = "machines.default_processes", Number, 1024, PROCESS_RANGE,
        "Default processes", "The processes and threads of a sandbox that asks for no number.";
    REQUIRE_PROFILE: bool = "machines.require_profile", Flag, false, (false, true),
        "Require a profile", "Every new sandbox must name a profile.";
    SLEEP_AFTER_SECONDS: u64 = "machines.sleep_after_seconds", Seconds, 1800, IDLE_RANGE,
        "Sleep when idle", "How long a new sandbox may be idle before it is paused, unless it asks otherwise. 0 is never.";
    STOP_AFTER_SECONDS: u64 = "machines.stop_after_seconds", Seconds, 0, IDLE_RANGE,
        "Stop when idle", "How long a sandbox that may sleep can be idle before its processes are ended. 0 is never.";
    WARN_SECONDS: u64 = "machines.warn_seconds", Seconds, 300, TTL_RANGE,
        "Warning before the end", "How long before its lifetime ends a sandbox's users are told.";
    CATEGORY_SIZES: Vec<String> = "templates.category_sizes", List, Vec::new(), Lines(crate::templates::check_category_size),
        "Sizes by category", "Lines such as `ml: 4 16Gi 100Gi`: the CPU, memory and any disk of a category's templates that name none.";
    ALLOWED_IMAGES: Vec<String> = "images.allowed", List, Vec::new(), Lines(crate::images::check_pattern),
        "Allowed images", "Names such as host, ubuntu or registry.example.com/team/*. An empty list allows all.";
    KEEP_IMAGE_SECONDS: u64 = "images.keep_seconds", Seconds, 30 * DAY, IDLE_RANGE,
        "Keep unused images", "How long a pulled image stays after its last use. 0 is for ever.";
    PRIVATE_RANGES: Vec<String> = "network.private_ranges", List, Vec::new(), Lines(|line| parse_range(line).map(drop)),
        "Private ranges", "Addresses and ranges that sandboxes may reach although they are private or the server's own.";
    MEASURE_SECONDS: u64 = "storage.measure_seconds", Seconds, 60, (1, DAY),
        "Measure volumes", "How often the size of a volume is measured while a sandbox can write to it.";
    SERVER_READ_RATE: u64 = "rates.server_read", Number, 0, RATE_RANGE,
        "Reads on each server", "Units of 4,096 bytes a second, for all callers together. 0 is off.";
    SERVER_WRITE_RATE: u64 = "rates.server_write", Number, 0, RATE_RANGE,
        "Writes on each server", "Units of 1,024 bytes a second, for all callers together. 0 is off.";
    TOKEN_READ_RATE: u64 = "rates.token_read", Number, 0, RATE_RANGE,
        "Reads with each token", "Units of 4,096 bytes a second, on each server. 0 is off.";
    TOKEN_WRITE_RATE: u64 = "rates.token_write", Number, 0, RATE_RANGE,
        "Writes with each token", "Units of 1,024 bytes a second, on each server. 0 is off.";
    ADDRESS_RATE: u64 = "rates.address", Number, 0, RATE_RANGE,
        "Requests before login", "Requests a second from one address with no credential or a wrong one, on each server. 0 is off.";
    BURST_SECONDS: u64 = "rates.burst_seconds", Seconds, 10, (1, 3600),
        "Burst", "Each rate lets this long's worth through at once.";
    WAIT_SECONDS: u64 = "rates.wait_seconds", Seconds, 0, WAIT_RANGE,
        "Wait for a rate", "How long a request may be held back instead of refused, unless it says otherwise.";
    HEARTBEAT_SECONDS: u64 = "nodes.heartbeat_seconds", Seconds, 10, (1, 20),
        "Heartbeat", "How often agents are asked how they are. A link that misses three is dead.";
    FAILED_CHECKS: u64 = "nodes.unhealthy_after", Number, 3, (1, 100),
        "Unhealthy after", "How many health checks in a row a node must fail.";
    PASSED_CHECKS: u64 = "nodes.healthy_after", Number, 2, (1, 100),
        "Healthy after", "How many health checks in a row an unhealthy node must pass.";
    STUCK_SECONDS: u64 = "nodes.retry_after_seconds", Seconds, 300, (1, DAY),
        "Retry a stuck sandbox", "How long a node may take over a sandbox before it is asked again.";
    GONE_SECONDS: u64 = "nodes.settle_after_seconds", Seconds, 600, (1, DAY),
        "Give up on a node", "How long a node may be gone before its sandboxes count as offline. Their files stay.";
    PLACEMENT_POLICY: String = "placement.policy", Choice, "fog_first".into(),
        OneOf(&["fog_first", "least_loaded", "round_robin", "most_free", "nearest_region", "weighted"]),
        "Placement policy", "How the nodes that could take a sandbox are ranked, unless it asks otherwise.";
    STICKY: bool = "placement.sticky", Flag, false, (false, true),
        "Sticky placement", "Prefers the node of a user's latest sandbox.";
    MIN_FREE_PERCENT: u64 = "placement.min_free_percent", Number, 10, (0, 99),
        "Least free share", "A node with this many percent of its memory or capacity free, or fewer, is passed over.";
    LOGIN_SECONDS: u64 = "security.login_seconds", Seconds, 30 * DAY, (60, 365 * DAY),
        "Length of a login", "How long a new login lasts before its user signs in again.";
    IDLE_LOGIN_SECONDS: u64 = "security.idle_login_seconds", Seconds, 0, Never((60, 365 * DAY)),
        "End idle logins", "How long a login may go without a request or a key. 0 is for ever.";
    MAX_LOGINS: u64 = "security.max_logins", Number, 5, (1, 1000),
        "Logins for each user", "A sign-in past this number ends another of the user's logins.";
    LOGIN_TO_END: String = "security.login_to_end", Choice, "oldest".into(), OneOf(&["oldest", LEAST_RECENTLY_USED]),
        "Login that gives way", "Which login ends when a user has too many.";
    SINGLE_LOGIN: bool = "security.single_login", Flag, false, (false, true),
        "One login at a time", "A sign-in ends all of the user's other logins.";
    KEEP_LOGIN_SECONDS: u64 = "security.keep_ended_seconds", Seconds, 7 * DAY, (DAY, 365 * DAY),
        "Keep ended logins", "How long an ended login, or an expired token, is still listed.";
    STEP_UP_SECONDS: u64 = "security.step_up_seconds", Seconds, 600, (10, DAY),
        "Second factor counts for", "How long a second factor satisfies machines that ask for it, and changes to factors.";
    EMAIL_LOGIN: bool = "security.email_login", Flag, true, (false, true),
        "Sign in by email", "Lets people sign in with a link or code, if the server can send email.";
    KEEP_RECORDING_SECONDS: u64 = "recordings.keep_seconds", Seconds, 0, IDLE_RANGE,
        "Keep recordings", "How long a recording that ends from now on is kept, unless its policy says. 0 is for ever.";
    ENCRYPT_RECORDINGS: bool = "recordings.encrypt", Flag, false, (false, true),
        "Encrypt recordings", "Stores new recordings under a key of their own, which the server's secret key seals.";
    SECRET_PATTERNS: Vec<String> = "recordings.secret_patterns", List, Vec::new(), Patterns,
        "Secrets' patterns", "Regular expressions for what is masked in recordings. With a group (?<secret>…), only that is.";
    KEEP_EVENT_SECONDS: u64 = "audit.keep_seconds", Seconds, 400 * DAY, Never((DAY, 36_500 * DAY)),
        "Keep the audit log", "How long events are kept. 0 is for ever.";
}

/// What a setting can hold.
pub(crate) trait SettingValue: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> SettingValue for T {}

/// Which values are possible.
pub(crate) trait Rule<T> {
    fn check(&self, field: &str, value: &T) -> Result<()>;

    fn choices(&self) -> &'static [&'static str] {
        &[]
    }
}

/// A range, or zero for never.
struct Never((u64, u64));

impl Rule<u64> for Never {
    fn check(&self, field: &str, value: &u64) -> Result<()> {
        if *value == 0 { Ok(()) } else { self.0.check(field, value) }
    }
}

struct OneOf(&'static [&'static str]);

impl Rule<String> for OneOf {
    fn check(&self, field: &str, value: &String) -> Result<()> {
        let unknown = || Fault::invalid(format!("`{field}` must be one of {}.", self.0.join(", ")));
        self.0.contains(&value.as_str()).then_some(()).ok_or_else(unknown)
    }

    fn choices(&self) -> &'static [&'static str] {
        self.0
    }
}

impl<T: Copy + PartialOrd + Display> Rule<T> for (T, T) {
    fn check(&self, field: &str, value: &T) -> Result<()> {
        Fault::check_range(field, *value, self.0, self.1)
    }
}

/// A list, with the check for each of its lines.
struct Lines(fn(&str) -> Result<()>);

impl Rule<Vec<String>> for Lines {
    fn check(&self, field: &str, lines: &Vec<String>) -> Result<()> {
        if lines.len() > MAX_LINES || lines.iter().any(|line| line.len() > MAX_LINE_BYTES) {
            return Err(Fault::invalid(format!("`{field}` has at most {MAX_LINES} lines of {MAX_LINE_BYTES} bytes.")));
        }
        lines.iter().try_for_each(|line| self.0(line))
    }
}

/// Regular expressions, which must also fit in memory together.
struct Patterns;

impl Rule<Vec<String>> for Patterns {
    fn check(&self, field: &str, lines: &Vec<String>) -> Result<()> {
        Lines(|_| Ok(())).check(field, lines).and_then(|()| berth_recording::Shapes::new(lines).map(drop))
    }
}

/// One setting.
pub(crate) struct Key<T> {
    pub key: &'static str,
    title: &'static str,
    description: &'static str,
    kind: SettingKind,
    default: fn() -> T,
    check: fn(&T) -> Result<()>,
    choices: fn() -> &'static [&'static str],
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
            default: json!((self.default)()),
            choices: (self.choices)().iter().map(ToString::to_string).collect(),
        }
    }

    fn check(&self, value: Value) -> Result<Value> {
        let value: T =
            serde_json::from_value(value).map_err(|error| Fault::invalid(format!("`{}`: {error}.", self.key)))?;
        (self.check)(&value).map(|()| json!(value))
    }
}

/// The values that differ from their defaults.
pub(crate) struct Settings(Vec<Stored>);

struct Stored {
    key: String,
    value: Value,
}

from_row!(Stored: key; json value);

impl Settings {
    pub fn get<T: SettingValue>(&self, key: &Key<T>) -> T {
        let stored = self.0.iter().find(|stored| stored.key == key.key);
        stored.and_then(|stored| T::deserialize(&stored.value).ok()).unwrap_or_else(key.default)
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
        authorize_here(actor, Permission::SettingRead)?;
        Ok(self.store.read(actor).settings().await?.page())
    }

    /// Changes all of these or none. A null restores the default.
    pub async fn update_settings(&self, actor: &Actor, changes: BTreeMap<String, Value>) -> Result<Page<Setting>> {
        authorize_here(actor, Permission::SettingUpdate)?;
        let mut db = self.store.write(actor).await?;
        let values = |settings: &Settings| -> BTreeMap<String, Value> {
            let named = settings.page().items.into_iter().filter(|setting| changes.contains_key(&setting.key));
            named.map(|setting| (setting.key, setting.value)).collect()
        };
        let before = values(&db.settings().await?);
        for (key, value) in &changes {
            let entry = REGISTRY.iter().find(|entry| entry.key() == key);
            let entry = entry.ok_or_else(|| Fault::invalid(format!("There is no setting {key:?}.")))?;
            db.run(match value {
                Value::Null => sql!("DELETE FROM settings WHERE organization_id = $1 AND key = $2", self.organization_id, key),
                value => sql!(
                    "INSERT INTO settings VALUES ($1, $2, $3) ON CONFLICT (organization_id, key) DO UPDATE SET value = $3",
                    self.organization_id,
                    key,
                    Json(entry.check(value.clone())?),
                ),
            })
            .await?;
        }
        // The others apply to what is made afterwards.
        for (key, job) in [(PRIVATE_RANGES.key, Kind::ConvergeMachine), (STOP_AFTER_SECONDS.key, Kind::IdleMachine)] {
            if changes.contains_key(key) {
                db.enqueue_for_live_machines(job).await?;
            }
        }
        let settings = db.settings().await?;
        db.emit("settings.changed", Ownership::shared(&self.platform_id), &self.platform_id, &values(&settings));
        db.was(&before);
        db.commit().await?;
        self.rates.follow(&settings);
        Ok(settings.page())
    }
}
