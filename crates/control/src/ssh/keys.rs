//! Users' SSH keys. Each is a credential, and one that a token has added is no wider than that token.

use std::time::Duration;

use berth_protocol::api::{AddSshKey, Page, PageQuery, Secret, SshKey, TokenQuery};
use berth_protocol::{Code, Id, Time};
use berth_ssh::PublicKey;
use serde::{Deserialize, Serialize};

use crate::access::{Object, Permission, authorize, authorize_here};
use crate::accounts::{TokenDetails, select_with_users};
use crate::credentials::{Credential, Kind, hash};
use crate::store::{Db, sql};
use crate::text::{checked_name, tidy};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const MAX_KEYS: usize = 100;
const LONGEST: Duration = DAY.saturating_mul(3650);

#[derive(Serialize, Deserialize)]
struct KeyDetails {
    name: String,
    public_key: String,
    fingerprint: String,
    scopes: Vec<String>,
    rates_above: Vec<(Id, u64)>,
}

/// A key's `secret_hash` starts with this. The rest is for its organization, so one key can serve in several.
fn start_of_hash(key: &PublicKey) -> String {
    hash(&Secret(key.to_string()))
}

fn describe((key, user_name): (Credential, String)) -> Result<SshKey> {
    let (KeyDetails { name, public_key, fingerprint, .. }, is_used) = (key.details()?, key.use_count > 0);
    Ok(SshKey {
        name,
        user_id: key.user_id()?.clone(),
        user_name,
        public_key,
        fingerprint,
        created_at: key.created_at,
        expires_at: Some(key.expires_at).filter(|end| *end != Time::NEVER),
        last_used_at: is_used.then_some(key.used_at),
        last_address: key.address.filter(|_| is_used),
        id: key.id,
    })
}

impl Db<'_> {
    /// Oldest first, and also those that have ended.
    pub(super) async fn credentials_of_key(&mut self, key: &PublicKey) -> Result<Vec<Credential>> {
        let start = start_of_hash(key);
        self.all(sql!(
            "SELECT * FROM credentials WHERE secret_hash > $1 AND secret_hash < $2 AND kind = $3 ORDER BY created_at",
            start,
            format!("{start}g"),
            Kind::SshKey
        ))
        .await
    }

    async fn emit_key(&mut self, kind: &'static str, key: &Credential) -> Result<SshKey> {
        let about = describe(self.one(select_with_users(Kind::SshKey).and("id = ", Some(&key.id))).await?)?;
        self.emit(kind, key.ownership(), &key.id, &about);
        Ok(about)
    }

    pub(crate) async fn delete_ssh_key(&mut self, key: &Credential) -> Result<()> {
        self.emit_key("ssh_key.deleted", key).await?;
        self.run(sql!("DELETE FROM credentials WHERE id = $1", key.id)).await.map(drop)
    }

    pub(crate) async fn delete_ssh_keys(&mut self, user_id: &Id, organization_id: Option<&Id>) -> Result<()> {
        let select = sql!("SELECT * FROM credentials WHERE user_id = $1 AND kind = $2", user_id, Kind::SshKey);
        for key in self.all(select.and("organization_id = ", organization_id)).await? {
            self.delete_ssh_key(&key).await?;
        }
        Ok(())
    }
}

impl Control {
    pub async fn add_ssh_key(&self, actor: &Actor, request: AddSshKey) -> Result<SshKey> {
        let member = authorize_here(actor, Permission::SshConnect)?;
        let (key, comment) = PublicKey::from_pasted(&request.public_key.0)?;
        let name = request.name.as_deref().map(checked_name).transpose()?.unwrap_or(tidy(&comment));
        let lifetime = request.expires_in.map(|lifetime| lifetime.duration(LONGEST)).transpose()?.flatten();
        let mut db = self.store.write_access(actor).await?;
        for known in db.credentials_of_key(&key).await? {
            if !known.is_live() {
                db.delete_ssh_key(&known).await?;
            } else if known.user_id.as_ref() != Some(&member.user_id) || known.organization_id == member.organization_id
            {
                return Err(Code::NameTaken.because("This key is registered already."));
            }
        }
        if db.live_credentials(Kind::SshKey, &member.user_id).await?.len() >= MAX_KEYS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_KEYS} SSH keys. Delete one.")));
        }
        let token = TokenDetails::of(&member.credential)?.unwrap_or_default();
        let details = KeyDetails {
            name: if name.is_empty() { "key".into() } else { name },
            public_key: key.to_string(),
            fingerprint: key.fingerprint(),
            rates_above: token.rates(&member.credential.id),
            scopes: token.scopes,
        };
        let credential = db.delegate(member, Kind::SshKey, lifetime).await?.with(&details);
        db.issue_hashed(&credential, start_of_hash(&key) + &hash(&Secret(member.organization_id.to_string()))).await?;
        let about = db.emit_key("ssh_key.added", &credential).await?;
        db.commit().await.map(|()| about)
    }

    pub async fn list_ssh_keys(&self, actor: &Actor, filter: TokenQuery, page: &PageQuery) -> Result<Page<SshKey>> {
        self.list_lasting(actor, Kind::SshKey, filter, page).await?.try_map(describe)
    }

    /// Closes the connections that were made with it.
    pub async fn delete_ssh_key(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let key = db.credential(Kind::SshKey, id).await?;
        let is_own = key.as_ref().is_some_and(|key| key.user_id.as_ref() == actor.user_id());
        db.delete_ssh_key(&*authorize(
            actor,
            if is_own { Permission::AccountUpdate } else { Permission::TokenRevoke },
            key,
        )?)
        .await?;
        db.commit().await
    }
}
