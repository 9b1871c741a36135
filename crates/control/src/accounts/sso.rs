//! A sign-in through an identity provider, and the member and groups that it makes.
//!
//! The provider's answer becomes a ticket, which counts only with the secret that the browser got when it set out. So
//! nobody can be handed another's sign-in, and no cookie has to survive a post from another site.

use std::time::Duration;

use berth_identity::Claims;
use berth_protocol::api::{Secret, SsoAnswer, SsoFlow, StartSso};
use berth_protocol::{Code, Fault, Id};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::providers::ProviderRecord;
use super::sign_in::{Method, Proof};
use super::{AccountRecord, NewAccount};
use crate::access::{Object, Ownership};
use crate::credentials::{Credential, Kind, hash, new_secret};
use crate::store::{Db, sql};
use crate::text::{checked_email, checked_name};
use crate::throttle::MINUTE;
use crate::{Actor, Control, Result, Visit};

const FLOW_LIFETIME: Duration = Duration::from_secs(15 * 60);

#[derive(Serialize, Deserialize)]
struct Flow {
    provider_id: Id,
    flow_hash: String,
    pending: Value,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Return {
    provider_id: Id,
    flow_hash: String,
    claims: Claims,
}

fn no_provider() -> Fault {
    Fault::not_found(ProviderRecord::NOUN)
}

impl Db<'_> {
    /// Only the first organization's providers are the operator's own. Another's must not open doors beyond its own.
    async fn may_vouch_for(
        &mut self,
        provider: &ProviderRecord,
        account: &AccountRecord,
        is_linked: bool,
    ) -> Result<bool> {
        let (id, home) = (account.id(), &provider.organization_id);
        let is_operators = self.exists(sql!("SELECT 1 FROM platform WHERE organization_id = $1", home)).await?;
        let is_elsewhere = !is_linked
            && self
                .exists(sql!("SELECT 1 FROM members WHERE user_id = $1 AND organization_id <> $2", id, home))
                .await?;
        Ok(self.membership(home, id.as_str()).await?.is_some()
            && (is_operators || !(is_elsewhere || account.platform_role_id.is_some())))
    }

    pub(super) async fn user_from_claims(&mut self, provider: &ProviderRecord, claims: &Claims) -> Result<Id> {
        let (email, domains) = (checked_email(&claims.email)?, &provider.settings.domains);
        if !domains.is_empty() && !domains.iter().any(|domain| email.ends_with(&format!("@{domain}"))) {
            return Err(Code::Forbidden.because(format!("The domain of {email} is not admitted here.")));
        }
        let known = sql!(
            "SELECT user_id AS value FROM identities WHERE provider_id = $1 AND subject = $2",
            provider.id,
            claims.subject
        );
        let linked: Option<Id> = self.optional(known).await?;
        let account = match &linked {
            Some(user_id) => Some(self.account(user_id).await?),
            None => self.account_by_email(&email).await?,
        };
        let user_id = match account {
            Some(account) if !self.may_vouch_for(provider, &account, linked.is_some()).await? => {
                return Err(Code::Forbidden
                    .because(format!("{email} has an account beyond this organization. Sign in to it another way.")));
            }
            Some(account) if linked.is_some() => return Ok(account.about.id),
            Some(account) => account.about.id,
            None => {
                let name = claims.name.as_deref().filter(|name| checked_name(name).is_ok());
                let user_id =
                    self.insert_account(NewAccount::person(&email, name, None)?, &provider.organization_id).await?;
                let role = self.role(&provider.organization_id, provider.role_id.as_str()).await?;
                self.add_member(&user_id, &role).await.map(|_| user_id)?
            }
        };
        let link = sql!(
            "INSERT INTO identities (provider_id, subject, user_id) VALUES ($1, $2, $3) ON CONFLICT (user_id, provider_id)
             DO UPDATE SET subject = $2 WHERE identities.subject = 'unlinked ' || $3",
            provider.id, claims.subject, user_id,
        );
        if self.run(link).await? == 0 {
            return Err(Code::Forbidden.because(format!("{email} belongs to another user of this identity provider.")));
        }
        let ownership = Ownership::owned(&provider.organization_id, &user_id);
        self.emit(
            "identity.linked",
            ownership,
            &user_id,
            &json!({ "provider_id": provider.id, "subject": claims.subject }),
        );
        Ok(user_id)
    }
}

