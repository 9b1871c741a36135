//! Credentials: hashed, expiring, revocable secrets, each of one kind.

mod uses;

use std::time::Duration;

use berth_protocol::api::Secret;
use berth_protocol::{Fault, Id, IdKind, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
pub(crate) use uses::Uses;

use crate::access::{Member, Object, Ownership, Permission, signed_out};
use crate::store::{Db, Json, from_row, sql};
use crate::{Result, new_id, random_bytes};

/// How long the row of anything but a login, token or share outlasts its expiry.
const KEPT_AFTER_EXPIRY: Duration = Duration::from_secs(3600);
/// Neither vowels nor characters that look like others.
const CODE_ALPHABET: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ23456789";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// Creates the first administrator.
    Setup,
    /// One signed-in device. Its secret is a browser's cookie; other clients use children of the next two kinds.
    Login,
    Access,
    Refresh,
    Token,
    /// Tells a browser or program apart from a new one. It signs nobody in.
    Device,
    /// Waits for a second factor or a passkey.
    Challenge,
    /// A factor that is not confirmed yet.
    Enrollment,
    BackupCode,
    /// Signs in once: from an email, or after single sign-on.
    Ticket,
    Reset,
    Invitation,
    /// A visit to an identity provider.
    Flow,
    /// A sign-in that waits for approval, and the short code by which it is found.
    DeviceCode,
    UserCode,
    /// Lets an agent join.
    Join,
    /// The key of an agent, or of a server toward the others.
    Agent,
    Server,
    SshKey,
    /// Opens a preview to more people than its machine's users.
    Preview,
    /// Lets a browser into one preview: first once, in a URL, and then as a cookie.
    PreviewTicket,
    PreviewPass,
    /// Its code lets people join, and they act on its maker's rights.
    Share,
    /// Another code for a share, from one of its presenters.
    ShareInvite,
    /// The pass of someone who has joined a share. A member's is a child of their login or token.
    Attendee,
    RecordingLink,
    /// Stands in a page, and starts a sandbox for each visitor on its maker's rights.
    Embed,
    /// An identity provider's own token, once it has been checked.
    Provider,
    /// Opens one machine's terminals, from a URL.
    Attach,
    /// The address of a user's calendar.
    Calendar,
    /// A job that acts for a member.
    Errand,
}

