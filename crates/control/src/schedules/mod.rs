//! Schedules: sandboxes at set times. Each run is a few batches, so it survives a restart as they do.

mod calendar;
mod fire;
mod timing;

use std::time::Duration;

use berth_protocol::api::{
    CreateMachine, Page, PageQuery, PreviewScheduleQuery, SaveSchedule, Schedule, SchedulePreview, ScheduleQuery,
};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde_json::json;
use timing::Timing;
pub(crate) use timing::{local_time, zone};

use crate::access::{Allowed, Object, Ownership, Permission, Sponsor, authorize, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::machines::program;
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::text::checked_name;
use crate::throttle::DAY;
use crate::{Actor, Control, Result, new_id};

/// Of one user.
const MAX_SCHEDULES: usize = 100;
const SHOWN_RUNS: usize = 5;
const LONGEST_RUN: Duration = DAY.saturating_mul(366);

struct ScheduleRecord {
    schedule: Schedule,
    sponsor: Sponsor,
    timing: Timing,
}

impl FromRow for ScheduleRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let (rules, next_run_at): (SaveSchedule, Option<Time>) = (row.json("rules")?, row.get("next_run_at")?);
        let timing = Timing::of(&rules)?;
        let schedule = Schedule {
            id: row.get("id")?,
            name: row.get("name")?,
            owner_id: row.get("owner_id")?,
            template_name: row.get("template_name")?,
            rules,
            is_enabled: row.get("is_enabled")?,
            next_run_at,
            next_runs: std::iter::successors(next_run_at, |run| timing.after(*run)).take(SHOWN_RUNS).collect(),
            created_at: row.get("created_at")?,
        };
        Ok(Self { schedule, sponsor: row.json("sponsor")?, timing })
    }
}

impl Object for ScheduleRecord {
    const NOUN: &str = "schedule";

    fn id(&self) -> &Id {
        &self.schedule.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.sponsor.organization_id, &self.schedule.owner_id)
    }

    fn seen_with(&self) -> Option<Permission> {
        Some(Permission::ScheduleManage)
    }
}

impl ScheduleRecord {
    fn prewarm(&self) -> Duration {
        Duration::from_secs(self.schedule.rules.prewarm_seconds.unwrap_or(0))
    }
}

fn select() -> Sql {
    sql!(
        "SELECT *, COALESCE((SELECT name FROM templates WHERE templates.id = template_id), '') AS template_name FROM schedules WHERE 1 = 1"
    )
}

fn sandbox_of(rules: &SaveSchedule) -> CreateMachine {
    CreateMachine {
        template: Some(rules.template.clone()),
        parameters: Some(rules.parameters.clone()),
        ..CreateMachine::default()
    }
}

impl Db<'_> {
    /// By id, or by the name of one of the actor's own.
    async fn find_schedule(&mut self, reference: &str) -> Result<Allowed<ScheduleRecord>> {
        let (member, reference) = (self.actor.member()?, reference.to_owned());
        let select =
            select().and("organization_id = ", Some(&member.organization_id)).then(" AND (id = ").bind(&reference);
        let mut found: Vec<ScheduleRecord> =
            self.all(select.then(" OR (name = $2 AND owner_id = ").bind(&member.user_id).then("))")).await?;
        if found.len() > 1 {
            return Err(Fault::invalid(format!("Several of your schedules are named {reference:?}. Use an id.")));
        }
        authorize(self.actor, Permission::ScheduleCreate, found.pop())
    }

    async fn schedules_of(&mut self, organization_id: &Id, owner_id: &Id) -> Result<Vec<ScheduleRecord>> {
        self.all(select().and("organization_id = ", Some(organization_id)).and("owner_id = ", Some(owner_id))).await
    }

    /// Sets when it runs next, and asks for its job then.
    async fn plan_schedule(&mut self, id: &Id, after: Time) -> Result<ScheduleRecord> {
        let record: ScheduleRecord = self.one(select().and("id = ", Some(id))).await?;
        let next = record.timing.after(after).filter(|_| record.schedule.is_enabled);
        self.run(sql!("UPDATE schedules SET next_run_at = $2 WHERE id = $1", id, next)).await?;
        if let Some(next) = next {
            self.enqueue(
                Kind::FireSchedule,
                Subject::apart(id, &record.sponsor.organization_id),
                next - record.prewarm(),
            )
            .await?;
        }
        self.one(select().and("id = ", Some(id))).await
    }

    /// Its command and parameters may hold secrets.
    fn emit_schedule(&mut self, kind: &'static str, record: &ScheduleRecord) {
        let Schedule { id, name, template_name, is_enabled, next_run_at, .. } = &record.schedule;
        self.emit(
            kind,
            record.ownership(),
            id,
            &json!({ "name": name, "template": template_name, "is_enabled": is_enabled, "next_run_at": next_run_at }),
        );
    }

    async fn commit_schedule(mut self, kind: &'static str, id: &Id) -> Result<Schedule> {
        let record = self.plan_schedule(id, Time::now()).await?;
        self.emit_schedule(kind, &record);
        self.commit().await.map(|()| record.schedule)
    }
}

fn overlapping(timing: &Timing, others: &[ScheduleRecord]) -> Vec<String> {
    let clash = others
        .iter()
        .filter(|other| other.schedule.next_run_at.is_some() && timing.overlaps(&other.timing, Time::now()));
    clash.map(|other| other.schedule.name.clone()).collect()
}

