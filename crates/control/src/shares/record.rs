//! The rows of shares and attendees.

use berth_protocol::api::{Attendee, Colleague, Share, ShareStatistics, Terminal};
use berth_protocol::{Id, IdKind, Time};

use crate::Result;
use crate::access::{Object, Ownership};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, FromRow, Row, from_row, sql};
use crate::text::public_name;

#[derive(Clone)]
pub(crate) struct ShareRecord {
    /// Without its code, as events give it.
    pub share: Share,
    /// Its machine's.
    ownership: Ownership,
    pub sealed: String,
}

impl Object for ShareRecord {
    const NOUN: &str = "share";

    fn id(&self) -> &Id {
        &self.share.id
    }

    fn ownership(&self) -> Ownership {
        self.ownership.clone()
    }
}

impl FromRow for ShareRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let (expires_at, revoked_at): (Time, Option<Time>) = (row.get("expires_at")?, row.get("revoked_at")?);
        let (name, email) = (row.get("to_name")?, row.get("to_email")?);
        let share = Share {
            id: row.get("id")?,
            machine_id: row.get("machine_id")?,
            machine_name: row.get("machine_name")?,
            terminal_id: row.get("terminal_id")?,
            user_id: row.get("user_id")?,
            user_name: public_name(
                &row.get::<String>("user_name")?,
                row.get::<Option<String>>("user_email")?.as_deref(),
            ),
            role: row.get("role")?,
            to: row.get::<Option<Id>>("subject_id")?.map(|id| Colleague {
                is_group: id.is(IdKind::Group),
                id,
                name,
                email,
            }),
            code: None,
            url: None,
            max_uses: row.get("max_uses")?,
            max_participants: row.get("max_participants")?,
            needs_approval: row.get("needs_approval")?,
            shows_history: row.get("shows_history")?,
            is_paused: row.get("is_paused")?,
            is_locked: row.get("is_locked")?,
            statistics: ShareStatistics {
                uses: row.get("uses")?,
                waiting: row.get("waiting")?,
                present: 0,
                most_present: row.get("most_present")?,
                messages: row.get("messages")?,
                annotations: row.get("annotations")?,
            },
            created_at: row.get("created_at")?,
            expires_at: Some(expires_at).filter(|end| *end != Time::NEVER),
            ended_at: revoked_at.into_iter().chain(Some(expires_at).filter(|end| *end <= Time::now())).min(),
        };
        Ok(Self { share, ownership: Ownership::from_row(row)?, sealed: row.get("sealed")? })
    }
}

from_row!(Attendee: id, share_id, user_id, name, role, state, is_muted, invited_by, created_at);

impl Db<'_> {
    pub async fn share(&mut self, id: &str) -> Result<Option<ShareRecord>> {
        self.optional(sql!("SELECT * FROM described_shares WHERE id = $1", id.to_owned())).await
    }

    pub async fn attendee(&mut self, id: &str) -> Result<Option<Attendee>> {
        self.optional(sql!("SELECT * FROM attendees WHERE id = $1", id.to_owned())).await
    }

    /// Reads it anew, for the event and for the caller.
    pub(super) async fn emit_share(&mut self, kind: &'static str, id: &Id) -> Result<Option<ShareRecord>> {
        let record = self.share(id.as_str()).await?;
        record.iter().for_each(|record| self.emit(kind, record.ownership(), id, &record.share));
        Ok(record)
    }

    /// Revokes its codes. Its passes fail from then on, and a job closes what its attendees opened.
    pub(super) async fn end_share(&mut self, id: &Id) -> Result<()> {
        if self.run(sql!("UPDATE shares SET ended_at = $2 WHERE id = $1 AND ended_at IS NULL", id, Time::now())).await?
            > 0
        {
            self.revoke(id).await?;
            self.emit_share("share.ended", id).await?;
        }
        Ok(())
    }

    pub async fn end_shares_of(&mut self, terminals: &[Terminal]) -> Result<()> {
        let select = sql!("SELECT id AS value FROM shares WHERE ended_at IS NULL AND terminal_id");
        for id in self.all::<Id>(select.among(terminals.iter().map(|terminal| &terminal.id))).await? {
            self.end_share(&id).await?;
            self.cancel(Kind::SettleShare, &id).await?;
        }
        Ok(())
    }

    pub(super) async fn settle_share_at(&mut self, record: &ShareRecord, node_id: &Id, time: Time) -> Result<()> {
        let subject = Subject { id: record.id(), organization_id: &record.ownership.organization_id, node_id };
        self.enqueue(Kind::SettleShare, subject, time).await
    }
}
