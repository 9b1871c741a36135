//! Durations and sizes, as people type and read them.

use std::time::Duration;

use berth_protocol::Time;

/// From the largest down.
const TIME_UNITS: [(&str, u64); 4] = [("d", 86400), ("h", 3600), ("m", 60), ("s", 1)];

/// Reads a number of seconds, a number with one unit, or `never` as zero.
pub fn seconds(text: &str) -> Result<u64, &'static str> {
    let text = if text.trim() == "never" { "0" } else { text.trim() };
    let with_unit = TIME_UNITS.iter().find_map(|(unit, size)| Some((text.strip_suffix(unit)?, *size)));
    let (number, size) = with_unit.unwrap_or((text, 1));
    number
        .trim()
        .parse::<u64>()
        .ok()
        .and_then(|number| number.checked_mul(size))
        .ok_or("write it like 90s, 30m, 2h or 7d")
}

pub fn roughly(duration: Duration) -> String {
    let (unit, size) = TIME_UNITS.into_iter().find(|(_, size)| duration.as_secs() >= *size).unwrap_or(("s", 1));
    format!("{}{unit}", duration.as_secs() / size)
}

pub fn age(time: Time) -> String {
    roughly(Time::now().since(time))
}

pub fn until(time: Option<Time>) -> String {
    time.map_or("never".into(), |time| format!("in {}", roughly(time.since(Time::now()))))
}

pub fn bytes(count: u64) -> String {
    indicatif::HumanBytes(count).to_string()
}
