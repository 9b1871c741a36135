//! Notifications by email: all that is due for one person is one message.

use berth_protocol::api::{DigestInterval, Notification, NotificationKind, Priority};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use futures_util::future::try_join_all;
use jiff::civil::Weekday;
use jiff::tz::TimeZone;

use crate::access::{Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::schedules::{local_time, zone};
use crate::store::{Db, sql};
use crate::throttle::{HOUR, MINUTE};
use crate::{Actor, Control, Result, new_id};

const DIGEST_HOUR: i8 = 8;
const PEOPLE_AT_ONCE: u64 = 4;
const MAX_IN_ONE: u64 = 200;
/// The pause doubles from a minute on, so these last for about 17 hours.
const MAX_FAILURES: u64 = 10;
const TESTS_PER_HOUR: u64 = 10;

fn digest_after(time: Time, interval: DigestInterval, zone: &TimeZone) -> Time {
    // Every zone's hours start on a quarter of UTC's.
    let quarter = HOUR.as_millis() as i64 / 4;
    let is_due = |time: &Time| {
        local_time(*time, zone).is_none_or(|local| {
            let is_morning = local.hour() == DIGEST_HOUR;
            local.minute() == 0
                && match interval {
                    DigestInterval::Hourly => true,
                    DigestInterval::Daily => is_morning,
                    DigestInterval::Weekly => is_morning && local.weekday() == Weekday::Monday,
                }
        })
    };
    (1..=8 * 24 * 4).map(|step| Time((time.0 / quarter + step) * quarter)).find(is_due).unwrap_or(time)
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The subject, the text and the HTML.
fn compose(notifications: &[Notification], public_url: &str) -> (String, String, String) {
    let subject = match notifications {
        [only] => only.title.clone(),
        several => format!("{} notifications from Berth", several.len()),
    };
    let (mut text, mut html) =
        (String::new(), String::from("<!doctype html><body style=\"font: 15px/1.5 sans-serif; max-width: 36em\">"));
    for it in notifications {
        let link = it.link.as_ref().map(|page| format!("{public_url}{page}"));
        let lines =
            [Some(&it.title), Some(&it.text), link.as_ref()].into_iter().flatten().filter(|line| !line.is_empty());
        text += &(Vec::from_iter(lines.cloned()).join("\n") + "\n\n");
        let title = link
            .map_or(escaped(&it.title), |link| format!("<a href=\"{}\">{}</a>", escaped(&link), escaped(&it.title)));
        html += &format!("<p><strong>{title}</strong><br>{}</p>", escaped(&it.text).replace('\n', "<br>"));
    }
    let choices = format!("{public_url}account/notifications");
    text += &format!("Choose what you are sent: {choices}\n");
    html += &format!("<hr><p><small><a href=\"{}\">Choose what you are sent</a></small></p></body>", escaped(&choices));
    (subject, text, html)
}

impl Db<'_> {
    pub(super) async fn next_digest(&mut self, user_id: &Id, interval: Option<DigestInterval>) -> Result<Time> {
        let own = self.preferences_of(user_id).await?.timezone.and_then(|name| zone(&name).ok());
        Ok(digest_after(Time::now(), interval.unwrap_or_default(), &own.unwrap_or(TimeZone::UTC)))
    }
}

impl Control {
    /// To someone who has no address, nothing is sent.
    async fn mail(&self, user_id: &Id, notifications: &[Notification]) -> Result<bool> {
        let mailer = self
            .mailer
            .as_ref()
            .ok_or_else(|| Code::Unsupported.because("This server sends no email. It needs --smtp-url."))?;
        let address =
            sql!("SELECT email AS value FROM users WHERE id = $1 AND email IS NOT NULL AND is_blocked = 0", user_id);
        let Some(address) = self.store.read(&Actor::BERTH).optional::<String>(address).await? else { return Ok(false) };
        let (subject, text, html) = compose(notifications, &self.public_url);
        mailer.send_as(&address, &subject, text, Some(html)).await.map(|()| true)
    }

    async fn mail_what_is_due(&self, user_id: &Id) -> Result<()> {
        let due = sql!(
            "SELECT *, email_failures AS value FROM notifications WHERE user_id = $1 AND email_at <= $2 ORDER BY created_at LIMIT $3",
            user_id,
            Time::now(),
            MAX_IN_ONE,
        );
        let (due, failures): (Vec<Notification>, Vec<u64>) =
            self.store.read(&Actor::BERTH).all::<(Notification, u64)>(due).await?.into_iter().unzip();
        let Some(failures) = failures.into_iter().min() else { return Ok(()) };
        let fault =
            self.mail(user_id, &due).await.inspect_err(|fault| tracing::warn!(user = %user_id, "{fault}")).err();
        let retry_at = fault.filter(|_| failures < MAX_FAILURES).map(|_| Time::now() + MINUTE * (1 << failures));
        let settle =
            sql!("UPDATE notifications SET email_at = $1, email_failures = $2 WHERE id", retry_at, failures + 1);
        self.store.change(&Actor::BERTH, settle.among(due.iter().map(|it| &it.id))).await.map(drop)
    }

    pub(crate) async fn send_due_email(&self) -> Result<()> {
        let subject = || Subject::anywhere(&self.platform_id);
        loop {
            let due = sql!(
                "SELECT DISTINCT user_id AS value FROM notifications WHERE email_at <= $1 LIMIT $2",
                Time::now(),
                PEOPLE_AT_ONCE
            );
            let user_ids: Vec<Id> = self.store.read(&Actor::BERTH).all(due).await?;
            if user_ids.is_empty() {
                let next = sql!("SELECT MIN(email_at) AS value FROM notifications WHERE email_at IS NOT NULL");
                return self.run_again_at(Kind::SendEmail, subject(), next, Time(0)).await;
            }
            try_join_all(user_ids.iter().map(|id| self.mail_what_is_due(id))).await?;
        }
    }

    pub async fn send_test_email(&self, actor: &Actor) -> Result<()> {
        let member = authorize_here(actor, Permission::AccountUpdate)?;
        let paced = self.buckets.take_within(&format!("test mail {}", member.user_id), TESTS_PER_HOUR, HOUR);
        paced.map_err(|wait| Fault::too_many("test emails", wait))?;
        let test = Notification {
            id: new_id(IdKind::Notification),
            kind: NotificationKind::Announcement,
            priority: Priority::Normal,
            title: "A test from Berth".into(),
            text: "Email reaches you.".into(),
            link: None,
            is_read: false,
            created_at: Time::now(),
        };
        let is_sent = self.mail(&member.user_id, &[test]).await?;
        is_sent.then_some(()).ok_or_else(|| Code::Unsupported.because("A service account has no address."))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_comes_by_the_local_clock() {
        let saturday: Time = serde_json::from_value("2032-03-27T09:10:00Z".into()).unwrap();
        for (interval, name, expected) in [
            (DigestInterval::Hourly, "Asia/Kathmandu", "2032-03-27T09:15"),
            (DigestInterval::Daily, "America/New_York", "2032-03-27T12:00"),
            // The clocks go forward that night.
            (DigestInterval::Daily, "Europe/Berlin", "2032-03-28T06:00"),
            (DigestInterval::Weekly, "UTC", "2032-03-29T08:00"),
        ] {
            assert_eq!(digest_after(saturday, interval, &zone(name).unwrap()).to_string()[..16], *expected);
        }
    }
}
