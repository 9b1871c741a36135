//! Logins: listing them, and all the ways in which they end.

use std::time::Duration;

use berth_protocol::api::{Count, Login, LoginQuery, Page, PageQuery, Policy, Reason, RevokeLogins};
use berth_protocol::{Id, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::sign_in::Method;
use crate::access::{Object, Permission, authorize};
use crate::credentials::{Credential, Kind};
use crate::settings::{IDLE_LOGIN_SECONDS, LEAST_RECENTLY_USED, LOGIN_TO_END, MAX_LOGINS, SINGLE_LOGIN, Settings};
use crate::store::{Db, Sql, sql};
use crate::text::checked_note;
use crate::{Actor, Control, Result};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LoginDetails {
    pub method: Method,
    /// When a second factor was last shown.
    pub verified_at: Option<Time>,
    /// When its device was marked as trusted.
    pub trusted_at: Option<Time>,
    pub device_id: Option<Id>,
}

impl LoginDetails {
    pub fn of(credential: &Credential) -> Result<Option<Self>> {
        (credential.kind == Kind::Login).then(|| credential.details()).transpose()
    }

    pub fn is_trusted(&self, policy: &Policy, at: Time) -> bool {
        trust_ends(self.trusted_at, policy) > Some(at)
    }
}

pub(super) fn trust_ends(trusted_at: Option<Time>, policy: &Policy) -> Option<Time> {
    trusted_at
        .filter(|_| policy.trust_device_seconds > 0)
        .map(|time| time + Duration::from_secs(policy.trust_device_seconds))
}

/// With the name of each one's user as `value`.
pub(crate) fn select_with_users(kind: Kind) -> Sql {
    sql!(
        "SELECT *, (SELECT COALESCE(email, name) FROM users WHERE id = user_id) AS value FROM credentials WHERE kind = $1",
        kind
    )
}

fn live_logins() -> Sql {
    sql!(
        "SELECT * FROM credentials WHERE kind = $1 AND revoked_at IS NULL AND expires_at > $2",
        Kind::Login,
        Time::now()
    )
}

fn reason_or(reason: &Option<String>, usual: &str) -> Result<String> {
    checked_note("reason", reason).map(|reason| if reason.is_empty() { usual.into() } else { reason })
}

impl Db<'_> {
    pub(super) async fn end_login(&mut self, login: &Credential, reason: &str) -> Result<()> {
        if self.revoke(&login.id).await? {
            let end = sql!(
                "UPDATE credentials SET end_reason = $2, revoked_at = $3 WHERE id = $1",
                login.id,
                reason.to_owned(),
                login.expires_at.min(Time::now())
            );
            self.run(end).await?;
            self.emit("login.ended", login.ownership(), &login.id, &json!({ "reason": reason }));
        }
        Ok(())
    }

    async fn end_selected(&mut self, select: Sql, reason: &str) -> Result<Count> {
        let logins: Vec<Credential> = self.all(select).await?;
        for login in &logins {
            self.end_login(login, reason).await?;
        }
        Ok(Count { count: logins.len() as u64 })
    }

    /// Those of one user: in one organization or in all, and but for one.
    pub async fn end_logins(
        &mut self,
        user_id: &Id,
        organization_id: Option<&Id>,
        spared: Option<&Id>,
        reason: &str,
    ) -> Result<Count> {
        let select = live_logins().and("user_id = ", Some(user_id)).and("organization_id = ", organization_id);
        self.end_selected(select.and("id <> ", spared), reason).await
    }
}

impl Control {
    pub(super) async fn make_room_for_login(&self, db: &mut Db<'_>, settings: &Settings, user_id: &Id) -> Result<()> {
        let (most, reason) = if settings.get(&SINGLE_LOGIN) {
            (1, "single_login")
        } else {
            (settings.get(&MAX_LOGINS), "too_many_logins")
        };
        let mut logins = db.live_credentials(Kind::Login, user_id).await?;
        if settings.get(&LOGIN_TO_END) == LEAST_RECENTLY_USED {
            logins.sort_by_cached_key(|login| self.uses.last(login));
        }
        for login in &logins[..(logins.len() + 1).saturating_sub(most as usize)] {
            db.end_login(login, reason).await?;
        }
        Ok(())
    }

