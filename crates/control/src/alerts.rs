//! Alerts of the platform, raised by a rule on a measure or by hand.

use std::time::Duration;

use berth_protocol::api::{Alert, AlertQuery, AlertRule, AlertRuleFields, AlertState, Page, PageQuery, RaiseAlert};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::settings::ALERT_SECONDS;
use crate::store::{Db, Json, Sql, from_row, sql};
use crate::text::{checked_name, checked_text, line};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, new_id};

const MAX_RULES: usize = 200;

from_row!(Alert: id, title, text, severity, state, rule_id, acknowledged_by, resolved_by, created_at, resolved_at);
from_row!(AlertRule: id, crossed_at, created_at; json fields);

impl Control {
    fn platform(&self) -> Ownership {
        Ownership::shared(&self.platform_id)
    }

    async fn add_alert(&self, db: &mut Db<'_>, request: RaiseAlert, rule_id: Option<&Id>) -> Result<Alert> {
        let insert = sql!(
            "INSERT INTO alerts (id, title, text, severity, state, rule_id, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING *",
            new_id(IdKind::Alert),
            line("title", &request.title, 1, 200)?,
            checked_text("text", &request.text, 2000)?,
            request.severity.unwrap_or_default(),
            AlertState::Open,
            rule_id,
            Time::now(),
        );
        db.one(insert).await.inspect(|alert: &Alert| db.emit("alert.raised", self.platform(), &alert.id, alert))
    }

    /// Those that have this id in that column.
    async fn resolve_alerts(&self, db: &mut Db<'_>, column: &'static str, id: &str) -> Result<()> {
        let by = db.actor.user_id().map(|_| db.actor.name());
        let update = sql!(
            "UPDATE alerts SET state = $1, resolved_at = $2, resolved_by = $3 WHERE state <> $1 AND $4 = ",
            AlertState::Resolved,
            Time::now(),
            by,
            id.to_owned(),
        );
        let resolved: Vec<Alert> = db.all(update.then(column).then(" RETURNING *")).await?;
        resolved.iter().for_each(|alert| db.emit("alert.resolved", self.platform(), &alert.id, alert));
        Ok(())
    }

    pub async fn list_alerts(&self, actor: &Actor, query: AlertQuery, page: &PageQuery) -> Result<Page<Alert>> {
        authorize_here(actor, Permission::AlertRead)?;
        let select = sql!("SELECT * FROM alerts WHERE 1 = 1").then(match query.resolved {
            Some(true) => " AND resolved_at IS NOT NULL",
            Some(false) => " AND resolved_at IS NULL",
            None => "",
        });
        self.store.read(actor).page(select, page).await
    }

    pub async fn raise_alert(&self, actor: &Actor, request: RaiseAlert) -> Result<Alert> {
        authorize_here(actor, Permission::AlertManage)?;
        let mut db = self.store.write(actor).await?;
        let alert = self.add_alert(&mut db, request, None).await?;
        db.commit().await.map(|()| alert)
    }

    pub async fn acknowledge_alert(&self, actor: &Actor, id: &str) -> Result<Alert> {
        authorize_here(actor, Permission::AlertManage)?;
        let mut db = self.store.write(actor).await?;
        let update = sql!(
            "UPDATE alerts SET state = $3, acknowledged_by = $4 WHERE id = $1 AND state = $2 RETURNING *",
            id.to_owned(),
            AlertState::Open,
            AlertState::Acknowledged,
            actor.name(),
        );
        db.optional(update)
            .await?
            .inspect(|alert: &Alert| db.emit("alert.acknowledged", self.platform(), &alert.id, alert));
        commit_alert(db, id).await
    }

    pub async fn resolve_alert(&self, actor: &Actor, id: &str) -> Result<Alert> {
        authorize_here(actor, Permission::AlertManage)?;
        let mut db = self.store.write(actor).await?;
        self.resolve_alerts(&mut db, "id", id).await?;
        commit_alert(db, id).await
    }

    pub async fn list_alert_rules(&self, actor: &Actor) -> Result<Page<AlertRule>> {
        authorize_here(actor, Permission::AlertRead)?;
        self.store.read(actor).all(all_rules()).await.map(Page::whole)
    }

