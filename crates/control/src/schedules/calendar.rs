//! A user's coming runs as iCalendar (RFC 5545). Each is an event of its own, in UTC, which every calendar reads alike.

use std::time::Duration;

use berth_protocol::api::{CalendarFeed, Secret};
use berth_protocol::{Fault, Time};
use serde_json::json;

use super::{ScheduleRecord, select};
use crate::access::{Permission, authorize_here};
use crate::credentials::Kind;
use crate::store::{Db, sql};
use crate::throttle::{DAY, HOUR};
use crate::{Actor, Control, Result, Visit};

const DAYS_AHEAD: u32 = 120;
/// Of one schedule.
const MAX_EVENTS: usize = 200;
const MAX_SCHEDULES: u64 = 200;
const MAX_LINE_BYTES: usize = 75;

fn stamp(time: Time) -> String {
    time.to_string()[..19].replace(['-', ':'], "") + "Z"
}

fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace(';', r"\;").replace(',', r"\,")
}

fn folded(line: &str) -> String {
    let (mut text, mut rest) = (String::new(), line);
    while rest.len() >= MAX_LINE_BYTES {
        let (head, tail) = rest.split_at(rest.floor_char_boundary(MAX_LINE_BYTES - 1));
        (text, rest) = (text + head + "\r\n ", tail);
    }
    text + rest + "\r\n"
}

impl Db<'_> {
    async fn drop_calendar_feeds(&mut self) -> Result<bool> {
        let member = authorize_here(self.actor, Permission::AccountUpdate)?;
        let delete = sql!(
            "DELETE FROM credentials WHERE kind = $1 AND user_id = $2 AND organization_id = $3",
            Kind::Calendar,
            member.user_id,
            member.organization_id
        );
        Ok(self.run(delete).await? > 0)
    }
}

impl Control {
    pub async fn create_calendar_feed(&self, actor: &Actor) -> Result<CalendarFeed> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        db.drop_calendar_feeds().await?;
        let feed = db
            .delegate(member, Kind::Calendar, None)
            .await?
            .with(&json!({ "scopes": [Permission::AccountRead.name()] }));
        let key = db.issue(&feed).await?;
        db.emit("calendar_feed.created", member.ownership(), &member.user_id, &json!({}));
        db.commit()
            .await
            .map(|()| CalendarFeed { url: Secret(format!("{}api/v1/calendar.ics?key={}", self.public_url, key.0)) })
    }

    pub async fn delete_calendar_feed(&self, actor: &Actor) -> Result<()> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        if db.drop_calendar_feeds().await? {
            db.emit("calendar_feed.deleted", member.ownership(), &member.user_id, &json!({}));
        }
        db.commit().await
    }

    pub async fn calendar(&self, visit: &Visit, key: Secret) -> Result<String> {
        let (mut db, missing, now) = (self.store.read(&Actor::BERTH), || Fault::not_found("calendar"), Time::now());
        let feed = db.live_credential_of(Kind::Calendar, &key).await?.ok_or_else(missing)?;
        let actor = self
            .act_as(&feed.id, visit)
            .await
            .map_err(|fault| if fault.code.is_transient() { fault } else { missing() })?;
        let member = actor.member()?;
        let select = select()
            .and("organization_id = ", Some(&member.organization_id))
            .then(" AND is_enabled = 1 AND (owner_id = ")
            .bind(&member.user_id);
        let groups = member.rights.levels.keys().filter(|id| id.is(berth_protocol::IdKind::Group));
        let select =
            select.then(" OR group_id").among(groups).then(") ORDER BY created_at LIMIT ").bind(&MAX_SCHEDULES);

        let head = "BEGIN:VCALENDAR VERSION:2.0 PRODID:-//Berth//Schedules//EN METHOD:PUBLISH X-WR-CALNAME:Berth REFRESH-INTERVAL;VALUE=DURATION:PT1H X-PUBLISHED-TTL:PT1H";
        let mut lines = Vec::from_iter(head.split(' ').map(String::from));
        for ScheduleRecord { schedule, timing, .. } in db.all(select).await? {
            let length: Duration =
                if schedule.rules.stop_after_seconds.or(schedule.rules.delete_after_seconds).is_some() {
                    timing.length
                } else {
                    HOUR
                };
            // The next one is there however far off it is, and one that is under way stays.
            let runs = timing.runs_after(schedule.created_at.max(now - length)).enumerate().take(MAX_EVENTS);
            for (_, run) in runs.take_while(|(number, run)| *number == 0 || *run < now + DAY * DAYS_AHEAD) {
                lines.extend([
                    "BEGIN:VEVENT".into(),
                    format!("UID:{}-{}@berth", schedule.id, stamp(run)),
                    format!("DTSTAMP:{}", stamp(now)),
                    format!("DTSTART:{}", stamp(run)),
                    format!("DTEND:{}", stamp(run + length)),
                    format!("SUMMARY:{}", escaped(&schedule.name)),
                    format!("DESCRIPTION:A sandbox from the template {}", schedule.template_name),
                    format!("URL:{}", self.public_url),
                    "END:VEVENT".into(),
                ]);
            }
        }
        Ok(lines.iter().map(String::as_str).chain(["END:VCALENDAR"]).map(folded).collect())
    }
}
