//! Notifications: an inbox, and where else each kind goes.

mod causes;
mod email;
mod inbox;
mod recipients;

use berth_protocol::api::{
    Announce, Channels, Count, EmailChoice, Notification, NotificationKind, NotificationPreferences, Priority,
};
use berth_protocol::{Fault, Id, IdKind, Time};
use serde_json::json;

use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, Json, sql};
use crate::text::{checked_text, line};
use crate::throttle::HOUR;
use crate::{Actor, Control, Result, new_id};

const MAX_TITLE: usize = 200;
const MAX_TEXT: usize = 2000;
const ANNOUNCEMENTS_PER_HOUR: u64 = 20;

/// Each kind, with its email until the user chooses. All go to the inbox and to personal webhooks.
const DEFAULTS: [(NotificationKind, EmailChoice); 11] = [
    (NotificationKind::SandboxReady, EmailChoice::Off),
    (NotificationKind::SandboxEnding, EmailChoice::Off),
    (NotificationKind::Shared, EmailChoice::AtOnce),
    // An invitation is an email itself.
    (NotificationKind::Invited, EmailChoice::Off),
    (NotificationKind::Quota, EmailChoice::Digest),
    (NotificationKind::ScheduleResult, EmailChoice::Digest),
    (NotificationKind::HostOffline, EmailChoice::AtOnce),
    (NotificationKind::Security, EmailChoice::AtOnce),
    (NotificationKind::Announcement, EmailChoice::AtOnce),
    (NotificationKind::Alert, EmailChoice::AtOnce),
    (NotificationKind::Plugin, EmailChoice::Off),
];

/// A notification that is for nobody yet.
pub(crate) struct Notice {
    pub kind: NotificationKind,
    pub priority: Priority,
    pub title: String,
    pub text: String,
    pub link: Option<String>,
}

impl Db<'_> {
    async fn chosen_channels(&mut self, user_id: &Id) -> Result<NotificationPreferences> {
        let select = sql!("SELECT preferences AS value FROM notification_preferences WHERE user_id = $1", user_id);
        Ok(self.optional(select).await?.map(|Json(chosen)| chosen).unwrap_or_default())
    }

    /// With every kind.
    async fn channels_of(&mut self, user_id: &Id) -> Result<NotificationPreferences> {
        let NotificationPreferences { kinds, digest } = self.chosen_channels(user_id).await?;
        let defaults = DEFAULTS.map(|(kind, email)| (kind, Channels { inbox: true, email, webhook: true }));
        Ok(NotificationPreferences {
            kinds: defaults.into_iter().chain(kinds).collect(),
            digest: Some(digest.unwrap_or_default()),
        })
    }
}

impl Control {
    /// Stores it for one user. Gives the data of its event, unless they have turned it off altogether.
    async fn store_notice(
        &self,
        db: &mut Db<'_>,
        place: &Id,
        user_id: &Id,
        notice: &Notice,
    ) -> Result<Option<(Id, serde_json::Value)>> {
        let (preferences, now) = (db.channels_of(user_id).await?, Time::now());
        let Some(channels) = preferences.kinds.get(&notice.kind) else { return Ok(None) };
        // Names may come from an agent or a plugin.
        let plain = |text: &str, kept: &[char], most| {
            String::from_iter(text.chars().filter(|c| !c.is_control() || kept.contains(c)).take(most))
        };
        let it = Notification {
            id: new_id(IdKind::Notification),
            kind: notice.kind,
            priority: notice.priority,
            title: plain(&notice.title, &[], MAX_TITLE),
            text: plain(&notice.text, &['\n', '\t'], MAX_TEXT),
            link: notice.link.clone(),
            is_read: false,
            created_at: now,
        };
        let email_at = match channels.email {
            EmailChoice::Off => None,
            _ if self.mailer.is_none() => None,
            EmailChoice::Digest if it.priority < Priority::High => {
                Some(db.next_digest(user_id, preferences.digest).await?)
            }
            _ => Some(now),
        };
        if it.priority == Priority::Low {
            db.run(sql!(
                "DELETE FROM notifications WHERE user_id = $1 AND title = $2 AND kind = $3",
                user_id,
                it.title,
                it.kind
            ))
            .await?;
        }
        if channels.inbox || email_at.is_some() {
            db.run(sql!(
                "INSERT INTO notifications (id, organization_id, user_id, kind, priority, title, text, link, is_in_inbox, email_at, created_at)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
                it.id, place, user_id, it.kind, it.priority, it.title, it.text, it.link, channels.inbox, email_at, now,
            ))
            .await?;
        }
        if email_at.is_some() {
            db.enqueue_by(Kind::SendEmail, Subject::anywhere(&self.platform_id), now).await?;
        }
        let mut data = json!(it);
        (data["to_inbox"], data["to_webhooks"]) = (channels.inbox.into(), channels.webhook.into());
        Ok((channels.inbox || channels.webhook).then_some((it.id, data)))
    }

