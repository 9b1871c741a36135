//! Which events people are told of, and in which words.

use std::time::Duration;

use berth_protocol::api::NotificationKind::{self, *};
use berth_protocol::api::{Batch, BatchAction, Event, Gauge, Priority};
use berth_protocol::{Id, IdKind, Time};
use serde::Deserialize;

use super::Notice;
use crate::access::{Object, Permission};
use crate::events::EventRecord;
use crate::jobs::{Kind, Subject};
use crate::settings::OFFLINE_SECONDS;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

/// Whoever waits less than this for a sandbox is still looking at it.
const NOTABLE_WAIT: Duration = Duration::from_secs(10);

enum Audience {
    /// A user or a group, except whoever caused the event.
    Others(Id),
    Owner,
    Holders(Permission),
    /// The account of this address, in whichever organization it is.
    Stranger(String),
}

fn notice(kind: NotificationKind, priority: Priority, title: String, text: &str, link: &str) -> Notice {
    Notice { kind, priority, title, text: text.into(), link: Some(link.into()) }
}

fn field<'a>(event: &'a Event, name: &str) -> &'a str {
    event.data[name].as_str().unwrap_or_default()
}

fn of_machine(event: &Event, start: Option<Duration>) -> Option<Notice> {
    let (name, link) = (field(event, "name"), format!("machines/{}", event.object_id));
    let is_set_up = event.data["template"].is_null() || event.data["template"]["setup"] == "succeeded";
    let (kind, priority, title, text) = match event.kind.as_str() {
        "machine.running" if is_set_up && start >= Some(NOTABLE_WAIT) => {
            (SandboxReady, Priority::Low, "is ready", String::new())
        }
        "setup.succeeded" => (SandboxReady, Priority::Low, "is ready", "Its set-up is done.".into()),
        "setup.failed" => (
            SandboxReady,
            Priority::Normal,
            "could not be set up",
            format!("The step {} failed.", field(event, "step")),
        ),
        "machine.failed" => (SandboxReady, Priority::Normal, "could not be started", field(event, "reason").into()),
        "machine.idle" => (
            SandboxEnding,
            Priority::Low,
            "is about to sleep",
            "Its programs will be frozen until it is used again.".into(),
        ),
        "machine.expiring" => {
            let end = field(event, "expires_at").replace('T', " ");
            (
                SandboxEnding,
                Priority::High,
                "is about to be deleted",
                format!("Its lifetime ends at {end:.16} UTC, unless it is extended."),
            )
        }
        _ => return None,
    };
    Some(notice(kind, priority, format!("{name} {title}"), &text, &link))
}

fn of_quota(event: &Event) -> Option<(Audience, Notice)> {
    let Gauge { limit, most, used, holder, .. } = Gauge::deserialize(&event.data).ok()?;
    let (is_own, is_exceeded) = (event.object_id.is(IdKind::User), event.kind == "quota.exceeded");
    // Coming down from past the limit is no news.
    if event.changes.as_ref().is_some_and(|changes| changes["status"]["from"] == "exceeded") {
        return None;
    }
    let share = used?.as_f64()? / most?.as_f64().filter(|most| *most > 0.0)?;
    let whose = if is_own { "your limit".into() } else { format!("the limit of {}", holder.name) };
    let title = format!("{}: {:.0}% of {whose}", limit.title(), 100.0 * share);
    let priority = if is_exceeded { Priority::High } else { Priority::Low };
    let (audience, link) = if is_own {
        (Audience::Owner, "account/usage")
    } else {
        (Audience::Holders(Permission::QuotaManage), "admin/usage")
    };
    Some((audience, notice(Quota, priority, title, limit.remedy(), link)))
}

