//! Credentials: hashed, expiring, revocable secrets, each of one kind.

use std::time::Duration;

use berth_protocol::api::Secret;
use berth_protocol::{Id, IdKind, Time};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::store::{Db, FromRow, Row, sql};
use crate::{Result, new_id, random_bytes};

/// How long a credential's row outlasts it.
const KEPT_AFTER_EXPIRY: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// Creates the first administrator.
    Setup,
    /// One signed-in device. Its secret is a browser's cookie; other clients get children of the next two kinds.
    Login,
    Access,
    Refresh,
}

impl Kind {
    /// Lets people and secret scanners tell what a secret is.
    fn prefix(self) -> &'static str {
        match self {
            Self::Setup => "berth_setup_",
            Self::Login => "berth_login_",
            Self::Access => "berth_access_",
            Self::Refresh => "berth_refresh_",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Credential {
    pub id: Id,
    pub organization_id: Id,
    pub user_id: Option<Id>,
    /// A child never outlives its parent, and is revoked with it.
    pub parent_id: Option<Id>,
    pub expires_at: Time,
    pub revoked_at: Option<Time>,
}

impl FromRow for Credential {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            organization_id: row.get("organization_id")?,
            user_id: row.get("user_id")?,
            parent_id: row.get("parent_id")?,
            expires_at: row.get("expires_at")?,
            revoked_at: row.get("revoked_at")?,
        })
    }
}

impl Credential {
    pub fn new(organization_id: &Id, user_id: Option<&Id>, lifetime: Duration) -> Self {
        Self {
            id: new_id(IdKind::Credential),
            organization_id: organization_id.clone(),
            user_id: user_id.cloned(),
            parent_id: None,
            expires_at: Time::now() + lifetime,
            revoked_at: None,
        }
    }

    pub fn child(&self, lifetime: Duration) -> Self {
        let child = Self::new(&self.organization_id, self.user_id.as_ref(), lifetime);
        Self { parent_id: Some(self.id.clone()), expires_at: child.expires_at.min(self.expires_at), ..child }
    }

    pub fn is_live(&self) -> bool {
        self.revoked_at.is_none() && self.expires_at > Time::now()
    }
}

/// Secrets are long and random, so a fast hash is enough.
fn hash(secret: &Secret) -> String {
    hex::encode(Sha256::digest(&secret.0))
}

impl Db<'_> {
    /// Stores a credential, and gives its secret for the only time.
    pub async fn issue(&mut self, kind: Kind, credential: &Credential) -> Result<Secret> {
        let secret = Secret(format!("{}{}", kind.prefix(), hex::encode(random_bytes::<24>())));
        self.run(sql!(
            "INSERT INTO credentials (id, organization_id, user_id, parent_id, kind, secret_hash, created_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            credential.id,
            credential.organization_id,
            credential.user_id,
            credential.parent_id,
            kind,
            hash(&secret),
            Time::now(),
            credential.expires_at,
        ))
        .await?;
        Ok(secret)
    }

    /// The credential that a secret belongs to, whether or not it is still live.
    pub async fn credential_of(&mut self, kind: Kind, secret: &Secret) -> Result<Option<Credential>> {
        self.optional(sql!("SELECT * FROM credentials WHERE secret_hash = $1 AND kind = $2", hash(secret), kind)).await
    }

    pub async fn live_credential(&mut self, id: &Id) -> Result<Option<Credential>> {
        Ok(self.optional(sql!("SELECT * FROM credentials WHERE id = $1", id)).await?.filter(Credential::is_live))
    }

    /// Says whether this call was the one that revoked it.
    pub async fn revoke(&mut self, id: &Id) -> Result<bool> {
        let revoke = sql!(
            "UPDATE credentials SET revoked_at = $2 WHERE (id = $1 OR parent_id = $1) AND revoked_at IS NULL",
            id,
            Time::now()
        );
        Ok(self.run(revoke).await? > 0)
    }

    pub async fn purge_credentials(&mut self) -> Result<()> {
        self.run(sql!("DELETE FROM credentials WHERE expires_at < $1", Time::now() - KEPT_AFTER_EXPIRY)).await.map(drop)
    }
}