impl Kind {
    /// Whether it is used by others than its maker, who may then be anywhere.
    pub fn is_for_outsiders(self) -> bool {
        matches!(self, Self::Preview | Self::Share | Self::RecordingLink | Self::Embed | Self::Calendar | Self::Errand)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Credential {
    pub id: Id,
    pub kind: Kind,
    pub organization_id: Id,
    pub user_id: Option<Id>,
    /// A child never outlives its parent, and is revoked with it.
    pub parent_id: Option<Id>,
    pub secret_hash: String,
    pub details: Value,
    pub created_at: Time,
    pub expires_at: Time,
    pub revoked_at: Option<Time>,
    pub end_reason: Option<String>,
    pub used_at: Time,
    pub use_count: u64,
    pub address: Option<String>,
    pub client: Option<String>,
}

from_row!(Credential: id, kind, organization_id, user_id, parent_id, secret_hash, created_at, expires_at, revoked_at,
    end_reason, used_at, use_count, address, client; json details);

impl Object for Credential {
    const NOUN: &str = "login, token, key or invitation";

    fn id(&self) -> &Id {
        &self.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::new(&self.organization_id, self.user_id.as_ref())
    }

    fn seen_with(&self) -> Option<Permission> {
        Some(match self.kind {
            Kind::Token | Kind::SshKey | Kind::Embed => Permission::TokenRead,
            Kind::Join => Permission::NodeManage,
            Kind::Invitation => Permission::MemberRead,
            _ => Permission::LoginRead,
        })
    }
}

impl Credential {
    pub fn new(kind: Kind, organization_id: &Id, user_id: Option<&Id>, lifetime: Duration) -> Self {
        let now = Time::now();
        Self {
            id: new_id(IdKind::Credential),
            kind,
            organization_id: organization_id.clone(),
            user_id: user_id.cloned(),
            parent_id: None,
            secret_hash: String::new(),
            details: Value::Null,
            created_at: now,
            expires_at: now + lifetime,
            revoked_at: None,
            end_reason: None,
            used_at: now,
            use_count: 0,
            address: None,
            client: None,
        }
    }

    pub fn child(&self, kind: Kind, lifetime: Duration) -> Self {
        let child = Self::new(kind, &self.organization_id, self.user_id.as_ref(), lifetime);
        Self { parent_id: Some(self.id.clone()), expires_at: child.expires_at.min(self.expires_at), ..child }
    }

    pub fn with(self, details: &impl Serialize) -> Self {
        Self { details: json!(details), ..self }
    }

    pub fn details<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(&self.details).map_err(Fault::internal)
    }

    pub fn user_id(&self) -> Result<&Id> {
        self.user_id.as_ref().ok_or_else(|| Fault::internal("a credential without its user"))
    }

    pub fn is_live(&self) -> bool {
        self.revoked_at.is_none() && self.expires_at > Time::now()
    }
}

/// Secrets are long and random, so a fast hash is enough.
pub(crate) fn hash(secret: &Secret) -> String {
    hex::encode(Sha256::digest(secret.0.trim()))
}

/// The prefix lets people and secret scanners tell what a secret is.
pub(crate) fn new_secret(kind: Kind) -> Secret {
    Secret(format!("berth_{}_{}", json!(kind).as_str().unwrap_or_default(), hex::encode(random_bytes::<24>())))
}

/// A code for a person to type, in groups of four. Each character has 4.8 bits.
pub(crate) fn new_code(groups: usize) -> Secret {
    let letter = || char::from(CODE_ALPHABET[usize::from(u16::from_le_bytes(random_bytes())) % CODE_ALPHABET.len()]);
    let groups: Vec<String> = (0..groups).map(|_| (0..4).map(|_| letter()).collect()).collect();
    Secret(groups.join("-"))
}

/// A code as it was meant, however it was spaced or capitalised.
pub(crate) fn tidy_code(code: &Secret) -> Secret {
    Secret(code.0.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_uppercase()).collect())
}