fn of_security(event: &Event) -> Option<Notice> {
    let title = match event.kind.as_str() {
        "security.new_device" => "Your password or link was used on a new device",
        "security.new_country" => "Your password or link was used in a new country",
        "security.repeated_failures" => "Someone keeps giving a wrong password for your account",
        "password.changed" => "Your password was changed",
        "factor.added" => "A second factor was added to your account",
        "factor.removed" => "A second factor was removed from your account",
        "backup_code.used" => "One of your backup codes was used",
        "ssh_key.added" => "An SSH key was added to your account",
        "user.recovered" => "An administrator has begun to recover your account",
        _ => return None,
    };
    let origin = event.address.as_ref().map(|address| format!("It came from {address}. ")).unwrap_or_default();
    let text = format!("{origin}If you did not expect this, change your password and end your other logins.");
    Some(notice(Security, Priority::High, title.into(), &text, "account/logins"))
}

impl Db<'_> {
    async fn name_in(&mut self, table: &'static str, id: &Id) -> Result<String> {
        Ok(self
            .optional(sql!("SELECT name AS value FROM ", id).then(table).then(" WHERE id = $1"))
            .await?
            .unwrap_or_default())
    }

    async fn of_sharing(&mut self, event: &Event) -> Result<Option<(Audience, Notice)>> {
        let to = if event.kind == "grant.set" { &event.data } else { &event.data["to"] };
        let (Some(to), Some(who), id) = (to["id"].as_str(), &event.actor_name, &event.object_id) else {
            return Ok(None);
        };
        let (what, link) = match event.kind.as_str() {
            "share.created" => (format!("a live terminal on {}", field(event, "machine_name")), String::new()),
            "host_access.created" => ("access to hosts".into(), String::new()),
            _ if event.changes.is_some() => return Ok(None),
            _ if id.is(IdKind::Machine) => (self.name_in("machines", id).await?, format!("machines/{id}")),
            _ if id.is(IdKind::Template) => {
                (format!("the template {}", self.name_in("templates", id).await?), format!("templates/{id}"))
            }
            _ => return Ok(None),
        };
        // A sandbox that was made for a group's member is shared back with whoever asked for it.
        let is_errand = event.client.as_ref().is_some_and(|client| client.starts_with("batch "))
            && event.address.as_deref() == Some("0.0.0.0");
        let told = notice(Shared, Priority::Normal, format!("{who} shared {what} with you"), "", &link);
        Ok((!is_errand).then(|| (Audience::Others(Id::stored(to.into())), told)))
    }

    /// A run is a few batches. Its user hears of the last that does their work, and of any that fails.
    async fn of_scheduled_batch(&mut self, event: &Event) -> Result<Option<Notice>> {
        let select = sql!(
            "SELECT name AS value FROM batches JOIN schedule_runs ON schedule_runs.id = run_id JOIN schedules ON schedules.id = schedule_id
             WHERE batches.id = $1",
            event.object_id
        );
        let (Some(name), Ok(batch)) = (self.optional::<String>(select).await?, Batch::deserialize(&event.data)) else {
            return Ok(None);
        };
        let done = match batch.action {
            BatchAction::Create => "Sandboxes made",
            BatchAction::Exec => "Commands that succeeded",
            _ if batch.failed > 0 => "Sandboxes stopped",
            _ => return Ok(None),
        };
        let (priority, outcome) =
            if batch.failed > 0 { (Priority::High, "has failed") } else { (Priority::Normal, "has run") };
        let text = format!("{done}: {} of {}.", batch.succeeded, batch.total);
        Ok(Some(notice(ScheduleResult, priority, format!("The schedule {name} {outcome}"), &text, "schedules")))
    }

    async fn cause(&mut self, event: &Event, start: Option<Duration>) -> Result<Option<(Audience, Notice)>> {
        let (who, for_owner) = (event.actor_name.as_deref().unwrap_or("Berth"), |notice| (Audience::Owner, notice));
        Ok(match event.kind.as_str() {
            "grant.set" | "share.created" | "host_access.created" => self.of_sharing(event).await?,
            "quota.warning" | "quota.exceeded" => of_quota(event),
            "batch.ended" => self.of_scheduled_batch(event).await?.map(for_owner),
            "schedule.missed" => {
                let (title, text) = (
                    format!("The schedule {} missed a run", field(event, "name")),
                    "The server was not running in time.",
                );
                Some(for_owner(notice(ScheduleResult, Priority::High, title, text, "schedules")))
            }
            "invitation.created" => {
                let title =
                    format!("{who} invites you to {}", self.name_in("organizations", &event.organization_id).await?);
                let told = notice(
                    Invited,
                    Priority::Normal,
                    title,
                    "Open the link in the invitation's email, or ask them for it.",
                    "",
                );
                Some((Audience::Stranger(field(event, "email").into()), Notice { link: None, ..told }))
            }
            "alert.raised" => {
                let priority = if field(event, "severity") == "critical" { Priority::High } else { Priority::Normal };
                let told = notice(
                    Alert,
                    priority,
                    format!("Alert: {}", field(event, "title")),
                    field(event, "text"),
                    "admin/alerts",
                );
                Some((Audience::Holders(Permission::AlertManage), told))
            }
            _ => match of_machine(event, start) {
                // A page's visitors are not its owner.
                Some(_)
                    if self
                        .exists(sql!("SELECT 1 FROM embed_visits WHERE machine_id = $1", event.object_id))
                        .await? =>
                {
                    None
                }
                told => told.or_else(|| of_security(event)).map(for_owner),
            },
        })
    }
}

