//! When a schedule runs. It reads nothing.

use std::time::Duration;

use berth_protocol::api::{Repeat, SaveSchedule};
use berth_protocol::{Fault, Time};
use croner::Cron;
use croner::parser::{CronParser, FixedTimeRule, Seconds, Year};
use jiff::civil::{self, Date};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use crate::Result;

const MAX_EXCEPTED_DAYS: usize = 1000;
const MAX_CRON_BYTES: usize = 200;
/// How many times two schedules may pass each other before they count as apart.
const OVERLAP_STEPS: usize = 400;
/// How long a run that nothing ends counts as lasting.
const SHORTEST_RUN: u64 = 60;

pub(crate) fn zone(name: &str) -> Result<TimeZone> {
    TimeZone::get(name.trim()).map_err(|_| {
        Fault::invalid(format!("`timezone` must be an IANA name such as Europe/Berlin, not {name:.100?}."))
    })
}

pub(crate) fn local_time(time: Time, zone: &TimeZone) -> Option<ZonedDateTime> {
    Timestamp::from_millisecond(time.0).ok().map(|instant| instant.to_zoned_datetime(zone.clone()))
}

fn date(field: &str, text: &str) -> Result<Date> {
    let date =
        text.trim().parse::<Date>().ok().filter(|date| text.trim().len() == 10 && (1970..3000).contains(&date.year()));
    date.ok_or_else(|| Fault::invalid(format!("`{field}` must be a date such as 2027-01-31, not {text:.50?}.")))
}

pub(super) struct Timing {
    pub repeat: Repeat,
    cron: Cron,
    zone: TimeZone,
    first: Option<Date>,
    last: Option<Date>,
    excepted: Vec<Date>,
    /// Of a monthly one.
    day: Option<i8>,
    pub length: Duration,
}

impl Timing {
    pub fn of(rules: &SaveSchedule) -> Result<Self> {
        let implied = [
            (rules.cron.is_some(), Repeat::Cron),
            (!rules.weekdays.is_empty(), Repeat::Weekly),
            (rules.day.is_some(), Repeat::Monthly),
        ];
        let repeat = rules.repeat.or(implied.iter().find(|(is_given, _)| *is_given).map(|(_, repeat)| *repeat));
        let repeat = repeat.unwrap_or(if rules.date.is_some() && rules.end_date.is_none() {
            Repeat::Once
        } else {
            Repeat::Daily
        });
        for ((is_given, owner), field) in implied.into_iter().zip(["cron", "weekdays", "day"]) {
            if is_given != (repeat == owner) {
                return Err(Fault::invalid(format!(
                    "`{field}` goes with `repeat` {}, which needs it.",
                    serde_json::json!(owner)
                )));
            }
        }
        Fault::check_range("except_dates", rules.except_dates.len(), 0, MAX_EXCEPTED_DAYS)?;
        Fault::check_range("day", rules.day.unwrap_or(1), 1, 31)?;
        Fault::check_range("weekdays", rules.weekdays.len(), 0, 7)?;
        let first = rules.date.as_deref().map(|text| date("date", text)).transpose()?;
        let mut last = rules.end_date.as_deref().map(|text| date("end_date", text)).transpose()?;
        let clock = || {
            let time = rules.time.as_deref().and_then(|text| civil::Time::strptime("%H:%M", text.trim()).ok());
            time.map(|time| format!("{} {}", time.minute(), time.hour()))
                .ok_or_else(|| Fault::invalid("`time` must be like 09:00."))
        };
        let pattern = match (repeat, first, rules.day) {
            (Repeat::Cron, ..) if rules.time.is_some() => {
                return Err(Fault::invalid("`time` does not go with `cron`."));
            }
            (Repeat::Cron, ..) => rules.cron.clone().unwrap_or_default(),
            (Repeat::Once, None, _) => return Err(Fault::invalid("`repeat` \"once\" needs a `date`.")),
            (Repeat::Once, Some(day), _) => format!("{} {} {} *", clock()?, last.insert(day).day(), day.month()),
            (Repeat::Weekly, ..) => format!(
                "{} * * {}",
                clock()?,
                Vec::from_iter(rules.weekdays.iter().map(|day| (*day as u8).to_string())).join(",")
            ),
            (Repeat::Monthly, _, Some(day)) => format!("{} {}-{day} * *", clock()?, day.min(28)),
            _ => format!("{} * * *", clock()?),
        };
        Fault::check_range("cron's bytes", pattern.len(), 1, MAX_CRON_BYTES)?;
        let parser = CronParser::builder()
            .seconds(Seconds::Disallowed)
            .year(Year::Disallowed)
            .fixed_time_rule(FixedTimeRule::NoWildcard)
            .build();
        Ok(Self {
            repeat,
            cron: parser
                .parse(pattern.trim())
                .map_err(|error| Fault::invalid(format!("`cron` takes five fields, such as `0 9 * * MON`: {error}")))?,
            zone: zone(rules.timezone.as_deref().unwrap_or("UTC"))?,
            first,
            last,
            excepted: rules.except_dates.iter().map(|text| date("except_dates", text)).collect::<Result<_>>()?,
            day: rules.day.map(|day| day as i8),
            length: Duration::from_secs(
                rules.stop_after_seconds.or(rules.delete_after_seconds).unwrap_or(SHORTEST_RUN),
            ),
        })
    }

