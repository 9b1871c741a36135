//! Users' secrets. They are encrypted at rest, and leave the server only as variables of a machine's programs.

use anyhow::Context;
use berth_protocol::api::{Page, PutSecret, StoredSecret};
use berth_protocol::link::Program;
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use crate::access::{Action, authorize_here};
use crate::machines::MachineRecord;
use crate::store::{Db, FromRow, Row, sql};
use crate::{Actor, Control, Result, new_id, random_bytes};

const MAX_SECRETS: usize = 200;
const MAX_NAME_BYTES: usize = 128;
const MAX_VALUE_BYTES: usize = 32 << 10;
/// Linux limits a program's whole environment.
const MAX_PER_MACHINE: usize = 32;

/// Encrypts what is stored. Each value is tied to its place, so it cannot be moved to another row.
pub(crate) struct Vault(LessSafeKey);

impl Vault {
    pub fn new(hex_key: &str) -> anyhow::Result<Self> {
        let key = hex::decode(hex_key.trim()).ok().and_then(|key| UnboundKey::new(&CHACHA20_POLY1305, &key).ok());
        Ok(Self(LessSafeKey::new(
            key.context("the secret key must be 64 hex digits; `openssl rand -hex 32` makes one")?,
        )))
    }

    fn seal(&self, place: &str, value: &str) -> Result<String> {
        let (nonce, mut sealed) = (random_bytes::<NONCE_LEN>(), value.as_bytes().to_vec());
        self.0
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(place), &mut sealed)
            .map_err(Fault::internal)?;
        Ok(hex::encode([&nonce[..], &sealed].concat()))
    }

    fn open(&self, place: &str, sealed: &str) -> Option<String> {
        let mut bytes = hex::decode(sealed).ok()?;
        let (nonce, sealed) = bytes.split_first_chunk_mut()?;
        let value = self.0.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(place), sealed).ok()?;
        String::from_utf8(value.to_vec()).ok()
    }
}

impl FromRow for StoredSecret {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { id: row.get("id")?, name: row.get("name")?, updated_at: row.get("updated_at")? })
    }
}

fn place(owner_id: &Id, name: &str) -> String {
    format!("secret {owner_id} {name}")
}

impl Db<'_> {
    async fn secrets_of(&mut self, owner_id: &Id) -> Result<Vec<StoredSecret>> {
        self.all(sql!("SELECT id, name, updated_at FROM secrets WHERE owner_id = $1 ORDER BY name", owner_id)).await
    }

    pub async fn require_secrets(&mut self, owner_id: &Id, names: &[String]) -> Result<()> {
        Fault::check_range("secrets", names.len(), 0, MAX_PER_MACHINE)?;
        let stored = if names.is_empty() { Vec::new() } else { self.secrets_of(owner_id).await? };
        match names.iter().find(|name| !stored.iter().any(|secret| secret.name == **name)) {
            Some(name) => Err(Fault::invalid(format!("The machine's owner has no secret {name:?}. Store it first."))),
            None => Ok(()),
        }
    }
}

impl Control {
    /// Only the actor's own, whatever their role.
    pub async fn list_secrets(&self, actor: &Actor) -> Result<Page<StoredSecret>> {
        let member = authorize_here(actor, Action::SecretRead)?;
        Ok(Page::whole(self.store.read(actor).secrets_of(&member.user_id).await?))
    }

    pub async fn put_secret(&self, actor: &Actor, name: &str, request: PutSecret) -> Result<StoredSecret> {
        let (member, value) = (authorize_here(actor, Action::SecretUpdate)?, request.value.0);
        let is_variable = !name.starts_with(|c: char| c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_variable || name.is_empty() || name.len() > MAX_NAME_BYTES {
            return Err(Fault::invalid(format!(
                "A secret is named like a variable: up to {MAX_NAME_BYTES} letters, digits and '_'."
            )));
        }
        if value.len() > MAX_VALUE_BYTES || value.contains('\0') {
            return Err(Fault::invalid("`value` must have no NUL and at most 32 KiB."));
        }
        let mut db = self.store.write(actor).await?;
        db.lock_user(&member.user_id).await?;
        if db.secrets_of(&member.user_id).await?.iter().filter(|secret| secret.name != name).count() >= MAX_SECRETS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_SECRETS} secrets.")));
        }
        let store = sql!(
            "INSERT INTO secrets (id, organization_id, owner_id, name, sealed, updated_at) VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (owner_id, name) DO UPDATE SET sealed = $5, updated_at = $6 RETURNING id, name, updated_at",
            new_id(IdKind::Secret),
            member.organization_id,
            member.user_id,
            name.to_owned(),
            self.vault.seal(&place(&member.user_id, name), &value)?,
            Time::now(),
        );
        let secret: StoredSecret = db.one(store).await?;
        db.emit("secret.stored", member.ownership(), &secret.id, &secret);
        db.commit().await.map(|()| secret)
    }

    /// Programs that start afterwards no longer get it.
    pub async fn delete_secret(&self, actor: &Actor, name: &str) -> Result<()> {
        let member = authorize_here(actor, Action::SecretUpdate)?;
        let mut db = self.store.write(actor).await?;
        let delete =
            sql!("DELETE FROM secrets WHERE owner_id = $1 AND name = $2 RETURNING *", member.user_id, name.to_owned());
        let secret: StoredSecret = db.optional(delete).await?.ok_or_else(|| Fault::not_found("secret"))?;
        db.emit("secret.deleted", member.ownership(), &secret.id, &secret);
        db.commit().await
    }

    /// Gives a program the machine's variables and secrets, under its own.
    pub(crate) async fn with_environment(&self, record: &MachineRecord, program: Program) -> Result<Program> {
        let (owner_id, options) = (&record.machine.owner_id, &record.machine.options);
        let mut env = options.env.clone();
        for name in &options.secrets {
            let select = sql!("SELECT sealed AS value FROM secrets WHERE owner_id = $1 AND name = $2", owner_id, name);
            if let Some(sealed) = self.store.read(&Actor::BERTH).optional::<String>(select).await? {
                let message = format!(
                    "The secret {name} was stored under another key. Restore BERTH_SECRET_KEY, or store it again."
                );
                env.insert(
                    name.clone(),
                    self.vault.open(&place(owner_id, name), &sealed).ok_or(Code::CannotStart.because(message))?,
                );
            }
        }
        env.extend(program.env);
        Ok(Program { env, ..program })
    }
}
