//! An identity provider's own token as a bearer token, where that provider's settings allow it.

use std::time::Duration;

use berth_identity::Claims;
use berth_identity::oidc::is_meant_for;
use berth_protocol::api::Secret;
use berth_protocol::{Code, Time};
use serde_json::json;

use crate::access::{Ownership, signed_out};
use crate::credentials::{Credential, Kind, hash};
use crate::store::sql;
use crate::throttle::HOUR;
use crate::{Actor, Control, Result, Visit};

/// After this long the provider is asked again, so that a key that it has withdrawn stops working.
const BELIEVED_FOR: Duration = HOUR;
/// As much as a sandbox with a terminal takes.
const SCOPES: [&str; 3] = ["machine.create", "machine.delete", "terminal.use"];

impl Control {
    /// The first use makes the member and follows their groups. Later ones cost no call to the provider.
    pub async fn authenticate_provider_token(&self, visit: &Visit, token: &Secret) -> Result<Actor> {
        let acting = async {
            let mut db = self.store.read(&Actor::BERTH);
            let accepts = |settings: &berth_protocol::api::OidcSettings| {
                settings.accepts_tokens && is_meant_for(&token.0, settings.issuer.trim(), settings.client_id.trim())
            };
            let provider =
                db.providers().await?.into_iter().find(|found| found.settings.oidc.as_ref().is_some_and(accepts));
            let provider = provider.ok_or_else(signed_out)?;
            match db.credential_of(Kind::Provider, token).await? {
                Some(known) if known.is_live() || known.revoked_at.is_some() => {
                    return self.act_as(&known.id, visit).await;
                }
                _ => self.pace_start(visit)?,
            }
            let (mut claims, expires_at): (Claims, Time) = self.check_token(&provider, &token.0).await?;

            let visitor = Actor::visitor(visit);
            let mut db = self.store.write_access(&visitor).await?;
            if claims.email.is_empty() {
                let known = sql!(
                    "SELECT email AS value FROM users JOIN identities ON user_id = id WHERE provider_id = $1 AND subject = $2",
                    provider.id,
                    claims.subject
                );
                let made_up = || format!("{:.16}@{}.invalid", hash(&Secret(claims.subject.clone())), provider.id);
                claims.email = db.optional::<Option<String>>(known).await?.flatten().unwrap_or_else(made_up);
            }
            let user_id = db.user_from_claims(&provider, &claims).await?;
            let ownership = Ownership::owned(&provider.organization_id, &user_id);
            db.follow_group_claim(&ownership, &provider.id, &claims.groups, provider.settings.create_groups).await?;
            let lifetime = expires_at.since(Time::now()).min(BELIEVED_FOR);
            let mut credential = Credential::new(Kind::Provider, &provider.organization_id, Some(&user_id), lifetime);
            match db.credential_of(Kind::Provider, token).await? {
                Some(known) => {
                    db.run(sql!(
                        "UPDATE credentials SET expires_at = $2 WHERE id = $1",
                        known.id,
                        credential.expires_at
                    ))
                    .await?;
                    credential.id = known.id;
                }
                None => db.issue_as(&credential.clone().with(&json!({ "scopes": SCOPES })), token).await?,
            }
            db.commit().await?;
            self.act_as(&credential.id, visit).await
        };
        match acting.await {
            Err(fault) if fault.code == Code::InvalidCredentials => {
                Err(self.refuse_visitor(visit, "credential.use", None, Code::Unauthorized.because(fault.message)).await)
            }
            Err(fault) => Err(self.refuse_visitor(visit, "credential.use", None, fault).await),
            actor => actor,
        }
    }
}
