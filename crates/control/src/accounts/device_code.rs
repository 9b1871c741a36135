//! Signing a program in by approving its code in a browser.

use std::time::Duration;

use berth_protocol::api::{DeviceCode, DeviceRequest, Secret};
use berth_protocol::{Code, Fault, Id};
use serde_json::json;

use super::LoginDetails;
use super::sign_in::{Method, Proof};
use crate::credentials::{Credential, Kind, new_code, tidy_code};
use crate::store::{Db, Json, sql};
use crate::throttle::MINUTE;
use crate::{Actor, Control, Result, Visit};

const LIFETIME: Duration = Duration::from_secs(600);

fn unknown() -> Fault {
    Code::NotFound.because("This code is wrong, used or out of date.")
}

impl Db<'_> {
    /// The short code's row, which lives until someone decides.
    async fn user_code(&mut self, code: &str) -> Result<Credential> {
        self.live_credential_of(Kind::UserCode, &tidy_code(&Secret(code.into()))).await?.ok_or_else(unknown)
    }
}

impl Control {
    pub async fn start_device_code(&self, visit: &Visit) -> Result<DeviceCode> {
        self.pace_start(visit)?;
        let (actor, user_code) = (Actor::visitor(visit), new_code(2));
        let (mut db, request) =
            (self.store.write(&actor).await?, Credential::new(Kind::DeviceCode, &self.platform_id, None, LIFETIME));
        let device_code = db.issue(&request).await?;
        db.issue_as(&request.child(Kind::UserCode, LIFETIME), &tidy_code(&user_code)).await?;
        db.commit().await?;
        let (url, url_with_code) = (format!("{}device", self.public_url), self.link("device", "code", &user_code).0);
        Ok(DeviceCode { device_code, user_code: user_code.0, url, url_with_code, expires_in: LIFETIME.as_secs() })
    }

    pub async fn get_device_request(&self, actor: &Actor, code: &str) -> Result<DeviceRequest> {
        let member = actor.person().and(actor.member())?;
        let attempt = self.begin_try(&[(&format!("user code {}", member.user_id), 10, MINUTE)]).await?;
        let found = self.store.read(actor).user_code(code).await?;
        self.forgive(&attempt)
            .await
            .map(|()| DeviceRequest { client: self.client_of(&found), created_at: found.created_at })
    }

    /// The new login has shown what the approving one has, and does not outlast its lifetime.
    pub async fn answer_device_request(&self, actor: &Actor, code: &str, is_approved: bool) -> Result<()> {
        let (request, member) = (self.get_device_request(actor, code).await?, actor.member()?);
        let mut db = self.store.write_access(actor).await?;
        let code = db.user_code(code).await?;
        let id = code.parent_id.ok_or_else(unknown)?;
        db.revoke(if is_approved { &code.id } else { &id }).await?;
        if is_approved {
            let details = Json(member.credential.details.clone());
            let approve = sql!(
                "UPDATE credentials SET user_id = $2, organization_id = $3, details = $4, parent_id = $5 WHERE id = $1",
                id,
                member.user_id,
                member.organization_id,
                details,
                member.credential.id
            );
            db.run(approve).await?;
        }
        db.emit(if is_approved { "login.approved" } else { "login.denied" }, member.ownership(), &id, &json!(request));
        db.commit().await
    }

    pub(super) async fn collect_device_code(&self, secret: &Secret) -> Result<Proof> {
        let over = || Code::InvalidCredentials.because("The sign-in was denied, or not approved in time.");
        let request =
            self.store.read(&Actor::BERTH).live_credential_of(Kind::DeviceCode, secret).await?.ok_or_else(over)?;
        let pending = || Code::AuthorizationPending.because("Nobody has approved this sign-in yet.");
        let (user_id, mut db) = (request.user_id.as_ref().ok_or_else(pending)?, self.store.write(&Actor::BERTH).await?);
        if !db.revoke(&request.id).await? {
            return Err(over());
        }
        let approver = db
            .live_credential(Kind::Login, request.parent_id.as_ref().map_or("", Id::as_str))
            .await?
            .ok_or_else(over)?;
        let login = LoginDetails { method: Method::DeviceCode, device_id: None, ..request.details()? };
        let proof = Proof {
            account: db.account(user_id).await?,
            login,
            organization_id: Some(request.organization_id),
            is_complete: true,
            ends_at: approver.expires_at,
        };
        db.commit().await.map(|()| proof)
    }
}
