//! Turns a presented secret into an [`Actor`], with one query while nobody's rights change.

use berth_protocol::api::Secret;
use berth_protocol::{Code, Fault, Id, Time};

use super::admission::barrier;
use super::attending::is_pass;
use super::{Actor, Member, Object, Permissions, Visit};
use crate::accounts::{LoginDetails, TokenDetails};
use crate::credentials::{Credential, Kind, hash};
use crate::store::{from_row, sql};
use crate::{Control, Result};

/// A secret, and how it came.
#[derive(Debug)]
pub enum Presented {
    Bearer(Secret),
    Cookie(Secret),
}

struct Validity {
    access_version: u64,
    presented_until: Time,
}

from_row!(Validity: access_version, presented_until);

pub(crate) fn signed_out() -> Fault {
    Code::Unauthorized.because("The credential is unknown, expired or revoked. Sign in again.")
}

impl Control {
    pub async fn authenticate(&self, presented: &Presented, visit: &Visit) -> Result<Actor> {
        let (secret, kinds) = match presented {
            Presented::Bearer(secret) if is_pass(secret) => (secret, [Kind::Attendee; 2]),
            Presented::Bearer(secret) => (secret, [Kind::Access, Kind::Token]),
            Presented::Cookie(secret) => (secret, [Kind::Login; 2]),
        };
        // An access token stands for its login.
        let select = sql!(
            "SELECT acting.*, access_version, COALESCE(presented.revoked_at, presented.expires_at) AS presented_until
             FROM platform, credentials AS presented JOIN credentials AS acting
               ON acting.id = CASE WHEN presented.kind = $4 THEN presented.parent_id ELSE presented.id END
             WHERE presented.secret_hash = $1 AND presented.kind IN ($2, $3)",
            hash(secret),
            kinds[0],
            kinds[1],
            Kind::Access,
        );
        let found: Option<(Credential, Validity)> = self.store.read(&Actor::BERTH).optional(select).await?;
        let Some((credential, validity)) = found else {
            return Err(self.refuse_visitor(visit, "credential.use", None, signed_out()).await);
        };
        let admitted = async {
            if validity.presented_until <= Time::now() && credential.kind != Kind::Attendee {
                return Err(signed_out());
            }
            let actor = self.act_with(credential.clone(), validity.access_version, visit).await?;
            self.uses.note(&credential.id, visit, 1);
            Ok(actor)
        };
        match admitted.await {
            Err(fault) => Err(self.refuse_visitor(visit, "credential.use", Some(credential.target()), fault).await),
            actor => actor,
        }
    }

    /// Counts a request against the rates of the actor's token, and of the tokens above it.
    pub(crate) fn pace(&self, actor: &Actor) -> Result<()> {
        let credential = actor.credential().ok_or_else(signed_out)?;
        for (id, limit) in TokenDetails::of(credential)?.iter().flat_map(|token| token.rates(&credential.id)) {
            self.buckets.take(id.as_str(), limit).map_err(|wait| Fault::too_many("requests with this token", wait))?;
        }
        Ok(())
    }

    /// The same actor with the rights that they have now, unless their credential no longer works here.
    pub(crate) async fn renew(&self, actor: &Actor) -> Result<Actor> {
        let before = actor.credential().ok_or_else(signed_out)?;
        if before.kind == Kind::Errand {
            return self.act_on_errand(before.clone(), actor.visit()?).await;
        }
        let now = self.act_as(&before.id, actor.visit()?).await?;
        if now.credential().is_some_and(|now| now.secret_hash == before.secret_hash) {
            Ok(now)
        } else {
            Err(signed_out())
        }
    }

    /// For a login or token whose holder has been checked.
    pub(crate) async fn act_as(&self, id: &Id, visit: &Visit) -> Result<Actor> {
        let select = sql!(
            "SELECT credentials.*, access_version AS value FROM platform, credentials WHERE credentials.id = $1",
            id
        );
        let (credential, version) = self.store.read(&Actor::BERTH).optional(select).await?.ok_or_else(signed_out)?;
        self.act_with(credential, version, visit).await
    }

    pub(super) async fn act_with(&self, credential: Credential, access_version: u64, visit: &Visit) -> Result<Actor> {
        if credential.kind == Kind::Attendee {
            return Box::pin(self.attend_with(credential, visit)).await;
        }
        let user_id = credential.user_id.clone().filter(|_| credential.is_live()).ok_or_else(signed_out)?;
        let rights = self.rights_as_of(access_version, &user_id, &credential.organization_id).await?;
        let (login, token) = (LoginDetails::of(&credential)?, TokenDetails::of(&credential)?);
        if !rights.is_admitted || (login.is_some() && self.is_idle(&credential, rights.idle_limit)) {
            return Err(signed_out());
        }
        if !credential.kind.is_for_outsiders() {
            self.admit(&rights, visit, token.is_some())?;
        }
        let has_shown_factor = visit.has_shown_factor && rights.has_factor;
        let verified_at = login.as_ref().and_then(|login| login.verified_at).filter(|_| rights.has_factor);
        let member = Member {
            user_id,
            organization_id: credential.organization_id.clone(),
            permissions: rights.permissions
                & token.map_or(Ok(Permissions::ALL), |token| Permissions::of_scopes(&token.scopes))?,
            is_freshly_verified: has_shown_factor
                || verified_at.is_some_and(|time| time + rights.step_up_time > Time::now()),
            barrier: barrier(&rights, &credential, login.as_ref(), has_shown_factor),
            credential,
            rights,
            access_version,
            last_check: <_>::default(),
            has_changed_something: false.into(),
        };
        Ok(Actor::of(member, visit))
    }

    fn is_idle(&self, login: &Credential, limit: Option<std::time::Duration>) -> bool {
        limit.is_some_and(|limit| self.uses.last(login) + limit <= Time::now())
    }
}