impl Control {
    pub async fn start_sso(&self, visit: &Visit, request: StartSso) -> Result<SsoFlow> {
        self.pace_start(visit)?;
        let provider = self.store.read(&Actor::BERTH).provider(&request.provider).await?.ok_or_else(no_provider)?;
        let (state, flow) = (new_secret(Kind::Flow), new_secret(Kind::Flow));
        let departure = self.depart(&provider, &state.0).await?;
        let details = Flow { provider_id: provider.id, flow_hash: hash(&flow), pending: departure.pending };
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.issue_as(&Credential::new(Kind::Flow, &self.platform_id, None, FLOW_LIFETIME).with(&details), &state)
            .await?;
        db.commit().await.map(|()| SsoFlow { url: departure.url, flow })
    }

    /// Gives where to send the browser. A failure goes the same way, so that the sign-in page can show it.
    pub async fn return_from_provider(&self, visit: &Visit, answer: SsoAnswer) -> Result<Secret> {
        self.pace_start(visit)?;
        let ticket =
            Credential::new(Kind::Ticket, &self.platform_id, None, MINUTE * 2).with(&self.read_answer(answer).await);
        let mut db = self.store.write(&Actor::BERTH).await?;
        let secret = db.issue(&ticket).await?;
        db.commit().await.map(|()| self.link("login", "ticket", &secret))
    }

    async fn read_answer(&self, answer: SsoAnswer) -> Result<Return> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let Flow { provider_id, flow_hash, pending } =
            match db.live_credential_of(Kind::Flow, &Secret(answer.state.unwrap_or_default())).await? {
                Some(flow) if db.revoke(&flow.id).await? => flow.details()?,
                _ => {
                    return Err(Code::InvalidCredentials
                        .because("This sign-in is used or out of date, or did not start here. Try again."));
                }
            };
        let provider = db.provider(provider_id.as_str()).await?.ok_or_else(no_provider)?;
        db.commit().await?;
        // Anyone can write this text into a link, so only an error's name passes.
        let error = answer
            .error
            .filter(|error| error.len() <= 50 && error.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_'));
        let refused = || {
            Code::InvalidCredentials
                .because(format!("The identity provider refused: {}.", error.unwrap_or("no answer".into())))
        };
        let claims = self.claims_from(&provider, pending, answer.code.ok_or_else(refused)?).await?;
        Ok(Return { provider_id, flow_hash, claims })
    }

    pub(super) async fn finish_sso(&self, visit: &Visit, arrival: Return, flow: Option<&Secret>) -> Result<Proof> {
        if flow.map(hash) != Some(arrival.flow_hash) {
            return Err(
                Code::InvalidCredentials.because("This sign-in was started in another tab or browser. Try again.")
            );
        }
        let actor = Actor::visitor(visit);
        let mut db = self.store.write_access(&actor).await?;
        let provider = db.provider(arrival.provider_id.as_str()).await?.ok_or_else(no_provider)?;
        let user_id = db.user_from_claims(&provider, &arrival.claims).await?;
        let ownership = Ownership::owned(&provider.organization_id, &user_id);
        db.follow_group_claim(&ownership, &provider.id, &arrival.claims.groups, provider.settings.create_groups)
            .await?;
        let proof = Proof {
            organization_id: Some(provider.organization_id),
            ..Proof::new(db.account(&user_id).await?, Method::Sso)
        };
        db.commit().await.map(|()| proof)
    }
}
