//! Durations and sizes, as people type and read them.

use std::time::Duration;

pub use berth_protocol::parse_seconds as seconds;
use berth_protocol::{TIME_UNITS, Time};
use serde_json::Value;

pub fn roughly(duration: Duration) -> String {
    let (unit, size) = TIME_UNITS.into_iter().find(|(_, size)| duration.as_secs() >= *size).unwrap_or(("s", 1));
    format!("{}{unit}", duration.as_secs() / size)
}

pub fn age(time: Time) -> String {
    roughly(Time::now().since(time))
}

pub fn until(time: Option<Time>) -> String {
    match time {
        Some(time) if time > Time::now() => format!("in {}", roughly(time.since(Time::now()))),
        Some(time) => format!("{} ago", age(time)),
        None => "never".into(),
    }
}

pub fn bytes(count: u64) -> String {
    indicatif::HumanBytes(count).to_string()
}

/// Reads one of an API type's names, such as a level.
pub fn named<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, serde_json::Error> {
    serde_json::from_value(text.trim().into())
}

pub fn name_of(value: impl serde::Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().into()
}

/// A value of any type, without JSON's quotes and brackets.
pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => Vec::from_iter(items.iter().map(plain)).join(","),
        Value::Object(_) => Vec::from_iter(fields(value).map(|field| field.join("="))).join(","),
        other => other.to_string(),
    }
}

/// An object's fields, as rows.
pub fn fields<T: serde::Serialize>(object: T) -> std::vec::IntoIter<[String; 2]> {
    let object = serde_json::json!(object);
    Vec::from_iter(object.as_object().into_iter().flatten().map(|(name, value)| [name.clone(), plain(value)]))
        .into_iter()
}

/// For lists in which nothing means no restriction.
pub fn or_all(items: &[String]) -> String {
    if items.is_empty() { "all".into() } else { items.join(",") }
}

/// Reads an RFC 3339 time, or how long ago.
pub fn moment(text: &str) -> Result<Time, &'static str> {
    let ago = |_| seconds(text).map(|seconds| Time::now() - Duration::from_secs(seconds));
    named(text).or_else(ago).map_err(|_| "write it like 2h, 7d or 2030-01-31T12:00:00Z")
}

/// A place in a recording, like 1:05 or 2:00:07.
pub fn clock(milliseconds: u64) -> String {
    match (milliseconds / 3_600_000, milliseconds / 60_000 % 60, milliseconds / 1000 % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

/// Reads what `clock` writes, or plain seconds, as milliseconds.
pub fn read_clock(text: &str) -> Result<u64, &'static str> {
    let seconds =
        text.trim().split(':').try_fold(0_u64, |sum, part| sum.checked_mul(60)?.checked_add(part.parse().ok()?));
    seconds.and_then(|seconds| seconds.checked_mul(1000)).ok_or("write it like 65, 1:05 or 2:00:07")
}
