//! Signing in and out, and turning a presented secret into an [`Actor`].

use std::time::Duration;

use berth_protocol::api::{EmailAndPassword, LoginTokens, Secret, User};
use berth_protocol::{Code, Fault, Time};
use serde_json::json;

use super::{UserRecord, normalize, password};
use crate::access::Ownership;
use crate::credentials::{Credential, Kind};
use crate::store::{Db, sql};
use crate::{Actor, Control, Result, settings};

const ACCESS_LIFETIME: Duration = Duration::from_secs(15 * 60);
/// A refresh token works again for this long, because two programs that share it may refresh at once.
const REFRESH_GRACE: Duration = Duration::from_secs(30);
/// How soon a live connection asks again when the database did not answer.
const RECHECK: Duration = Duration::from_secs(5);

/// A secret, and how it came.
#[derive(Debug)]
pub enum Presented {
    Bearer(Secret),
    Cookie(Secret),
}

fn signed_out() -> Fault {
    Code::Unauthorized.because("The credential is unknown, expired or revoked. Sign in again.")
}

impl Db<'_> {
    async fn open_login(&mut self) -> Result<(Credential, Secret)> {
        let member = self.actor.member()?;
        let lifetime = Duration::from_secs(self.settings().await?.get(&settings::LOGIN_SECONDS));
        let login = Credential::new(&member.organization_id, Some(&member.user_id), lifetime);
        let secret = self.issue(Kind::Login, &login).await?;
        self.emit_login("login.created", &login, json!({ "expires_at": login.expires_at }));
        Ok((login, secret))
    }

    async fn end_login(&mut self, login: &Credential, reason: &str) -> Result<()> {
        if self.revoke(&login.id).await? {
            self.emit_login("login.ended", login, json!({ "reason": reason }));
        }
        Ok(())
    }

    fn emit_login(&mut self, kind: &'static str, login: &Credential, data: serde_json::Value) {
        let ownership = Ownership { organization_id: login.organization_id.clone(), owner_id: login.user_id.clone() };
        self.emit(kind, ownership, &login.id, &data);
    }

    async fn issue_tokens(&mut self, login: &Credential) -> Result<LoginTokens> {
        self.purge_credentials().await?;
        Ok(LoginTokens {
            access_token: self.issue(Kind::Access, &login.child(ACCESS_LIFETIME)).await?,
            refresh_token: self.issue(Kind::Refresh, &login.child(Duration::MAX)).await?,
            expires_in: login.expires_at.since(Time::now()).min(ACCESS_LIFETIME).as_secs(),
        })
    }
}

impl Control {
    /// Signs a program in.
    pub async fn log_in(&self, request: &EmailAndPassword) -> Result<LoginTokens> {
        let actor = self.check_password(request).await?.actor(None);
        let mut db = self.store.write(&actor).await?;
        let (login, _) = db.open_login().await?;
        let tokens = db.issue_tokens(&login).await?;
        db.commit().await.map(|()| tokens)
    }

    /// Signs a browser in. Gives the cookie's secret and how long it lasts.
    pub async fn log_in_browser(&self, request: &EmailAndPassword) -> Result<(User, Secret, Duration)> {
        let record = self.check_password(request).await?;
        let actor = record.actor(None);
        let mut db = self.store.write(&actor).await?;
        let (login, secret) = db.open_login().await?;
        db.purge_credentials().await?;
        db.commit().await.map(|()| (record.user, secret, login.expires_at.since(Time::now())))
    }

    async fn check_password(&self, request: &EmailAndPassword) -> Result<UserRecord> {
        let select = sql!("SELECT * FROM users WHERE email = $1", normalize(&request.email));
        let record: Option<UserRecord> = self.store.read(&Actor::BERTH).optional(select).await?;
        let matches = password::verify(&request.password, record.as_ref().map(|r| r.password_hash.clone())).await?;
        record
            .filter(|_| matches)
            .ok_or_else(|| Code::InvalidCredentials.because("The email address or password is wrong."))
    }

    /// Trades a refresh token for a new pair. Using an old one means that it was copied, and ends the login.
    pub async fn refresh(&self, refresh_token: &Secret) -> Result<LoginTokens> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let token = db.credential_of(Kind::Refresh, refresh_token).await?.ok_or_else(signed_out)?;
        let login_id = token.parent_id.ok_or_else(signed_out)?;
        let login = db.live_credential(&login_id).await?.ok_or_else(signed_out)?;
        if token.revoked_at.is_some_and(|used_at| Time::now().since(used_at) > REFRESH_GRACE) {
            db.end_login(&login, "refresh_token_reused").await?;
            return db.commit().await.and(Err(signed_out()));
        }
        db.revoke(&token.id).await?;
        let tokens = db.issue_tokens(&login).await?;
        db.commit().await.map(|()| tokens)
    }

    pub async fn log_out(&self, actor: &Actor) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        if let Some(id) = &actor.member()?.login_id
            && let Some(login) = db.live_credential(id).await?
        {
            db.end_login(&login, "logged_out").await?;
        }
        db.commit().await
    }

    pub async fn authenticate(&self, presented: &Presented) -> Result<Actor> {
        let mut db = self.store.read(&Actor::BERTH);
        let credential = match presented {
            Presented::Bearer(secret) => db.credential_of(Kind::Access, secret).await?,
            Presented::Cookie(secret) => db.credential_of(Kind::Login, secret).await?,
        };
        let mut credential = credential.filter(Credential::is_live).ok_or_else(signed_out)?;
        // A token that was issued while its login was being revoked has escaped the revocation.
        if let Some(login_id) = &credential.parent_id {
            credential = db.live_credential(login_id).await?.ok_or_else(signed_out)?;
        }
        Ok(db.user(&credential.user_id.ok_or_else(signed_out)?).await?.actor(Some(credential.id)))
    }

    /// Returns once the actor's login has ended. Every live connection ends with it.
    pub async fn login_ended(&self, actor: &Actor) {
        let Some(id) = actor.member().ok().and_then(|member| member.login_id.as_ref()) else { return };
        let mut changes = self.changes_of(id);
        loop {
            let patience = match self.store.read(actor).live_credential(id).await {
                Ok(Some(login)) => login.expires_at.since(Time::now()),
                Ok(None) => return,
                Err(_) => RECHECK,
            };
            _ = tokio::time::timeout(patience, changes.next()).await;
        }
    }
}