impl Control {
    /// `start` is how long a sandbox took, if this is its first start.
    pub(crate) async fn notify_of(&self, db: &mut Db<'_>, record: &EventRecord, start: Option<Duration>) -> Result<()> {
        let (EventRecord { event, ownership, .. }, mut place) = (record, &record.ownership.organization_id);
        if matches!(event.kind.as_str(), "agent.disconnected" | "node.offline") {
            let patience = Duration::from_secs(db.settings().await?.get(&OFFLINE_SECONDS));
            return db.enqueue(Kind::ReportOffline, Subject::anywhere(&event.object_id), Time::now() + patience).await;
        }
        let Some((audience, notice)) = db.cause(event, start).await? else { return Ok(()) };
        // An account is the same in all of its organizations.
        if notice.kind == Security {
            place = &self.platform_id;
        }
        let user_ids = match audience {
            Audience::Owner => Vec::from_iter(ownership.owner_id.clone()),
            Audience::Holders(permission) => db.holders_of(place, permission).await?,
            Audience::Others(id) => {
                let meant = db.members_meant(place, &id).await?.into_iter();
                meant.filter(|id| Some(id) != event.actor_id.as_ref()).collect()
            }
            Audience::Stranger(email) => {
                place = &self.platform_id;
                db.all(sql!("SELECT id AS value FROM users WHERE email = $1", email)).await?
            }
        };
        self.notify(db, place, &user_ids, &notice).await
    }

    pub(crate) async fn report_offline(&self, id: &Id) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let Some(node) = db.node(id).await?.filter(|node| node.server_id.is_none()) else { return Ok(()) };
        let (ownership, name) = (node.ownership(), db.name_in("nodes", id).await?);
        let (user_ids, link) = match (ownership.owner_id, ownership.machine_id) {
            (Some(owner_id), Some(machine_id)) => (vec![owner_id], format!("machines/{machine_id}")),
            _ if ownership.organization_id == self.platform_id => {
                (db.holders_of(&self.platform_id, Permission::AlertManage).await?, "nodes".into())
            }
            _ => (db.holders_of(&ownership.organization_id, Permission::NodeManage).await?, "nodes".into()),
        };
        let told =
            notice(HostOffline, Priority::High, format!("{name} is offline"), "Its agent has not come back.", &link);
        self.notify(&mut db, &ownership.organization_id, &user_ids, &told).await?;
        db.commit().await
    }
}
