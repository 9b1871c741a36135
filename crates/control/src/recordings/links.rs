//! A recording's link. It is a credential of whoever made it, and works for as long as they could make it again.

use std::time::Duration;

use berth_protocol::api::{CreateRecordingLink, Lifetime, LinkQuery, Part, PartQuery, Playback, RecordingLink, Secret};
use berth_protocol::{Code, Time};
use serde_json::json;

use super::record::{RecordingRecord, require};
use crate::access::{Object, Permission, Permissions};
use crate::credentials::Kind;
use crate::store::{Db, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, Visit};

const USUAL: Duration = DAY.saturating_mul(30);
const LONGEST: Duration = DAY.saturating_mul(3650);

impl Db<'_> {
    async fn find_recording_to_link(&mut self, id: &str) -> Result<RecordingRecord> {
        let manages = self.actor.member()?.has(Permission::RecordingManage);
        let record = self
            .find_recording(id, if manages { Permission::RecordingManage } else { Permission::RecordingCreate })
            .await?;
        let is_own = self.actor.user_id() == Some(&record.recording.owner_id);
        require(manages || is_own, "Only its owner, or someone who manages recordings, decides over its link.")
            .map(|()| record)
    }

    /// Says whether there was one.
    async fn drop_link(&mut self, record: &RecordingRecord) -> Result<bool> {
        Ok(self.run(sql!("DELETE FROM credentials WHERE id = $1", record.link_id)).await? > 0)
    }
}

impl Control {
    pub async fn link_recording(&self, actor: &Actor, id: &str, request: CreateRecordingLink) -> Result<RecordingLink> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let record = db.find_recording_to_link(id).await?;
        require(
            record.recording.rights.can_link,
            "A policy, or the organization, keeps this recording from outsiders.",
        )?;
        let lifetime = request.expires_in.unwrap_or(Lifetime::Seconds(USUAL.as_secs())).duration(LONGEST)?;
        let scopes =
            member.permissions & Permissions::from_iter([Permission::RecordingCreate, Permission::RecordingManage]);
        let credential =
            db.delegate(member, Kind::RecordingLink, lifetime).await?.with(&json!({ "scopes": scopes.names() }));
        let (Secret(secret), expires_at) =
            (db.issue(&credential).await?, Some(credential.expires_at).filter(|end| *end != Time::NEVER));
        db.drop_link(&record).await?;
        db.run(sql!("UPDATE recordings SET link_id = $2 WHERE id = $1", record.id(), credential.id)).await?;
        db.emit_recording("recording.linked", record.id()).await?;
        db.commit().await.map(|()| RecordingLink { url: format!("{}play#{secret}", self.public_url), expires_at })
    }

    pub async fn unlink_recording(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_recording_to_link(id).await?;
        if db.drop_link(&record).await? {
            db.emit_recording("recording.unlinked", record.id()).await?;
        }
        db.commit().await
    }

    async fn open_link(&self, visit: &Visit, query: LinkQuery) -> Result<RecordingRecord> {
        let (visitor, dead) = (Actor::visitor(visit), || {
            Code::NotFound.because("This link has ended, or is not whole. Ask for a new one.")
        });
        let mut db = self.store.read(&visitor);
        let link = db.live_credential_of(Kind::RecordingLink, &Secret(query.link)).await?.ok_or_else(dead)?;
        let found = async {
            let (maker, id) = (
                self.act_as(&link.id, visit).await?,
                db.optional::<String>(sql!("SELECT id AS value FROM recordings WHERE link_id = $1", link.id)).await?,
            );
            let record = self.store.read(&maker).find_recording_to_link(&id.unwrap_or_default()).await?;
            require(record.recording.rights.can_link, "").map(|()| (maker, record))
        };
        let (maker, record) = found.await.map_err(|fault| if fault.code.is_transient() { fault } else { dead() })?;
        if let Err(fault) = self.admit_outsider(&maker.member()?.rights, visit) {
            return Err(self
                .refuse_visitor(visit, Permission::RecordingRead.name(), Some(record.target()), fault)
                .await);
        }
        self.log_view(&visitor, &record, None, String::new()).await.map(|()| record)
    }

    pub async fn get_linked_playback(&self, visit: &Visit, query: LinkQuery) -> Result<Playback> {
        self.playback(self.open_link(visit, query).await?).await
    }

    pub async fn get_linked_part(&self, visit: &Visit, query: LinkQuery, place: PartQuery) -> Result<Part> {
        self.part(self.open_link(visit, query).await?, place).await
    }
}
