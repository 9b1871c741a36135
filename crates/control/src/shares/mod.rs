//! Shares: credentials for a terminal, or for all of a machine's. This is their owner's side.

mod join;
mod notes;
mod place;
mod record;
mod room;
mod settle;

use std::time::Duration;

use berth_protocol::api::{
    Attendee, AttendeeState, CreateShare, Lifetime, Page, PageQuery, Secret, Share, ShareQuery, ShareRole,
    UpdateAttendee, UpdateShare,
};
use berth_protocol::{Code, Fault, Id, Time};
pub use place::{Place, Tidings};
pub(crate) use record::ShareRecord;
pub(crate) use room::Hall;
use serde_json::json;

use crate::access::{Allowed, Member, Object, Permission, Permissions, authorize, authorize_here, share_ended};
use crate::credentials::{Kind, new_code, tidy_code};
use crate::machines::seen_by;
use crate::store::{Db, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

/// Of one machine, that have not ended.
const MAX_SHARES: u64 = 100;
const MAX_ATTENDEES: u64 = 10_000;
const LONGEST: Duration = DAY.saturating_mul(3650);
/// Three groups have 57 bits.
const CODE_GROUPS: usize = 3;

/// Nobody hands out what they may not do themselves.
fn check_role(member: &Member, role: ShareRole) -> Result<()> {
    if role == ShareRole::Owner {
        return Err(Fault::invalid("No share makes an owner. Transfer the machine instead."));
    }
    member.must_hold(
        [if role >= ShareRole::Writer { Permission::TerminalUse } else { Permission::TerminalWatch }]
            .into_iter()
            .collect(),
    )
}

impl Db<'_> {
    async fn find_share(&mut self, id: &str) -> Result<Allowed<ShareRecord>> {
        authorize(self.actor, Permission::MachineShare, self.share(id).await?)
    }

    async fn find_live_share(&mut self, id: &str) -> Result<Allowed<ShareRecord>> {
        let record = self.find_share(id).await?;
        if record.share.ended_at.is_some() { Err(share_ended()) } else { Ok(record) }
    }
}

impl Control {
    fn join_url(&self, code: &Secret) -> String {
        // Browsers keep a fragment to themselves, so the code reaches no proxy's log.
        format!("{}join#{}", self.public_url, code.0)
    }

    fn describe_share(&self, ShareRecord { mut share, sealed, .. }: ShareRecord, shows_code: bool) -> Share {
        share.statistics.present =
            self.presence(&share.machine_id).details().hall.present_through(&share.id).len() as u64;
        if shows_code && share.ended_at.is_none() {
            share.code = self.vault.open(&share.id, &sealed, "The code").ok().map(Secret);
            share.url = share.code.as_ref().map(|code| self.join_url(code));
        }
        share
    }

    /// A code would let a member do more than they may, if they could not have made the share.
    fn describe_to_manager(&self, member: &Member, record: ShareRecord) -> Share {
        let shows_code = check_role(member, record.share.role).is_ok();
        self.describe_share(record, shows_code)
    }

    pub async fn share_terminal(&self, actor: &Actor, id: &str, request: CreateShare) -> Result<Share> {
        let mut db = self.store.write_access(actor).await?;
        let (terminal, machine) = db.find_terminal(id, Permission::MachineShare).await?;
        self.create_share(db, &machine, Some(terminal.id), request).await
    }

    pub async fn share_machine(&self, actor: &Actor, reference: &str, request: CreateShare) -> Result<Share> {
        let mut db = self.store.write_access(actor).await?;
        let machine = db.find_machine(reference, Permission::MachineShare).await?;
        self.create_share(db, &machine, None, request).await
    }

    async fn create_share(
        &self,
        mut db: Db<'_>,
        machine: &Allowed<crate::machines::MachineRecord>,
        terminal_id: Option<Id>,
        request: CreateShare,
    ) -> Result<Share> {
        let (member, role) = (db.actor.member()?, request.role.unwrap_or_default());
        check_role(member, role)?;
        if machine.wants_second_factor() {
            return Err(
                Code::Forbidden.because("A machine that asks for a second factor has no shares. Grant access instead.")
            );
        }
        Fault::check_range("max_uses", request.max_uses.unwrap_or(1), 1, MAX_ATTENDEES)?;
        Fault::check_range(
            "max_participants",
            request.max_participants.unwrap_or(1),
            1,
            place::MAX_CONNECTIONS as u64,
        )?;
        let lifetime = request.expires_in.unwrap_or(Lifetime::Seconds(DAY.as_secs())).duration(LONGEST)?;
        let live =
            sql!("SELECT COUNT(*) AS value FROM shares WHERE machine_id = $1 AND ended_at IS NULL", machine.id());
        if db.one::<u64>(live).await? >= MAX_SHARES {
            return Err(Code::LimitReached.because(format!("A machine has at most {MAX_SHARES} shares. End one.")));
        }
        let to = match &request.to {
            Some(to) => Some(db.colleague(&member.organization_id, to).await?.id),
            None => None,
        };
        let scopes = member.permissions
            & Permissions::from_iter([Permission::MachineShare, Permission::MachineManageAny, Permission::TerminalUse]);
        let (credential, code) = (
            db.delegate(member, Kind::Share, lifetime).await?.with(&json!({ "scopes": scopes.names() })),
            new_code(CODE_GROUPS),
        );
        db.issue_as(&credential, &tidy_code(&code)).await?;
        db.run(sql!(
            "INSERT INTO shares (id, machine_id, terminal_id, subject_id, role, sealed, max_uses, max_participants, needs_approval, shows_history)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
            credential.id, machine.id(), terminal_id, to, role, self.vault.seal(&credential.id, &code.0)?, request.max_uses,
            request.max_participants, request.needs_approval == Some(true), request.shows_history == Some(true),
        ))
        .await?;
        let record =
            db.emit_share("share.created", &credential.id).await?.ok_or_else(|| Fault::not_found("machine"))?;
        if let Some(end) = record.share.expires_at {
            db.settle_share_at(&record, self.own_id(), end).await?;
        }
        db.commit().await.map(|()| self.describe_share(record, true))
    }