    /// `place` is an organization's id, or the platform's for what shows in all of them.
    pub(crate) async fn notify(&self, db: &mut Db<'_>, place: &Id, user_ids: &[Id], notice: &Notice) -> Result<()> {
        for user_id in user_ids {
            if let Some((id, data)) = self.store_notice(db, place, user_id, notice).await? {
                db.emit("notification.created", Ownership::owned(place, user_id), &id, &data);
            }
        }
        Ok(())
    }

    pub async fn announce(&self, actor: &Actor, request: Announce) -> Result<Count> {
        let is_for_all = request.everywhere == Some(true);
        let member = authorize_here(
            actor,
            if is_for_all { Permission::OrganizationAdminister } else { Permission::AnnouncementSend },
        )?;
        let notice = Notice {
            kind: NotificationKind::Announcement,
            priority: request.priority.unwrap_or_default(),
            title: line("title", &request.title, 1, MAX_TITLE)?,
            text: checked_text("text", &request.text, MAX_TEXT)?,
            link: None,
        };
        let place = if is_for_all { &self.platform_id } else { &member.organization_id };
        let paced = self.buckets.take_within(&format!("announcements in {place}"), ANNOUNCEMENTS_PER_HOUR, HOUR);
        paced.map_err(|wait| Fault::too_many("announcements", wait))?;
        let mut db = self.store.write(actor).await?;
        let people = db.everyone((!is_for_all).then_some(place)).await?;
        let with_webhooks: Vec<Id> =
            db.all(sql!("SELECT DISTINCT owner_id AS value FROM webhooks ORDER BY value")).await?;
        // One event tells all inboxes, where one for each member would flood the log.
        for user_id in &people {
            if with_webhooks.contains(user_id) {
                self.notify(&mut db, place, std::slice::from_ref(user_id), &notice).await?;
            } else {
                self.store_notice(&mut db, place, user_id, &notice).await?;
            }
        }
        let data = json!({ "title": notice.title, "text": notice.text, "priority": notice.priority });
        db.emit("announcement.sent", Ownership::shared(place), place, &data);
        db.commit().await.map(|()| Count { count: people.len() as u64 })
    }

    pub async fn get_notification_preferences(&self, actor: &Actor) -> Result<NotificationPreferences> {
        self.store.read(actor).channels_of(&authorize_here(actor, Permission::AccountRead)?.user_id).await
    }

    pub async fn update_notification_preferences(
        &self,
        actor: &Actor,
        change: NotificationPreferences,
    ) -> Result<NotificationPreferences> {
        let (user_id, mut db) =
            (&authorize_here(actor, Permission::AccountUpdate)?.user_id, self.store.write(actor).await?);
        db.lock_user(user_id).await?;
        let mut chosen = db.chosen_channels(user_id).await?;
        db.emit(
            "preferences.updated",
            Ownership::owned(&self.platform_id, user_id),
            user_id,
            &json!({ "notifications": change }),
        );
        chosen.kinds.extend(change.kinds);
        chosen.digest = change.digest.or(chosen.digest);
        let save = sql!(
            "INSERT INTO notification_preferences VALUES ($1, $2) ON CONFLICT (user_id) DO UPDATE SET preferences = $2",
            user_id,
            Json(chosen.clone())
        );
        db.run(save).await?;
        // What waits for a digest follows the new choice: its time, or none.
        let (next, now) = (db.next_digest(user_id, chosen.digest).await?, Time::now());
        for (kind, channels) in db.channels_of(user_id).await?.kinds {
            let time = match channels.email {
                EmailChoice::Off => None,
                EmailChoice::AtOnce => Some(now),
                EmailChoice::Digest => Some(next),
            };
            let waiting = sql!(
                "UPDATE notifications SET email_at = $3 WHERE user_id = $1 AND kind = $2 AND email_at > $4 AND email_failures = 0",
                user_id,
                kind,
                time,
                now
            );
            if db.run(waiting).await? > 0 {
                db.enqueue_by(Kind::SendEmail, Subject::anywhere(&self.platform_id), now).await?;
            }
        }
        let preferences = db.channels_of(user_id).await?;
        db.commit().await.map(|()| preferences)
    }
}
