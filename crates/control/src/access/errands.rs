//! Who a job acts as: a member who has asked for it, or the keeper of what Berth prepares ahead.

use std::net::Ipv4Addr;
use std::sync::LazyLock;
use std::time::Duration;

use berth_protocol::{Code, Id};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Actor, Member, Permissions, Visit};
use crate::credentials::{Credential, Kind};
use crate::store::sql;
use crate::{Control, Result};

/// Owns the sandboxes of warm pools and cache builds, and the caches. Nobody else sees them, and they count for no limit.
pub(crate) static KEEPER: LazyLock<Id> = LazyLock::new(|| Id::stored("usr-berth".into()));

/// A member on whose rights, as they are at each step, work goes on after their request.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sponsor {
    pub user_id: Id,
    pub organization_id: Id,
    /// Empty for all of their rights.
    scopes: Vec<String>,
    /// The work ends with this token.
    token_id: Option<Id>,
}

impl Sponsor {
    /// Whether this member is the same user, and held back by no scope that it is not.
    pub fn is_within(&self, member: &Member) -> bool {
        let own = Permissions::of_scopes(&self.scopes).unwrap_or(Permissions::ALL) & member.rights.permissions;
        member.user_id == self.user_id && own.without(member.permissions) == Permissions::default()
    }

    pub fn user(organization_id: &Id, user_id: &Id) -> Self {
        Self { user_id: user_id.clone(), organization_id: organization_id.clone(), scopes: Vec::new(), token_id: None }
    }

    pub fn of(member: &Member) -> Self {
        let token = Some(&member.credential).filter(|credential| credential.kind == Kind::Token);
        let scopes = token.map(|_| member.permissions.names()).unwrap_or_default();
        Self {
            scopes,
            token_id: token.map(|token| token.id.clone()),
            ..Self::user(&member.organization_id, &member.user_id)
        }
    }
}

impl Control {
    /// The audit log gives `errand` as the client.
    pub(crate) async fn act_for(&self, sponsor: &Sponsor, errand: &str) -> Result<Actor> {
        let credential = Credential::new(Kind::Errand, &sponsor.organization_id, Some(&sponsor.user_id), Duration::MAX);
        let credential =
            Credential { parent_id: sponsor.token_id.clone(), ..credential.with(&json!({ "scopes": sponsor.scopes })) };
        self.act_on_errand(credential, &Visit::new(Ipv4Addr::UNSPECIFIED.into(), errand)).await
    }

    /// Such a credential is never stored, and has no secret.
    pub(super) async fn act_on_errand(&self, credential: Credential, visit: &Visit) -> Result<Actor> {
        let (mut db, gone) = (self.store.read(&Actor::BERTH), |what| Code::Forbidden.because(what));
        if let Some(id) = &credential.parent_id {
            db.live_credential(Kind::Token, id.as_str())
                .await?
                .ok_or_else(|| gone("The token that asked for this has ended."))?;
        }
        let version = db.one(sql!("SELECT access_version AS value FROM platform")).await?;
        match self.act_with(credential, version, visit).await {
            Err(fault) if fault.code == Code::Unauthorized => Err(gone("The user is disabled, or no longer a member.")),
            actor => actor,
        }
    }

    pub(crate) async fn keeper(&self, organization_id: &Id) -> Result<Actor> {
        let access_version =
            self.store.read(&Actor::BERTH).one(sql!("SELECT access_version AS value FROM platform")).await?;
        let member = Member {
            user_id: KEEPER.clone(),
            organization_id: organization_id.clone(),
            credential: Credential::new(Kind::Errand, organization_id, Some(&KEEPER), Duration::MAX),
            rights: self.rights_as_of(access_version, &KEEPER, organization_id).await?,
            access_version,
            permissions: Permissions::of_tier(false),
            is_freshly_verified: false,
            barrier: None,
            last_check: <_>::default(),
            has_changed_something: false.into(),
        };
        Ok(Actor::of_keeper(member))
    }
}