fn check_run(rules: &SaveSchedule) -> Result<()> {
    let longest = LONGEST_RUN.as_secs();
    Fault::check_range("prewarm_seconds", rules.prewarm_seconds.unwrap_or(0), 0, DAY.as_secs())?;
    Fault::check_range("stop_after_seconds", rules.stop_after_seconds.unwrap_or(1), 1, longest)?;
    Fault::check_range(
        "delete_after_seconds",
        rules.delete_after_seconds.unwrap_or(longest),
        rules.stop_after_seconds.unwrap_or(1),
        longest,
    )?;
    program(Some(["sh".into()].into_iter().chain(rules.command.clone()).collect()), None, None, None).map(drop)
}

impl Control {
    pub async fn list_schedules(
        &self,
        actor: &Actor,
        filter: ScheduleQuery,
        page: &PageQuery,
    ) -> Result<Page<Schedule>> {
        let is_of_all = filter.all == Some(true);
        let member =
            authorize_here(actor, if is_of_all { Permission::ScheduleManage } else { Permission::ScheduleCreate })?;
        let select = select()
            .and("organization_id = ", Some(&member.organization_id))
            .and("owner_id = ", (!is_of_all).then_some(&member.user_id));
        Ok(self.store.read(actor).page(select, page).await?.map(|record: ScheduleRecord| record.schedule))
    }

    pub async fn get_schedule(&self, actor: &Actor, reference: &str) -> Result<Schedule> {
        Ok(self.store.read(actor).find_schedule(reference).await?.into_inner().schedule)
    }

    pub async fn preview_schedule(
        &self,
        actor: &Actor,
        query: PreviewScheduleQuery,
        rules: SaveSchedule,
    ) -> Result<SchedulePreview> {
        let member = authorize_here(actor, Permission::ScheduleCreate)?;
        let timing = check_run(&rules).and(Timing::of(&rules))?;
        let mut others = self.store.read(actor).schedules_of(&member.organization_id, &member.user_id).await?;
        others.retain(|other| Some(other.schedule.id.as_str()) != query.replacing.as_deref());
        Ok(SchedulePreview {
            next_runs: timing.runs_after(Time::now()).take(SHOWN_RUNS).collect(),
            overlaps: overlapping(&timing, &others),
        })
    }

    /// Makes one, or replaces one of the actor's own. It runs on their rights as they are at each run.
    pub async fn save_schedule(
        &self,
        actor: &Actor,
        reference: Option<&str>,
        mut rules: SaveSchedule,
    ) -> Result<Schedule> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let id = match reference {
            Some(reference) => Some(db.find_schedule(reference).await?.into_inner().schedule)
                .filter(|schedule| schedule.owner_id == member.user_id),
            None => authorize_here(actor, Permission::ScheduleCreate).map(|_| None)?,
        };
        if reference.is_some() && id.is_none() {
            return Err(Code::Forbidden
                .because("A schedule runs on its owner's rights, so only they change it. You can disable it."));
        }
        let (id, timing) = (
            id.map_or_else(|| new_id(IdKind::Schedule), |schedule| schedule.id),
            check_run(&rules).and(Timing::of(&rules))?,
        );
        let template = db.launch_for(&sandbox_of(&rules)).await?.ok_or_else(|| Fault::not_found("template"))?.template;
        rules.template = format!("{}{}", template.id, rules.template.find('@').map_or("", |at| &rules.template[at..]));
        if let Some(group) = rules.group.clone() {
            rules.group = Some(db.group_with_managed_members(&group).await?.id.to_string());
        }
        if timing.after(Time::now()).is_none() {
            return Err(Fault::invalid("This schedule would never run: none of its times is still to come."));
        }
        let mut others = db.schedules_of(&member.organization_id, &member.user_id).await?;
        others.retain(|other| *other.id() != id);
        if others.len() >= MAX_SCHEDULES {
            return Err(
                Code::LimitReached.because(format!("A user has at most {MAX_SCHEDULES} schedules. Delete one."))
            );
        }
        let clashes = if rules.allow_overlap.take() == Some(true) { Vec::new() } else { overlapping(&timing, &others) };
        if !clashes.is_empty() {
            return Err(Code::ScheduleOverlap.because(format!(
                "Its runs overlap those of {}. To save it anyway, set `allow_overlap`.",
                json!(clashes).to_string().trim_matches(['[', ']']).replace("\",\"", "\", \"")
            )));
        }
        let name = checked_name(rules.name.as_ref().unwrap_or(&template.name))?;
        (rules.name, rules.repeat) = (Some(name.clone()), Some(timing.repeat));
        db.run(sql!(
            "INSERT INTO schedules VALUES ($1, $2, $3, $4, $5, $6, $7, $8, 1, NULL, $9)
             ON CONFLICT (id) DO UPDATE SET template_id = $4, group_id = $5, name = $6, rules = $7, sponsor = $8",
            id,
            member.organization_id,
            member.user_id,
            template.id,
            rules.group,
            name,
            Json(rules.clone()),
            Json(Sponsor::of(member)),
            Time::now(),
        ))
        .await?;
        db.commit_schedule(if reference.is_some() { "schedule.updated" } else { "schedule.created" }, &id).await
    }

    pub async fn switch_schedule(&self, actor: &Actor, reference: &str, is_enabled: bool) -> Result<Schedule> {
        let mut db = self.store.write_access(actor).await?;
        let schedule = db.find_schedule(reference).await?.into_inner().schedule;
        if schedule.is_enabled == is_enabled {
            return Ok(schedule);
        }
        db.run(sql!("UPDATE schedules SET is_enabled = $2 WHERE id = $1", schedule.id, is_enabled)).await?;
        db.commit_schedule("schedule.updated", &schedule.id).await
    }

    pub async fn delete_schedule(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_schedule(reference).await?;
        db.run(sql!("DELETE FROM schedules WHERE id = $1", record.id())).await?;
        db.cancel(Kind::FireSchedule, record.id()).await?;
        db.emit_schedule("schedule.deleted", &record);
        db.commit().await
    }
}