    /// The first run that is later than this.
    pub fn after(&self, time: Time) -> Option<Time> {
        let start_of = |day: Date| day.to_zoned_datetime(self.zone.clone()).ok();
        let mut from = local_time(Time(time.0.div_euclid(1000) * 1000 + 1000), &self.zone)?;
        from = self.first.and_then(start_of).filter(|start| *start > from).unwrap_or(from);
        loop {
            let run = self
                .cron
                .find_next_occurrence(&from, true)
                .ok()
                .filter(|run| self.last.is_none_or(|last| run.date() <= last))?;
            if !self.excepted.contains(&run.date())
                && self.day.is_none_or(|day| run.day() == day.min(run.days_in_month()))
            {
                return Some(Time(run.timestamp().as_millisecond()));
            }
            from = start_of(run.date().tomorrow().ok()?)?;
        }
    }

    pub fn runs_after(&self, time: Time) -> impl Iterator<Item = Time> {
        std::iter::successors(self.after(time), |run| self.after(*run))
    }

    /// Whether a coming run of one begins while a run of the other lasts.
    pub fn overlaps(&self, other: &Self, mut from: Time) -> bool {
        for _ in 0..OVERLAP_STEPS {
            let Some(own) = self.after(from) else { break };
            let Some(others) = other.after(own - other.length) else { break };
            if others < own + self.length {
                return true;
            }
            from = others - self.length;
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn timing(mut rules: Value) -> Timing {
        rules["template"] = "x".into();
        Timing::of(&serde_json::from_value(rules).unwrap()).unwrap()
    }

    fn time(text: &str) -> Time {
        serde_json::from_value(format!("2027-{text}:00Z").into()).unwrap()
    }

    fn runs(rules: Value, from: &str, count: usize) -> String {
        Vec::from_iter(timing(rules).runs_after(time(from)).take(count).map(|run| run.to_string()[5..16].to_owned()))
            .join(" ")
    }

    #[test]
    fn over_both_clock_changes_an_interval_goes_on_and_a_daily_run_comes_once() {
        let (daily, often) = (
            json!({ "time": "02:30", "timezone": "Europe/Berlin" }),
            json!({ "cron": "*/5 * * * *", "timezone": "Europe/Berlin" }),
        );
        assert_eq!(runs(daily.clone(), "03-27T00:00", 3), "03-27T01:30 03-28T01:00 03-29T00:30");
        assert_eq!(runs(daily, "10-30T00:00", 3), "10-30T00:30 10-31T00:30 11-01T01:30");
        for night in ["03-27T22:00", "10-30T22:00"] {
            let all = Vec::from_iter(timing(often.clone()).runs_after(time(night)).take(72));
            assert!(all.len() == 72 && all.windows(2).all(|pair| pair[1].0 - pair[0].0 == 300_000), "{all:?}");
        }
    }

    #[test]
    fn short_months_excepted_days_and_ends() {
        assert_eq!(
            runs(json!({ "time": "09:00", "day": 31 }), "01-01T00:00", 4),
            "01-31T09:00 02-28T09:00 03-31T09:00 04-30T09:00"
        );
        assert_eq!(runs(json!({ "cron": "0 9 31 * *" }), "01-01T00:00", 2), "01-31T09:00 03-31T09:00");
        let term = json!({ "time": "09:00", "weekdays": ["mon", "sun"], "date": "2027-01-04", "except_dates": ["2027-01-10"], "end_date": "2027-01-17" });
        assert_eq!(runs(term, "01-01T00:00", 9), "01-04T09:00 01-11T09:00 01-17T09:00");
        assert_eq!(
            runs(json!({ "time": "23:59", "date": "2027-06-01", "timezone": "America/New_York" }), "01-01T00:00", 9),
            "06-02T03:59"
        );
        assert_eq!(runs(json!({ "cron": "0 0 30 2 *" }), "01-01T00:00", 1), "");
    }

    #[test]
    fn runs_overlap_if_one_begins_before_the_other_ends() {
        let lesson = timing(json!({ "time": "09:00", "weekdays": ["mon"], "stop_after_seconds": 3600 }));
        for (other, overlaps) in [
            (json!({ "time": "09:59" }), true),
            (json!({ "time": "10:00" }), false),
            (json!({ "time": "08:00", "stop_after_seconds": 3600 }), false),
            (json!({ "time": "08:00", "stop_after_seconds": 3601 }), true),
            (json!({ "cron": "* * * * 2-6" }), false),
            (json!({ "time": "09:30", "date": "2029-01-01" }), true),
        ] {
            let (now, timing) = (time("01-01T00:00"), timing(other.clone()));
            assert_eq!([lesson.overlaps(&timing, now), timing.overlaps(&lesson, now)], [overlaps; 2], "{other}");
        }
    }
}
