//! Recordings. A guest spools them, a collector redacts and stores them, and all that is shown comes from what it stored.

mod approvals;
mod archive;
mod chunks;
mod collect;
mod import;
mod intake;
mod links;
mod play;
mod policies;
mod record;
mod search;
mod start;

pub use archive::Archive;
use berth_protocol::api::{Page, PageQuery, Recording, RecordingQuery, UpdateRecording};
use berth_protocol::{Code, Id, Time};
pub(crate) use collect::Collectors;
pub(crate) use policies::PolicyRecord;
pub(crate) use start::Plan;

use self::record::{RecordingRecord, names, require};
use crate::access::{Object, Permission, authorize_here};
use crate::store::{Db, sql};
use crate::text::checked_name;
use crate::{Actor, Control, Result};

impl Db<'_> {
    async fn find_recording_to_change(&mut self, id: &str) -> Result<RecordingRecord> {
        let manages = self.actor.member()?.has(Permission::RecordingManage);
        let record = self
            .find_recording(id, if manages { Permission::RecordingManage } else { Permission::RecordingCreate })
            .await?;
        let refusal = "Only those who manage recordings can change another's, or a mandatory one.";
        require(record.recording.rights.can_change, refusal).map(|()| record)
    }
}

/// Narrows recordings to the member's own, and those that a policy opens to them.
pub(crate) fn listed_for(select: crate::store::Sql, member: &crate::access::Member) -> crate::store::Sql {
    if member.has(Permission::RecordingReadAny) {
        return select;
    }
    let policies = member.rights.recording_policies.iter().map(|record| &record.policy);
    let opened = policies.filter(|policy| names(&policy.rules.players, member) == Some(true)).map(|policy| &policy.id);
    select.then(" AND (owner_id = ").bind(&member.user_id).then(" OR policy_id").among(opened).then(")")
}

impl Control {
    /// Newest first.
    pub async fn list_recordings(
        &self,
        actor: &Actor,
        filter: RecordingQuery,
        page: &PageQuery,
    ) -> Result<Page<Recording>> {
        let (member, mut db) = (authorize_here(actor, Permission::RecordingRead)?, self.store.read(actor));
        let mut select = sql!(
            "SELECT * FROM described_recordings WHERE organization_id = $1 AND is_hidden = 0",
            member.organization_id
        )
        .and("terminal_id = ", filter.terminal_id.as_ref())
        .and("machine_id = ", filter.machine_id)
        .and("owner_id = ", filter.owner_id);
        select = listed_for(select, member);
        let words = search::words_of(filter.q.as_deref())?;
        if let Some(terminal_id) = &filter.terminal_id {
            self.bring_up_to_date(terminal_id, member, words.is_some()).await?;
        }
        if let Some(words) = &words {
            select = self.narrow_to_matches(select, member, words);
        }
        let Page { items: records, next_cursor } = db.page(select, page).await?;
        let mut items = Vec::new();
        for record in records {
            items.push(db.with_rights(record).await?.recording);
        }
        if let Some(words) = &words {
            self.add_hits(actor, &mut items, words).await?;
        }
        Ok(Page { items, next_cursor })
    }

    pub async fn get_recording(&self, actor: &Actor, id: &str) -> Result<Recording> {
        let record = self.store.read(actor).find_recording(id, Permission::RecordingRead).await?;
        Ok(self.store.read(actor).with_rights(self.caught_up(record).await?).await?.recording)
    }

    pub async fn update_recording(&self, actor: &Actor, id: &str, request: UpdateRecording) -> Result<Recording> {
        let mut db = self.store.write(actor).await?;
        let before = db.find_recording_to_change(id).await?;
        db.run(sql!("UPDATE recordings SET name = $2 WHERE id = $1", before.id(), checked_name(&request.name)?))
            .await?;
        let record = db.emit_recording("recording.updated", before.id()).await?;
        db.was(&Recording { rights: <_>::default(), ..before.recording });
        let record = db.with_rights(record).await?;
        db.commit().await.map(|()| record.recording)
    }

    pub async fn delete_recording(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_recording_to_change(id).await?;
        if record.recording.ended_at.is_none() {
            return Err(Code::InUse.because("It is still being recorded. Stop that first."));
        }
        db.discard_recording(&record, self.own_id()).await?;
        db.commit().await
    }

    pub(crate) async fn remove_recording(&self, id: &Id) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let Some(record) = db.recording(id.as_str()).await? else { return Ok(()) };
        if !record.is_hidden {
            if record.recording.expires_at.is_some_and(|end| end <= Time::now()) {
                db.discard_recording(&record, self.own_id()).await?;
            }
            return db.commit().await;
        }
        drop(db);
        self.archive.remove(id).await?;
        // In small steps, because each holds up all other writers.
        let some =
            || sql!("DELETE FROM passages WHERE id IN (SELECT id FROM passages WHERE recording_id = $1 LIMIT 200)", id);
        while self.store.change(&Actor::BERTH, some()).await? > 0 {}
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.run(sql!("DELETE FROM recordings WHERE id = $1", id)).await?;
        db.run(sql!("DELETE FROM credentials WHERE id = $1", record.link_id)).await?;
        db.commit().await
    }
}