impl Db<'_> {
    /// Stores a credential, and gives its secret for the only time.
    pub async fn issue(&mut self, credential: &Credential) -> Result<Secret> {
        let secret = new_secret(credential.kind);
        self.issue_as(credential, &secret).await.map(|()| secret)
    }

    pub async fn issue_as(&mut self, credential: &Credential, secret: &Secret) -> Result<()> {
        self.issue_hashed(credential, hash(secret)).await
    }

    /// A new credential that acts for the member. One that a token makes ends with that token.
    pub async fn delegate(&mut self, member: &Member, kind: Kind, lifetime: Option<Duration>) -> Result<Credential> {
        let lifetime = lifetime.unwrap_or(Duration::MAX);
        if !member.is_token() {
            return Ok(Credential::new(kind, &member.organization_id, Some(&member.user_id), lifetime));
        }
        // It may have been revoked since this request came in, and would then not take this one along.
        let maker = if member.credential.kind == Kind::Embed { Kind::Embed } else { Kind::Token };
        let token = self.live_credential(maker, member.credential.id.as_str()).await?;
        Ok(token.ok_or_else(signed_out)?.child(kind, lifetime))
    }

    pub async fn issue_hashed(&mut self, credential: &Credential, secret_hash: String) -> Result<()> {
        let visit = self.actor.visit.as_ref();
        let insert = sql!(
            "INSERT INTO credentials (id, organization_id, user_id, parent_id, kind, secret_hash, details, created_at,
               used_at, expires_at, address, client)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8, $9, $10, $11)",
            credential.id,
            credential.organization_id,
            credential.user_id,
            credential.parent_id,
            credential.kind,
            secret_hash,
            Json(credential.details.clone()),
            credential.created_at,
            credential.expires_at,
            visit.map(|visit| visit.address.to_string()),
            visit.map(|visit| visit.client.to_string()),
        );
        self.run(insert).await.map(drop)
    }

    /// The credential that a secret belongs to, whether or not it is still live.
    pub async fn credential_of(&mut self, kind: Kind, secret: &Secret) -> Result<Option<Credential>> {
        self.optional(sql!("SELECT * FROM credentials WHERE secret_hash = $1 AND kind = $2", hash(secret), kind)).await
    }

    pub async fn live_credential_of(&mut self, kind: Kind, secret: &Secret) -> Result<Option<Credential>> {
        Ok(self.credential_of(kind, secret).await?.filter(Credential::is_live))
    }

    pub async fn credential(&mut self, kind: Kind, id: &str) -> Result<Option<Credential>> {
        self.optional(sql!("SELECT * FROM credentials WHERE id = $1 AND kind = $2", id.to_owned(), kind)).await
    }

    pub async fn live_credential(&mut self, kind: Kind, id: &str) -> Result<Option<Credential>> {
        Ok(self.credential(kind, id).await?.filter(Credential::is_live))
    }

    /// Oldest first.
    pub async fn live_credentials(&mut self, kind: Kind, user_id: &Id) -> Result<Vec<Credential>> {
        self.all(sql!(
            "SELECT * FROM credentials WHERE user_id = $1 AND kind = $2 AND revoked_at IS NULL AND expires_at > $3
             ORDER BY created_at, id",
            user_id,
            kind,
            Time::now(),
        ))
        .await
    }

    pub async fn set_details(&mut self, id: &Id, details: &impl Serialize) -> Result<()> {
        self.run(sql!("UPDATE credentials SET details = $2 WHERE id = $1", id, Json(json!(details)))).await.map(drop)
    }

    /// Says whether this call was the one that revoked it, which is also how a credential is used only once.
    pub async fn revoke(&mut self, id: &Id) -> Result<bool> {
        let revoke =
            sql!("UPDATE credentials SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL", id, Time::now());
        let is_first = self.run(revoke).await? > 0;
        self.revoke_descendants(id).await.map(|_| is_first)
    }

    /// Gives those that were live.
    pub async fn revoke_descendants(&mut self, id: &Id) -> Result<Vec<Credential>> {
        self.all(sql!(
            "WITH RECURSIVE below (id) AS (SELECT id FROM credentials WHERE parent_id = $1
               UNION SELECT credentials.id FROM credentials JOIN below ON parent_id = below.id)
             UPDATE credentials SET revoked_at = $2 WHERE id IN (SELECT id FROM below) AND revoked_at IS NULL RETURNING *",
            id,
            Time::now(),
        ))
        .await
    }

    /// For kinds that leave no trace and hold no connections.
    pub async fn drop_credentials(&mut self, user_id: &Id, kinds: &[Kind]) -> Result<()> {
        for kind in kinds {
            self.run(sql!("DELETE FROM credentials WHERE user_id = $1 AND kind = $2", user_id, kind)).await?;
        }
        Ok(())
    }

    pub async fn drop_children(&mut self, parent_id: &Id, kind: Kind) -> Result<()> {
        self.run(sql!("DELETE FROM credentials WHERE parent_id = $1 AND kind = $2", parent_id, kind)).await.map(drop)
    }

    /// Logins, tokens and shares stay to be seen for `keep` after their end.
    pub async fn purge_credentials(&mut self, keep: Duration) -> Result<()> {
        let purge = sql!(
            "DELETE FROM credentials WHERE CASE WHEN kind IN ($1, $2, $5) THEN COALESCE(revoked_at, expires_at) < $3 ELSE expires_at < $4 END",
            Kind::Login,
            Kind::Token,
            Time::now() - keep,
            Time::now() - KEPT_AFTER_EXPIRY,
            Kind::Share,
        );
        self.run(purge).await.map(drop)
    }
}
