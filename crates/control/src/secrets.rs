//! Users' secrets. They are encrypted at rest, and leave the server only as variables of a machine's programs.

use berth_protocol::api::{Machine, Page, PutSecret, StoredSecret};
use berth_protocol::link::Program;
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use crate::access::{Permission, authorize_here};
use crate::machines::MachineRecord;
use crate::store::{Db, from_row, sql};
use crate::vault::Sealed;
use crate::{Actor, Control, Result, new_id};

const MAX_SECRETS: usize = 200;
const MAX_NAME_BYTES: usize = 128;
const MAX_VALUE_BYTES: usize = 32 << 10;
/// Linux limits a program's whole environment.
const MAX_PER_MACHINE: usize = 32;
/// A variable with one of these in its name is kept out of recordings too, unless its value is short or a path.
const TELLING_WORDS: [&str; 8] = ["SECRET", "TOKEN", "KEY", "PASS", "PASSWORD", "PASSWD", "PASSPHRASE", "CREDENTIALS"];
const SHORTEST_GUESSED: usize = 6;

from_row!(StoredSecret: id, name, updated_at);

impl Db<'_> {
    async fn secrets_of(&mut self, organization_id: &Id, owner_id: &Id) -> Result<Vec<StoredSecret>> {
        self.all(sql!(
            "SELECT * FROM secrets WHERE organization_id = $1 AND owner_id = $2 ORDER BY name",
            organization_id,
            owner_id
        ))
        .await
    }

    /// Whoever else manages a machine must not be able to draw its owner's other secrets into it.
    pub async fn require_secrets(&mut self, record: &MachineRecord, names: &[String]) -> Result<()> {
        Fault::check_range("secrets", names.len(), 0, MAX_PER_MACHINE)?;
        let Machine { owner_id, options, .. } = &record.machine;
        if self.actor.user_id() != Some(owner_id) && names.iter().any(|name| !options.secrets.contains(name)) {
            return Err(Code::Forbidden.because("Only the user who made a machine can give it secrets."));
        }
        let stored =
            if names.is_empty() { Vec::new() } else { self.secrets_of(&record.organization_id, owner_id).await? };
        match names.iter().find(|name| !stored.iter().any(|secret| secret.name == **name)) {
            Some(name) => Err(Fault::invalid(format!("The machine's owner has no secret {name:?}. Store it first."))),
            None => Ok(()),
        }
    }
}

impl Control {
    /// Only the actor's own, whatever their role.
    pub async fn list_secrets(&self, actor: &Actor) -> Result<Page<StoredSecret>> {
        let member = authorize_here(actor, Permission::SecretRead)?;
        Ok(Page::whole(self.store.read(actor).secrets_of(&member.organization_id, &member.user_id).await?))
    }

    pub async fn put_secret(&self, actor: &Actor, name: &str, request: PutSecret) -> Result<StoredSecret> {
        let (member, value) = (authorize_here(actor, Permission::SecretUpdate)?, request.value.0);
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
        let stored = db.secrets_of(&member.organization_id, &member.user_id).await?;
        let known = stored.iter().find(|secret| secret.name == name).map(|secret| secret.id.clone());
        if known.is_none() && stored.len() >= MAX_SECRETS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_SECRETS} secrets.")));
        }
        let id = known.unwrap_or_else(|| new_id(IdKind::Secret));
        let store = sql!(
            "INSERT INTO secrets (id, organization_id, owner_id, name, sealed, updated_at) VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (id) DO UPDATE SET sealed = $5, updated_at = $6 RETURNING id, name, updated_at",
            id,
            member.organization_id,
            member.user_id,
            name.to_owned(),
            self.vault.seal(&id, &value)?,
            Time::now(),
        );
        let secret: StoredSecret = db.one(store).await?;
        db.emit("secret.stored", member.ownership(), &secret.id, &secret);
        db.commit().await.map(|()| secret)
    }

    /// Programs that start afterwards no longer get it.
    pub async fn delete_secret(&self, actor: &Actor, name: &str) -> Result<()> {
        let member = authorize_here(actor, Permission::SecretUpdate)?;
        let mut db = self.store.write(actor).await?;
        let delete = sql!(
            "DELETE FROM secrets WHERE owner_id = $1 AND name = $2 AND organization_id = $3 RETURNING *",
            member.user_id,
            name.to_owned(),
            member.organization_id
        );
        let secret: StoredSecret = db.optional(delete).await?.ok_or_else(|| Fault::not_found("secret"))?;
        db.emit("secret.deleted", member.ownership(), &secret.id, &secret);
        db.commit().await
    }

    /// Gives a program the machine's variables and secrets, under its own.
    pub(crate) async fn with_environment(&self, record: &MachineRecord, program: Program) -> Result<Program> {
        let (owner_id, options) = (&record.machine.owner_id, &record.machine.options);
        let mut env = options.env.clone();
        for name in &options.secrets {
            let select = sql!(
                "SELECT * FROM secrets WHERE owner_id = $1 AND name = $2 AND organization_id = $3",
                owner_id,
                name,
                record.organization_id
            );
            if let Some(Sealed { id, sealed }) = self.store.read(&Actor::BERTH).optional(select).await? {
                env.insert(name.clone(), self.vault.open(&id, &sealed, &format!("The secret {name}"))?);
            }
        }
        env.extend(program.env);
        let is_secret = |name: &String, value: &String| {
            let has_telling_name =
                name.to_uppercase().split('_').any(|part| TELLING_WORDS.iter().any(|word| part.ends_with(word)));
            options.secrets.contains(name)
                || (has_telling_name && value.len() >= SHORTEST_GUESSED && !value.starts_with('/'))
        };
        let secrets = env.iter().filter(|(name, value)| is_secret(name, value)).map(|(name, _)| name.clone()).collect();
        Ok(Program { env, secrets, ..program })
    }
}
