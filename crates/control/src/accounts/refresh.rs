//! The short-lived tokens with which a program uses its login.

use std::time::Duration;

use berth_protocol::api::{LoginTokens, RefreshRequest};
use berth_protocol::{Fault, Id, Time};

use crate::access::{Object, signed_out};
use crate::credentials::{Credential, Kind};
use crate::store::{Db, sql};
use crate::{Actor, Control, Result, Visit};

const ACCESS_LIFETIME: Duration = Duration::from_secs(15 * 60);
/// Two programs that share a refresh token may use it at once. So it works again for this long, unless a token that
/// it gave has been used.
const GRACE: Duration = Duration::from_secs(30);
const REFRESHES_PER_MINUTE: u64 = 60;

impl Db<'_> {
    pub(super) async fn issue_tokens(&mut self, login: &Credential, predecessor: Option<&Id>) -> Result<LoginTokens> {
        let access = login.child(Kind::Access, ACCESS_LIFETIME);
        Ok(LoginTokens {
            access_token: self.issue(&access).await?,
            refresh_token: self.issue(&login.child(Kind::Refresh, Duration::MAX).with(&predecessor)).await?,
            expires_in: access.expires_at.since(access.created_at).as_secs(),
            device_token: None,
        })
    }
}

impl Control {
    /// Trades a refresh token for a new pair. Using an old one means that it was copied, and ends the login.
    pub async fn refresh(&self, visit: &Visit, request: RefreshRequest) -> Result<LoginTokens> {
        let token = self.store.read(&Actor::BERTH).credential_of(Kind::Refresh, &request.refresh_token).await?;
        let target = token.as_ref().and_then(|token| Some((token.ownership(), token.parent_id.clone()?)));
        let traded = async {
            let (token, (_, login_id)) = token.zip(target.as_ref()).ok_or_else(signed_out)?;
            let actor = self.act_as(login_id, visit).await?;
            self.buckets
                .take(login_id.as_str(), REFRESHES_PER_MINUTE)
                .map_err(|wait| Fault::too_many("refreshes", wait))?;
            let mut db = self.store.write_access(&actor).await?;
            let login = db.live_credential(Kind::Login, login_id.as_str()).await?.ok_or_else(signed_out)?;
            let token = db.credential(Kind::Refresh, token.id.as_str()).await?.ok_or_else(signed_out)?;
            if token.revoked_at.is_some_and(|used_at| Time::now().since(used_at) > GRACE) {
                db.end_login(&login, "refresh_token_reused").await?;
                return db.commit().await.and(Err(signed_out()));
            }
            db.revoke(&token.id).await?;
            db.run(sql!("UPDATE credentials SET revoked_at = 0 WHERE id = $1", token.details::<Option<Id>>()?)).await?;
            let tokens = db.issue_tokens(&login, Some(&token.id)).await?;
            self.uses.note(login_id, visit, 1);
            db.commit().await.map(|()| tokens)
        };
        match traded.await {
            Err(fault) => Err(self.refuse_visitor(visit, "login.refresh", target, fault).await),
            tokens => tokens,
        }
    }
}
