//! Requests to play a recording whose policy wants a second person to agree.

use berth_protocol::api::{Approval, ApprovalQuery, ApprovalState, DecideApproval, Page, PageQuery, Reason};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use super::record::require;
use super::start::checked_reason;
use crate::access::{Member, Object, Ownership, Permission, authorize_here};
use crate::store::{Db, Sql, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, new_id};

from_row!(Approval: id, recording_id, recording_name, user_id, user_name, reason, state, created_at, expires_at);

/// Those that have not lapsed: everyone's for whoever decides them, and else the member's own.
fn select_approvals(member: &Member) -> Sql {
    sql!(
        "SELECT * FROM (SELECT approvals.*, recordings.name AS recording_name, COALESCE(email, users.name) AS user_name
           FROM approvals JOIN recordings ON recordings.id = recording_id JOIN users ON users.id = user_id
           WHERE organization_id = $1 AND is_hidden = 0) AS described
         WHERE expires_at > $2",
        member.organization_id,
        Time::now(),
    )
    .and("user_id = ", (!member.has(Permission::RecordingManage)).then_some(&member.user_id))
}

impl Db<'_> {
    async fn commit_approval(mut self, kind: &'static str, id: &Id) -> Result<Approval> {
        let member = self.actor.member()?;
        let approval: Approval = self.one(select_approvals(member).and("id = ", Some(id))).await?;
        self.emit(kind, Ownership::owned(&member.organization_id, &approval.user_id), id, &approval);
        self.commit().await.map(|()| approval)
    }
}

impl Control {
    /// It takes the place of the caller's earlier request.
    pub async fn ask_approval(&self, actor: &Actor, id: &str, request: Reason) -> Result<Approval> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let record = db.find_recording(id, Permission::RecordingRead).await?;
        let rights = &record.recording.rights;
        require(rights.can_play || rights.needs_approval, "A policy lets only others play this recording.")?;
        if rights.can_play {
            return Err(Fault::invalid("You can play this recording without asking."));
        }
        let (id, now, reason) =
            (new_id(IdKind::Approval), Time::now(), checked_reason(rights.needs_reason, &request.reason)?);
        db.run(sql!("DELETE FROM approvals WHERE recording_id = $1 AND user_id = $2", record.id(), member.user_id))
            .await?;
        let insert = sql!(
            "INSERT INTO approvals VALUES ($1, $2, $3, $4, $5, $6, $7)",
            id,
            record.id(),
            member.user_id,
            reason,
            ApprovalState::Pending,
            now,
            now + DAY
        );
        db.run(insert).await?;
        db.commit_approval("recording_approval.asked", &id).await
    }

    /// Newest first.
    pub async fn list_approvals(
        &self,
        actor: &Actor,
        filter: ApprovalQuery,
        page: &PageQuery,
    ) -> Result<Page<Approval>> {
        let select = select_approvals(authorize_here(actor, Permission::RecordingRead)?).and("state = ", filter.state);
        self.store.read(actor).page(select, page).await
    }

    /// One that was granted can be refused later.
    pub async fn decide_approval(&self, actor: &Actor, id: &str, request: DecideApproval) -> Result<Approval> {
        let (member, mut db) =
            (authorize_here(actor, Permission::RecordingManage)?, self.store.write_access(actor).await?);
        let found = db.optional::<Approval>(select_approvals(member).and("id = ", Some(id.to_owned()))).await?;
        let approval = found.ok_or_else(|| Fault::not_found("request to play"))?;
        if approval.user_id == member.user_id {
            return Err(Code::Forbidden.because("Someone else must decide your own request."));
        }
        let state = if request.is_granted { ApprovalState::Granted } else { ApprovalState::Refused };
        db.run(sql!(
            "UPDATE approvals SET state = $2, expires_at = $3 WHERE id = $1",
            approval.id,
            state,
            Time::now() + DAY
        ))
        .await?;
        db.commit_approval("recording_approval.decided", &approval.id).await
    }
}
