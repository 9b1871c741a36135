//! A recording's row, and what a member may do with it.

use berth_protocol::api::{ApprovalState, Recording, RecordingRights, RecordingRules};
use berth_protocol::{Code, Fault, Id, Time};
use berth_recording::Position;

use crate::Result;
use crate::access::{Check, Member, Object, Ownership, Permission};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, FromRow, Row, sql};

#[derive(Clone)]
pub(super) struct RecordingRecord {
    /// As events give it: with no rights.
    pub recording: Recording,
    pub organization_id: Id,
    pub is_guarded: bool,
    pub is_hidden: bool,
    pub sealed: Option<String>,
    pub chunk_count: u64,
    pub position: Position,
    pub link_id: Option<Id>,
}

impl Object for RecordingRecord {
    const NOUN: &str = "recording";

    fn id(&self) -> &Id {
        &self.recording.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.organization_id, &self.recording.owner_id)
    }
}

impl FromRow for RecordingRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let (sealed, link_id): (Option<String>, Option<Id>) = (row.get("sealed")?, row.get("link_id")?);
        let recording = Recording {
            id: row.get("id")?,
            name: row.get("name")?,
            source: row.get("source")?,
            owner_id: row.get("owner_id")?,
            owner_name: row.get("owner_name")?,
            machine_id: row.get("machine_id")?,
            machine_name: row.get("machine_name")?,
            terminal_id: row.get("terminal_id")?,
            policy_id: row.get("policy_id")?,
            is_mandatory: row.get("is_mandatory")?,
            reason: row.get("reason")?,
            duration_ms: row.get("duration_ms")?,
            output_bytes: row.get("output_bytes")?,
            stored_bytes: row.get("stored_bytes")?,
            is_encrypted: sealed.is_some(),
            has_gaps: row.get("has_gaps")?,
            redactions: row.get("redactions")?,
            exit_code: row.get("exit_code")?,
            has_link: link_id.is_some(),
            created_at: row.get("created_at")?,
            ended_at: row.get("ended_at")?,
            expires_at: row.get("expires_at")?,
            rights: RecordingRights::default(),
            hits: Vec::new(),
        };
        Ok(Self {
            recording,
            organization_id: row.get("organization_id")?,
            is_guarded: row.get("is_guarded")?,
            is_hidden: row.get("is_hidden")?,
            sealed,
            chunk_count: row.get("chunk_count")?,
            position: row.json("spool_position")?,
            link_id,
        })
    }
}

/// Whether a policy's list of users and groups names the member. `None` if it has no such list.
pub(super) fn names(list: &Option<Vec<String>>, member: &Member) -> Option<bool> {
    list.as_ref().map(|list| list.iter().any(|id| member.is_in(id)))
}

impl RecordingRecord {
    pub fn rules<'a>(&self, member: &'a Member) -> Option<&'a RecordingRules> {
        let policy =
            member.rights.recording_policies.iter().find(|it| Some(&it.policy.id) == self.recording.policy_id.as_ref());
        policy.map(|it| &it.policy.rules)
    }

    /// Whether the member may play it, and whether they may see that it exists.
    fn reach(&self, member: &Member) -> (bool, bool) {
        let is_theirs = self.recording.owner_id == member.user_id || member.has(Permission::RecordingReadAny);
        let is_named = self.rules(member).and_then(|rules| names(&rules.players, member));
        (is_named.unwrap_or(is_theirs), is_theirs || is_named == Some(true))
    }

    pub fn rights(&self, member: &Member, approval: Option<ApprovalState>) -> RecordingRights {
        let (default, (is_player, _)) = (RecordingRules::default(), self.reach(member));
        let rules = self.rules(member).unwrap_or(&default);
        let needs_approval = is_player && rules.needs_approval && approval != Some(ApprovalState::Granted);
        let (can_play, is_own) = (is_player && !needs_approval, self.recording.owner_id == member.user_id);
        let can_download = can_play && names(&rules.downloaders, member) != Some(false);
        let (manages, keeps) =
            (member.has(Permission::RecordingManage), is_own && member.has(Permission::RecordingCreate));
        // A link is a way round every rule about who watches.
        let has_rules = rules.players.is_some() || rules.needs_approval || rules.needs_reason || self.is_guarded;
        RecordingRights {
            can_play,
            can_download,
            can_link: can_download && (manages || keeps) && !has_rules && !member.rights.policy.require_account,
            can_change: manages || (keeps && !self.recording.is_mandatory),
            needs_reason: rules.needs_reason,
            needs_approval,
            approval,
        }
    }

    pub fn subject<'a>(&'a self, node_id: &'a Id) -> Subject<'a> {
        Subject { id: self.id(), organization_id: &self.organization_id, node_id }
    }
}

pub(super) fn require(is_allowed: bool, refusal: &str) -> Result<()> {
    if is_allowed { Ok(()) } else { Err(Code::Forbidden.because(refusal)) }
}

impl Db<'_> {
    /// Even one that is hidden.
    pub(super) async fn recording(&mut self, id: &str) -> Result<Option<RecordingRecord>> {
        self.optional(sql!("SELECT * FROM described_recordings WHERE id = $1", id.to_owned())).await
    }

    /// With the actor's rights filled in. A policy can open it to others than its owner, which `authorize` cannot know.
    pub(super) async fn find_recording(&mut self, id: &str, permission: Permission) -> Result<RecordingRecord> {
        let (member, missing) = (self.actor.member()?, || Fault::not_found(RecordingRecord::NOUN));
        let record = self.recording(id).await?.filter(|record| !record.is_hidden).ok_or_else(missing)?;
        let is_hidden = record.organization_id != member.organization_id || !record.reach(member).1;
        member.note(Check { permission, ownership: record.ownership(), object_id: record.id().clone(), is_hidden });
        if is_hidden {
            return Err(missing());
        }
        member.may(permission, Some(berth_protocol::api::Level::Manage))?;
        self.with_rights(record).await
    }

    pub(super) async fn with_rights(&mut self, mut record: RecordingRecord) -> Result<RecordingRecord> {
        let (member, mut approval) = (self.actor.member()?, None);
        if record.rules(member).is_some_and(|rules| rules.needs_approval) {
            let select = sql!(
                "SELECT state AS value FROM approvals WHERE recording_id = $1 AND user_id = $2 AND expires_at > $3",
                record.id(),
                member.user_id,
                Time::now()
            );
            approval = self.optional(select).await?;
        }
        record.recording.rights = record.rights(member, approval);
        Ok(record)
    }

    /// Reads it anew, for the event and for the caller.
    pub(super) async fn emit_recording(&mut self, kind: &'static str, id: &Id) -> Result<RecordingRecord> {
        let record = self.recording(id.as_str()).await?.ok_or_else(|| Fault::not_found("recording"))?;
        self.emit(kind, record.ownership(), id, &record.recording);
        Ok(record)
    }

    /// Hides it at once. A job removes its chunks and its row.
    pub(super) async fn discard_recording(&mut self, record: &RecordingRecord, node_id: &Id) -> Result<()> {
        let hide = sql!(
            "UPDATE recordings SET is_hidden = 1, ended_at = COALESCE(ended_at, $2) WHERE id = $1",
            record.id(),
            Time::now()
        );
        if self.run(hide).await? > 0 && !record.is_hidden {
            self.emit_recording("recording.deleted", record.id()).await?;
        }
        self.enqueue(Kind::RemoveRecording, record.subject(node_id), Time::now()).await
    }
}