    /// Newest first.
    pub async fn list_shares(&self, actor: &Actor, filter: ShareQuery, page: &PageQuery) -> Result<Page<Share>> {
        let (member, mut db) = (actor.member()?, self.store.read(actor));
        if let Some(machine) = filter.machine {
            let machine = db.find_machine(&machine, Permission::MachineShare).await?;
            let select = sql!("SELECT * FROM described_shares WHERE machine_id = $1", machine.id());
            return Ok(db.page(select, page).await?.map(|record| self.describe_to_manager(member, record)));
        }
        authorize_here(actor, Permission::TerminalWatch)?;
        let select = sql!(
            "SELECT * FROM described_shares WHERE organization_id = $1 AND revoked_at IS NULL AND expires_at > $2
               AND NOT EXISTS (SELECT 1 FROM attendees WHERE share_id = described_shares.id AND attendees.user_id = $3 AND state = $4)
               AND subject_id",
            member.organization_id, Time::now(), member.user_id, AttendeeState::Removed,
        );
        let groups = member.rights.levels.keys().filter(|id| id.is(berth_protocol::IdKind::Group));
        Ok(db
            .page(select.among(groups.chain([&member.user_id])), page)
            .await?
            .map(|record| self.describe_share(record, true)))
    }

    /// Those that the actor has made and that have not ended, newest first.
    pub async fn list_own_shares(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Share>> {
        let member = authorize_here(actor, Permission::MachineShare)?;
        let select = sql!(
            "SELECT * FROM described_shares WHERE user_id = $1 AND revoked_at IS NULL AND expires_at > $2",
            member.user_id,
            Time::now()
        );
        let page = self.store.read(actor).page(seen_by(select, member, "machine_id"), page).await?;
        Ok(page.map(|record| self.describe_to_manager(member, record)))
    }

    pub async fn get_share(&self, actor: &Actor, id: &str) -> Result<Share> {
        let record = self.store.read(actor).find_share(id).await?;
        Ok(self.describe_to_manager(actor.member()?, record.into_inner()))
    }

    pub async fn update_share(&self, actor: &Actor, id: &str, change: UpdateShare) -> Result<Share> {
        let mut db = self.store.write_access(actor).await?;
        let before = db.find_live_share(id).await?;
        db.run(sql!(
            "UPDATE shares SET is_paused = COALESCE($2, is_paused), is_locked = COALESCE($3, is_locked),
               needs_approval = COALESCE($4, needs_approval) WHERE id = $1",
            before.id(),
            change.is_paused,
            change.is_locked,
            change.needs_approval,
        ))
        .await?;
        let record = db.emit_share("share.updated", before.id()).await?.ok_or_else(share_ended)?;
        db.was(&before.share);
        db.commit().await?;
        self.presence(&record.share.machine_id).details().hall.follow_share(&record.share);
        Ok(self.describe_to_manager(actor.member()?, record))
    }

    /// Returns once the terminals that its attendees opened are closed.
    pub async fn end_share(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_share(id).await?;
        db.end_share(record.id()).await?;
        db.settle_share_at(&record, self.own_id(), Time::now()).await?;
        db.commit().await?;
        self.settle_share(record.id()).await
    }

    /// Newest first.
    pub async fn list_attendees(&self, actor: &Actor, id: &str, page: &PageQuery) -> Result<Page<Attendee>> {
        let mut db = self.store.read(actor);
        let record = db.find_share(id).await?;
        db.page(sql!("SELECT * FROM attendees WHERE share_id = $1", record.id()), page).await
    }

    pub async fn update_attendee(&self, actor: &Actor, id: &str, change: UpdateAttendee) -> Result<Attendee> {
        let (member, mut db, missing) =
            (actor.member()?, self.store.write_access(actor).await?, || Fault::not_found("attendee"));
        let before = db.attendee(id).await?.ok_or_else(missing)?;
        let record = db.find_live_share(before.share_id.as_str()).await;
        let record = record.map_err(|fault| if fault.code == Code::NotFound { missing() } else { fault })?;
        if change.state == Some(AttendeeState::Waiting) {
            return Err(Fault::invalid("`state` must be admitted or removed."));
        }
        if change.role.is_some() || change.state == Some(AttendeeState::Admitted) {
            check_role(member, change.role.unwrap_or(before.role))?;
        }
        let update = sql!(
            "UPDATE attendees SET role = COALESCE($2, role), state = COALESCE($3, state), is_muted = COALESCE($4, is_muted)
             WHERE id = $1 RETURNING *",
            before.id, change.role, change.state, change.is_muted,
        );
        let attendee: Attendee = db.one(update).await?;
        db.emit("attendee.updated", record.ownership(), &attendee.id, &attendee);
        db.was(&before);
        db.commit().await?;
        self.presence(&record.share.machine_id).details().hall.follow_attendee(&attendee);
        if attendee.state == AttendeeState::Removed {
            self.settle_share(record.id()).await?;
        }
        Ok(attendee)
    }
}
