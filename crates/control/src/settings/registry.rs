//! Every setting, declared once. The form, the checks and the reference page all come from here.

use berth_protocol::api::{SettingCategory, SettingKind};
use berth_protocol::{Cpu, Memory};
use berth_runtime::network::parse_range;

use super::rules::{Any, Characters, Lines, Never, OneOf, Patterns, Rule};
use super::{Entry, Key};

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

fn boxed<T>(rule: impl Rule<T> + 'static) -> Box<dyn Rule<T>> {
    Box::new(rule)
}

/// Makes each a constant for the code, and an entry of the registry.
macro_rules! registry {
    ($($category:ident {
        $($name:ident: $type:ty = $key:literal, $kind:ident, $default:expr, $rule:expr, $title:literal, $description:literal;)*
    })*) => {
        $($(pub(crate) const $name: Key<$type> = Key {
            key: $key, category: SettingCategory::$category, kind: SettingKind::$kind, default: || $default,
            rule: || boxed::<$type>($rule), title: $title, description: $description,
        };)*)*
        pub(super) const REGISTRY: &[&dyn Entry] = &[$($(&$name,)*)*];
    };
}

registry! {
    Machines {
        REQUIRE_PROFILE: bool = "machines.require_profile", Flag, false, Any,
            "Require a profile", "Every new sandbox must name a profile.";
        SLEEP_AFTER_SECONDS: u64 = "machines.sleep_after_seconds", Seconds, 1800, IDLE_RANGE,
            "Sleep when idle", "How long a new sandbox may be idle before it is paused, unless it asks otherwise. 0 is never.";
        STOP_AFTER_SECONDS: u64 = "machines.stop_after_seconds", Seconds, 0, IDLE_RANGE,
            "Stop when idle", "How long a sandbox that may sleep can be idle before its processes are ended. 0 is never.";
        WARN_SECONDS: u64 = "machines.warn_seconds", Seconds, 300, TTL_RANGE,
            "Warning before the end", "How long before it sleeps, or its lifetime ends, a sandbox's users are told.";
        ALLOWED_IMAGES: Vec<String> = "images.allowed", List, Vec::new(), Lines(crate::images::check_pattern),
            "Allowed images", "Names such as host, ubuntu or registry.example.com/team/*. An empty list allows all.";
        PLACEMENT_POLICY: String = "placement.policy", Choice, "fog_first".into(),
            OneOf(&["fog_first", "least_loaded", "round_robin", "most_free", "nearest_region", "weighted"]),
            "Placement policy", "How the nodes that could take a sandbox are ranked, unless it asks otherwise.";
        STICKY: bool = "placement.sticky", Flag, false, Any,
            "Sticky placement", "Prefers the node of a user's latest sandbox.";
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
    }
    Resources {
        DEFAULT_CPU: Cpu = "machines.default_cpu", Cpu, Cpu { millis: 2000 }, CPU_RANGE,
            "Default CPU", "The cores of a sandbox that asks for no amount.";
        DEFAULT_MEMORY: Memory = "machines.default_memory", Memory, Memory::mebibytes(2048), MEMORY_RANGE,
            "Default memory", "The memory of a sandbox that asks for no amount.";
        DEFAULT_DISK: Memory = "machines.default_disk", Memory, Memory::mebibytes(20 << 10), DISK_RANGE,
            "Default disk", "How much a sandbox may write if it asks for no amount.";
        DEFAULT_PROCESSES: u64 = "machines.default_processes", Number, 1024, PROCESS_RANGE,
            "Default processes", "The processes and threads of a sandbox that asks for no number.";
        CATEGORY_SIZES: Vec<String> = "templates.category_sizes", List, Vec::new(), Lines(crate::templates::check_category_size),
            "Sizes by category", "Lines such as `ml: 4 16Gi 100Gi`: the CPU, memory and any disk of a category's templates that name none.";
        MIN_FREE_PERCENT: u64 = "placement.min_free_percent", Number, 10, (0, 99),
            "Least free share", "A node with this many percent of its memory or capacity free, or fewer, is passed over.";
        PLUGIN_FUEL: u64 = "plugins.fuel", Number, 100_000_000, (100_000, 10_000_000_000),
            "Fuel of a plugin", "About how many instructions one call may run.";
        PLUGIN_MEMORY: Memory = "plugins.memory", Memory, Memory::mebibytes(32), (Memory::mebibytes(1), Memory::mebibytes(1024)),
            "Memory of a plugin", "How much one call may use.";
    }
    Storage {
        KEEP_IMAGE_SECONDS: u64 = "images.keep_seconds", Seconds, 30 * DAY, IDLE_RANGE,
            "Keep unused images", "How long a pulled image stays after its last use. 0 is for ever.";
        MEASURE_SECONDS: u64 = "storage.measure_seconds", Seconds, 60, (1, DAY),
            "Measure volumes", "How often the size of a volume is measured while a sandbox can write to it.";
        KEEP_DELIVERY_SECONDS: u64 = "webhooks.keep_seconds", Seconds, 7 * DAY, (60, 365 * DAY),
            "Keep deliveries", "How long a webhook's log holds a delivery that has ended.";
        KEEP_NOTIFICATION_SECONDS: u64 = "notifications.keep_seconds", Seconds, 90 * DAY, (8 * DAY, 3650 * DAY),
            "Keep notifications", "How long a notification stays in an inbox.";
    }
    Ingress {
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
    }
    Features {
        EMAIL_LOGIN: bool = "security.email_login", Flag, true, Any,
            "Sign in by email", "Lets people sign in with a link or code, if the server can send email.";
        WEBHOOKS: bool = "features.webhooks", Flag, true, Any,
            "Webhooks", "While this is off, no webhook can be made and events are not sent.";
        RETRY_DELAYS: Vec<String> = "webhooks.retry_delays", List, ["30s", "2m", "10m", "1h", "6h", "1d"].map(Into::into).into(),
            Lines(|line| crate::webhooks::parse_delay(line).map(drop)),
            "Webhooks' retries", "The pauses, such as 30s or 1h, before each retry after the first, which comes after 5 s.";
        PLUGINS: bool = "features.plugins", Flag, true, Any,
            "Plugins", "While this is off, no plugin runs, and none can be installed.";
        OFFLINE_SECONDS: u64 = "notifications.offline_after_seconds", Seconds, 120, (1, DAY),
            "Tell of an offline computer", "How long a host or node must be gone before anyone is told.";
        ALERT_SECONDS: u64 = "alerts.check_seconds", Seconds, 30, (1, 3600),
            "Check alert rules", "How often their measures are taken.";
    }
    Security {
        PRIVATE_RANGES: Vec<String> = "network.private_ranges", List, Vec::new(), Lines(|line| parse_range(line).map(drop)),
            "Private ranges", "Addresses and ranges that sandboxes may reach although they are private or the server's own.";
        LOGIN_SECONDS: u64 = "security.login_seconds", Seconds, 30 * DAY, (60, 365 * DAY),
            "Length of a login", "How long a new login lasts before its user signs in again.";
        IDLE_LOGIN_SECONDS: u64 = "security.idle_login_seconds", Seconds, 0, Never((60, 365 * DAY)),
            "End idle logins", "How long a login may go without a request or a key. 0 is for ever.";
        MAX_LOGINS: u64 = "security.max_logins", Number, 5, (1, 1000),
            "Logins for each user", "A sign-in past this number ends another of the user's logins.";
        LOGIN_TO_END: String = "security.login_to_end", Choice, "oldest".into(), OneOf(&["oldest", LEAST_RECENTLY_USED]),
            "Login that gives way", "Which login ends when a user has too many.";
        SINGLE_LOGIN: bool = "security.single_login", Flag, false, Any,
            "One login at a time", "A sign-in ends all of the user's other logins.";
        KEEP_LOGIN_SECONDS: u64 = "security.keep_ended_seconds", Seconds, 7 * DAY, (DAY, 365 * DAY),
            "Keep ended logins", "How long an ended login, or an expired token, is still listed.";
        STEP_UP_SECONDS: u64 = "security.step_up_seconds", Seconds, 600, (10, DAY),
            "Second factor counts for", "How long a second factor satisfies machines that ask for it, and changes to factors.";
    }
    Compliance {
        KEEP_EVENT_SECONDS: u64 = "audit.keep_seconds", Seconds, 400 * DAY, Never((DAY, 36_500 * DAY)),
            "Keep the audit log", "How long events are kept. 0 is for ever.";
        KEEP_RECORDING_SECONDS: u64 = "recordings.keep_seconds", Seconds, 0, IDLE_RANGE,
            "Keep recordings", "How long a recording that ends from now on is kept, unless its policy says. 0 is for ever.";
        ENCRYPT_RECORDINGS: bool = "recordings.encrypt", Flag, false, Any,
            "Encrypt recordings", "Stores new recordings under a key of their own, which the server's secret key seals.";
        SECRET_PATTERNS: Vec<String> = "recordings.secret_patterns", List, Vec::new(), Patterns,
            "Secrets' patterns", "Regular expressions for what is masked in recordings. With a group (?<secret>…), only that is.";
        SIGN_IN_NOTICE: String = "compliance.sign_in_notice", Text, String::new(), Characters(2000),
            "Notice before signing in", "Text that the sign-in page shows, such as the terms of use.";
    }
}

/// A name, a title, and for how many seconds the audit log is kept. Each has room for leap days.
pub(super) const AUDIT_PRESETS: [(&str, &str, u64); 2] = [
    ("audit_one_year", "Keep the audit log for one year", 366 * DAY),
    ("audit_six_years", "Keep the audit log for six years", (6 * 365 + 2) * DAY),
];