    /// Such logins stopped working by themselves. This gives each its reason and its event.
    pub(crate) async fn end_lapsed_logins(&self) -> Result<()> {
        self.store_uses().await?;
        let (now, mut db) = (Time::now(), self.store.read(&Actor::BERTH));
        let idle = db.settings().await?.get(&IDLE_LOGIN_SECONDS);
        let select = sql!(
            "SELECT * FROM credentials WHERE kind = $1 AND revoked_at IS NULL AND (expires_at <= $2 OR used_at <= $3)",
            Kind::Login,
            now,
            (idle > 0).then(|| now - Duration::from_secs(idle)),
        );
        let lapsed: Vec<Credential> = db.all(select).await?;
        if lapsed.is_empty() {
            return Ok(());
        }
        let mut db = self.store.write_access(&Actor::BERTH).await?;
        for login in &lapsed {
            db.end_login(login, if login.is_live() { "idle" } else { "expired" }).await?;
        }
        db.commit().await
    }

    pub async fn list_logins(&self, actor: &Actor, filter: LoginQuery, page: &PageQuery) -> Result<Page<Login>> {
        let (mut db, current_id) = (self.store.read(actor), &actor.member()?.credential.id);
        let whose =
            db.whose(filter.user_id.as_deref(), filter.all, Permission::AccountRead, Permission::LoginRead).await?;
        self.end_lapsed_logins().await?;
        let select = whose
            .narrow(select_with_users(Kind::Login))
            .and("address = ", filter.address.map(|text| text.trim().to_owned()));
        let select = select.and("CASE WHEN revoked_at IS NULL THEN 0 ELSE 1 END = ", filter.ended);
        db.page(select, page).await?.try_map(|(login, user_name): (Credential, String)| {
            let details: LoginDetails = login.details()?;
            Ok(Login {
                user_id: login.user_id()?.clone(),
                user_name,
                is_current: login.id == *current_id,
                method: json!(details.method).as_str().unwrap_or_default().into(),
                has_second_factor: details.verified_at.is_some(),
                client: self.client_of(&login),
                created_at: login.created_at,
                last_seen_at: login.used_at,
                expires_at: login.expires_at,
                ended_at: login.revoked_at,
                end_reason: login.end_reason,
                id: login.id,
            })
        })
    }

    pub async fn revoke_login(&self, actor: &Actor, id: &str, request: Reason) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let login = db.credential(Kind::Login, id).await?;
        let is_own = login.as_ref().is_some_and(|login| login.user_id.as_ref() == actor.user_id());
        let login = authorize(actor, if is_own { Permission::AccountUpdate } else { Permission::LoginRevoke }, login)?;
        db.end_login(&login, &reason_or(&request.reason, "revoked")?).await?;
        db.commit().await
    }

    pub async fn revoke_logins(&self, actor: &Actor, request: RevokeLogins) -> Result<Count> {
        let (user, mut db) = (request.user_id.as_deref(), self.store.read(actor));
        let whose = db.whose(user, request.all, Permission::AccountUpdate, Permission::LoginRevoke).await?;
        self.end_lapsed_logins().await?;
        let mut db = self.store.write_access(actor).await?;
        db.run(whose.narrow(sql!(
            "UPDATE members SET logins_revoked_at = $1 WHERE user_id <> $2",
            Time::now(),
            actor.user_id()
        )))
        .await?;
        let select = whose.narrow(live_logins()).and("id <> ", Some(&actor.member()?.credential.id));
        let count = db.end_selected(select, &reason_or(&request.reason, "revoked")?).await?;
        db.commit().await.map(|()| count)
    }

    pub async fn log_out(&self, actor: &Actor, request: Reason) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        db.end_login(&actor.person()?.credential, &reason_or(&request.reason, "logged_out")?).await?;
        db.commit().await
    }
}