    /// A rule that is changed starts over, and its alert is resolved.
    pub async fn save_alert_rule(
        &self,
        actor: &Actor,
        id: Option<&str>,
        mut fields: AlertRuleFields,
    ) -> Result<AlertRule> {
        authorize_here(actor, Permission::AlertManage)?;
        fields.name = checked_name(&fields.name)?;
        Fault::check_range("for_seconds", fields.for_seconds, 0, DAY.as_secs())?;
        let names = Vec::from_iter(self.measures(actor).await?.into_iter().map(|measure| measure.name));
        if !names.contains(&fields.measure) {
            return Err(Fault::invalid(format!("`measure` must be one of {}.", names.join(", "))));
        }
        if fields.above.is_some() == fields.below.is_some() {
            return Err(Fault::invalid("Give `above` or `below`."));
        }
        let mut db = self.store.write_access(actor).await?;
        let (kind, save) = match id {
            Some(id) => {
                self.resolve_alerts(&mut db, "rule_id", id).await?;
                (
                    "alert_rule.updated",
                    sql!(
                        "UPDATE alert_rules SET fields = $2, crossed_at = NULL, has_raised = 0 WHERE id = $1",
                        id.to_owned(),
                        Json(fields)
                    ),
                )
            }
            None if db.all::<AlertRule>(all_rules()).await?.len() >= MAX_RULES => {
                return Err(Code::LimitReached.because(format!("There are at most {MAX_RULES} rules.")));
            }
            None => (
                "alert_rule.created",
                sql!(
                    "INSERT INTO alert_rules (id, fields, created_at) VALUES ($1, $2, $3)",
                    new_id(IdKind::Rule),
                    Json(fields),
                    Time::now()
                ),
            ),
        };
        let rule: AlertRule = db.optional(save.then(" RETURNING *")).await?.ok_or_else(|| Fault::not_found("rule"))?;
        db.emit(kind, self.platform(), &rule.id, &rule);
        db.enqueue(Kind::CheckAlertRules, Subject::anywhere(&self.platform_id), Time::now()).await?;
        db.commit().await.map(|()| rule)
    }

    pub async fn delete_alert_rule(&self, actor: &Actor, id: &str) -> Result<()> {
        authorize_here(actor, Permission::AlertManage)?;
        let (mut db, delete) = (
            self.store.write_access(actor).await?,
            sql!("DELETE FROM alert_rules WHERE id = $1 RETURNING *", id.to_owned()),
        );
        let rule: AlertRule = db.optional(delete).await?.ok_or_else(|| Fault::not_found("rule"))?;
        self.resolve_alerts(&mut db, "rule_id", id).await?;
        db.emit("alert_rule.deleted", self.platform(), &rule.id, &rule);
        db.commit().await
    }

    pub(crate) async fn check_alert_rules(&self) -> Result<()> {
        let (measures, now) = (self.measures(&Actor::BERTH).await?, Time::now());
        let mut db = self.store.write_access(&Actor::BERTH).await?;
        let rules: Vec<(AlertRule, bool)> = db.all(all_rules()).await?;
        for (AlertRule { id, fields, crossed_at, .. }, has_raised) in &rules {
            let Some(measure) = measures.iter().find(|measure| measure.name == fields.measure) else { continue };
            let above = fields.above.filter(|most| measure.value > *most).map(|most| format!("above {most}"));
            let past =
                above.or(fields.below.filter(|least| measure.value < *least).map(|least| format!("below {least}")));
            let since = past.as_ref().map(|_| crossed_at.unwrap_or(now));
            let is_due = since.is_some_and(|since| now.since(since) >= Duration::from_secs(fields.for_seconds));
            match past {
                Some(past) if is_due && !has_raised => {
                    let text = Some(format!("{} is {}, which is {past}.", measure.name, measure.value));
                    self.add_alert(
                        &mut db,
                        RaiseAlert { title: fields.name.clone(), text, severity: Some(fields.severity) },
                        Some(id),
                    )
                    .await?;
                }
                None if *has_raised => self.resolve_alerts(&mut db, "rule_id", id.as_str()).await?,
                _ => {}
            }
            if (since, is_due) != (*crossed_at, *has_raised) {
                db.run(sql!(
                    "UPDATE alert_rules SET crossed_at = $2, has_raised = $3 WHERE id = $1",
                    id,
                    since,
                    is_due
                ))
                .await?;
            }
        }
        if !rules.is_empty() {
            let pause = Duration::from_secs(db.settings().await?.get(&ALERT_SECONDS));
            db.enqueue(Kind::CheckAlertRules, Subject::anywhere(&self.platform_id), now + pause).await?;
        }
        db.commit().await
    }
}

fn all_rules() -> Sql {
    sql!("SELECT *, has_raised AS value FROM alert_rules ORDER BY created_at, id")
}

async fn commit_alert(mut db: Db<'_>, id: &str) -> Result<Alert> {
    let alert = db.optional(sql!("SELECT * FROM alerts WHERE id = $1", id.to_owned())).await?;
    db.commit().await.and(alert.ok_or_else(|| Fault::not_found("alert")))
}
