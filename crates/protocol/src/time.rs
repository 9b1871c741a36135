//! Instants: milliseconds in storage, RFC 3339 on the wire.

use std::fmt;
use std::ops::{Add, Sub};
use std::time::{Duration, SystemTime};

use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::ToSchema;

const DAY_MILLISECONDS: i64 = 86_400_000;
/// From the largest down.
pub const TIME_UNITS: [(&str, u64); 4] = [("d", 86400), ("h", 3600), ("m", 60), ("s", 1)];

/// Reads a number of seconds, a number with one unit, or `never` as zero.
pub fn parse_seconds(text: &str) -> Result<u64, &'static str> {
    let text = if text.trim() == "never" { "0" } else { text.trim() };
    let with_unit = TIME_UNITS.iter().find_map(|(unit, size)| Some((text.strip_suffix(unit)?, *size)));
    let (number, size) = with_unit.unwrap_or((text, 1));
    let number = number.trim().parse::<u64>().ok();
    number.and_then(|number| number.checked_mul(size)).ok_or("write it like 90s, 30m, 2h or 7d")
}

/// An RFC 3339 time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub struct Time(pub i64);

impl Time {
    /// When what has no end expires.
    pub const NEVER: Self = Self(i64::MAX);

    pub fn now() -> Self {
        Self(Timestamp::now().as_millisecond())
    }

    /// A file's time may be anything, and RFC 3339 has only the years 0 to 9999.
    pub fn from_file(seconds: i64, nanoseconds: i64) -> Self {
        Self(seconds.clamp(-62_000_000_000, 253_000_000_000) * 1000 + nanoseconds / 1_000_000)
    }

    /// The start of its day, in UTC.
    pub fn day(self) -> Self {
        Self(self.0 - self.0.rem_euclid(DAY_MILLISECONDS))
    }

    /// The start of its month, in UTC.
    pub fn month(self) -> Self {
        let days = Timestamp::from_millisecond(self.0).map_or(1, |time| Offset::UTC.to_datetime(time).day());
        Self(self.day().0 - i64::from(days - 1) * DAY_MILLISECONDS)
    }

    /// The same day of a later month, or that month's last.
    pub fn plus_months(self, months: i64) -> Self {
        let later = |time| {
            Offset::UTC.to_timestamp(Offset::UTC.to_datetime(time).checked_add(Span::new().try_months(months)?)?)
        };
        Timestamp::from_millisecond(self.0).and_then(later).map_or(Self::NEVER, |later| Self(later.as_millisecond()))
    }

    /// How long after `earlier` this is; zero if it is not.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0).max(0).cast_unsigned())
    }
}

impl From<Time> for SystemTime {
    fn from(time: Time) -> Self {
        let distance = Duration::from_millis(time.0.unsigned_abs());
        if time.0 < 0 { Self::UNIX_EPOCH - distance } else { Self::UNIX_EPOCH + distance }
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_millis().try_into().unwrap_or(i64::MAX)))
    }
}

impl Sub<Duration> for Time {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(duration.as_millis().try_into().unwrap_or(i64::MAX)))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", Timestamp::from_millisecond(self.0).unwrap_or(Timestamp::MAX))
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let timestamp: Timestamp = String::deserialize(deserializer)?.parse().map_err(de::Error::custom)?;
        Ok(Self(timestamp.as_millisecond()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_and_months_follow_the_calendar() {
        let time: Time = serde_json::from_value("2032-01-31T23:30:00Z".into()).unwrap();
        let found = [time.day(), time.month(), time.plus_months(1), time.plus_months(2), time.plus_months(13)];
        let expected =
            ["2032-01-31T00:00", "2032-01-01T00:00", "2032-02-29T23:30", "2032-03-31T23:30", "2033-02-28T23:30"];
        assert_eq!(found.map(|time| format!("{:.16}", time.to_string())), expected);
    }
}
