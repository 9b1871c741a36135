//! The browsers and programs from which a user has signed in, and which of them they trust.

use berth_protocol::api::{Device, Page, Policy, Secret};
use berth_protocol::{Fault, Id, Time};
use serde_json::json;

use super::LoginDetails;
use super::logins::trust_ends;
use crate::access::{Ownership, Permission, authorize_here};
use crate::credentials::{Credential, Kind};
use crate::store::{Db, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

/// Browsers keep no cookie for longer.
pub const DEVICE_LIFETIME: std::time::Duration = DAY.saturating_mul(400);
/// Past this many, one is forgotten: untrusted before trusted, and the longest unused first.
const MAX_DEVICES: usize = 50;

pub(super) struct KnownDevice {
    pub id: Id,
    pub trusted_at: Option<Time>,
}

/// It is all that a device's details hold.
fn trusted_at(device: &Credential) -> Option<Time> {
    device.details().ok().flatten()
}

impl Db<'_> {
    pub(super) async fn known_device(&mut self, user_id: &Id, token: Option<&Secret>) -> Result<Option<KnownDevice>> {
        let Some(token) = token else { return Ok(None) };
        let device = self
            .live_credential_of(Kind::Device, token)
            .await?
            .filter(|device| device.user_id.as_ref() == Some(user_id));
        Ok(device.map(|device| KnownDevice { trusted_at: trusted_at(&device), id: device.id }))
    }

    /// The caller stores the login.
    pub(super) async fn trust_device(
        &mut self,
        login: &mut LoginDetails,
        policy: &Policy,
        ownership: Ownership,
    ) -> Result<()> {
        let now = Time::now();
        if let Some((id, until)) = login.device_id.as_ref().zip(trust_ends(Some(now), policy)) {
            login.trusted_at = Some(now);
            self.set_details(id, &now).await?;
            self.emit("device.trusted", ownership, id, &json!({ "trusted_until": until }));
        }
        Ok(())
    }

    async fn drop_device(&mut self, id: &Id) -> Result<()> {
        self.run(sql!("DELETE FROM credentials WHERE id = $1", id)).await.map(drop)
    }
}

impl Control {
    pub(super) async fn add_device(&self, db: &mut Db<'_>, user_id: &Id) -> Result<(Id, Secret)> {
        let known = db.live_credentials(Kind::Device, user_id).await?;
        let least_missed = known.iter().min_by_key(|device| (trusted_at(device).is_some(), self.uses.last(device)));
        if let Some(device) = least_missed.filter(|_| known.len() >= MAX_DEVICES) {
            db.drop_device(&device.id).await?;
        }
        let device = Credential::new(Kind::Device, &self.platform_id, Some(user_id), DEVICE_LIFETIME);
        db.issue(&device).await.map(|token| (device.id, token))
    }

    /// Newest first.
    pub async fn list_devices(&self, actor: &Actor) -> Result<Page<Device>> {
        let member = authorize_here(actor, Permission::AccountRead)?;
        self.store_uses().await?;
        let current_id = LoginDetails::of(&member.credential)?.and_then(|login| login.device_id);
        let describe = |device: Credential| Device {
            is_current: current_id.as_ref() == Some(&device.id),
            client: self.client_of(&device),
            trusted_until: trust_ends(trusted_at(&device), &member.rights.policy).filter(|end| *end > Time::now()),
            created_at: device.created_at,
            last_seen_at: device.used_at,
            id: device.id,
        };
        let devices = self.store.read(actor).live_credentials(Kind::Device, &member.user_id).await?;
        Ok(Page::whole(devices.into_iter().rev().map(describe).collect()))
    }

    /// Also ends its logins.
    pub async fn forget_device(&self, actor: &Actor, id: &str) -> Result<()> {
        let member = authorize_here(actor, Permission::AccountUpdate)?;
        let mut db = self.store.write_access(actor).await?;
        let device =
            db.credential(Kind::Device, id).await?.filter(|device| device.user_id.as_ref() == Some(&member.user_id));
        let id = device.ok_or_else(|| Fault::not_found("device"))?.id;
        for login in db.live_credentials(Kind::Login, &member.user_id).await? {
            if login.details::<LoginDetails>()?.device_id.as_ref() == Some(&id) {
                db.end_login(&login, "device_forgotten").await?;
            }
        }
        db.drop_device(&id).await?;
        db.emit("device.forgotten", member.ownership(), &id, &json!({}));
        db.commit().await
    }
}
