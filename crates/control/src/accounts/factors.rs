//! Setting up and removing authenticator apps, passkeys and backup codes.

use std::time::Duration;

use berth_identity::totp;
use berth_protocol::api::{BackupCodes, ConfirmFactor, CreateFactor, Enrollment, Factor, FactorKind, Page, Secret};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::sign_in::Method;
use super::{LoginDetails, while_signed_in};
use crate::access::Member;
use crate::credentials::{Credential, Kind, new_code, tidy_code};
use crate::store::{Db, FromRow, Json, Row, from_row, sql};
use crate::text::checked_name;
use crate::throttle::HOUR;
use crate::{Actor, Control, Result, new_id, random_bytes};

const MAX_FACTORS: usize = 20;
const BACKUP_CODES: usize = 10;
const ENROLLMENT_LIFETIME: Duration = Duration::from_secs(30 * 60);

from_row!(Factor: id, kind, name, created_at, used_at);

pub(super) struct FactorRecord {
    pub about: Factor,
    pub user_id: Id,
    pub sealed: Option<String>,
    pub key_id: Option<String>,
    pub passkey: Value,
}

impl FromRow for FactorRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let (user_id, sealed, key_id) = (row.get("user_id")?, row.get("sealed")?, row.get("key_id")?);
        Ok(Self { about: Factor::from_row(row)?, user_id, sealed, key_id, passkey: row.json("passkey")? })
    }
}

#[derive(Serialize, Deserialize)]
struct Unconfirmed {
    about: Factor,
    sealed: Option<String>,
    passkey_state: Value,
}

/// The user's id salts a code, which is short.
pub(super) fn backup_secret(user_id: &Id, code: &Secret) -> Secret {
    Secret(format!("{user_id} {}", tidy_code(code).0))
}

/// Whoever finds a login open must not be able to swap its factors.
fn may_change_factors(actor: &Actor) -> Result<&Member> {
    let member = actor.person()?;
    if member.rights.has_factor {
        member.must_be_freshly_verified("Changing your factors").map(|()| member)
    } else {
        Ok(member)
    }
}

impl Db<'_> {
    pub(super) async fn factors_of(&mut self, user_id: &Id) -> Result<Vec<FactorRecord>> {
        self.all(sql!("SELECT * FROM factors WHERE user_id = $1 ORDER BY created_at", user_id)).await
    }

    /// With the backup codes, and the trust that they gave to devices.
    pub(super) async fn remove_factors(&mut self, user_id: &Id) -> Result<()> {
        self.run(sql!("DELETE FROM factors WHERE user_id = $1", user_id)).await?;
        self.run(sql!(
            "UPDATE credentials SET details = 'null' WHERE user_id = $1 AND kind = $2",
            user_id,
            Kind::Device
        ))
        .await?;
        self.drop_credentials(user_id, &[Kind::BackupCode]).await
    }
}

impl Control {
    pub async fn list_factors(&self, actor: &Actor) -> Result<Page<Factor>> {
        Ok(Page::whole(self.store.read(actor).factors_of(&actor.person()?.user_id).await?).map(|factor| factor.about))
    }

    pub async fn create_factor(&self, actor: &Actor, request: CreateFactor) -> Result<Enrollment> {
        let (member, kind) = (may_change_factors(actor)?, request.kind);
        let is_own_sign_in = member.credential.details::<LoginDetails>()?.method != Method::DeviceCode;
        match &request.password {
            Some(password) => _ = self.check_own_password(actor, password).await?,
            // A passkey would outlast the stolen login that added it.
            None if member.rights.has_factor
                || (is_own_sign_in && member.credential.created_at + HOUR > Time::now()) => {}
            None => {
                return Err(Code::Forbidden
                    .because("To set up your first factor, give your password, or sign out and in again."));
            }
        }
        let mut db = self.store.write(actor).await?;
        let usual_name = if kind == FactorKind::Totp { "Authenticator app" } else { "Passkey" };
        let name = checked_name(request.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(usual_name))?;
        let about = Factor { id: new_id(IdKind::Factor), kind, name, created_at: Time::now(), used_at: None };
        let held: Vec<String> =
            db.factors_of(&member.user_id).await?.into_iter().filter_map(|factor| factor.key_id).collect();
        let (totp, ceremony) = match kind {
            FactorKind::Totp => (Some(totp::set_up(random_bytes(), &member.rights.name)?), None),
            FactorKind::Passkey => {
                (None, Some(self.passkeys()?.start_creation(&member.user_id, &member.rights.name, &held)?))
            }
        };
        let (passkey_options, state) = ceremony.map(|ceremony| (ceremony.options, ceremony.state)).unzip();
        let sealed = totp.as_ref().map(|totp| self.vault.seal(&about.id, &totp.secret.0)).transpose()?;
        let unconfirmed = Unconfirmed { about, sealed, passkey_state: state.unwrap_or_default() };
        db.drop_children(&member.credential.id, Kind::Enrollment).await?;
        let token =
            db.issue(&member.credential.child(Kind::Enrollment, ENROLLMENT_LIFETIME).with(&unconfirmed)).await?;
        db.commit().await.map(|()| Enrollment { token, totp, passkey_options })
    }

    /// The first factor comes with backup codes.
    pub async fn confirm_factor(&self, actor: &Actor, request: ConfirmFactor) -> Result<BackupCodes> {
        let (member, mut db) = (may_change_factors(actor)?, self.store.write_access(actor).await?);
        let enrollment = db.live_credential_of(Kind::Enrollment, &request.token).await?;
        let enrollment = enrollment.filter(|enrollment| enrollment.parent_id.as_ref() == Some(&member.credential.id));
        let enrollment =
            enrollment.ok_or_else(|| Code::Forbidden.because("This set-up is used or out of date. Start again."))?;
        let (Unconfirmed { about, mut sealed, passkey_state }, held) =
            (enrollment.details()?, db.factors_of(&member.user_id).await?.len());
        if held >= MAX_FACTORS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_FACTORS} factors.")));
        }
        let (mut step, mut key_id, mut passkey) = (0, None, Value::Null);
        match (&mut sealed, &request.code, &request.passkey) {
            (Some(sealed), Some(code), _) => {
                let key = self.vault.open(&about.id, sealed, "The authenticator's key")?;
                let wrong = || Code::Forbidden.because("The code is wrong. Check the time on your device.");
                step = totp::step_of(&key, &tidy_code(code).0, Time::now()).ok_or_else(wrong)?;
                // The server's key may have been rotated meanwhile.
                *sealed = self.vault.seal(&about.id, &key)?;
            }
            (None, _, Some(answer)) => {
                let (id, key) = self.passkeys()?.finish_creation(&passkey_state, answer).map_err(while_signed_in)?;
                (key_id, passkey) = (Some(id), key);
            }
            _ => return Err(Fault::invalid("Give `code` for an authenticator app, or `passkey` for a passkey.")),
        }
        let insert = sql!(
            "INSERT INTO factors (id, user_id, kind, name, sealed, last_step, key_id, passkey, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT (key_id) DO NOTHING",
            about.id,
            member.user_id,
            about.kind,
            about.name,
            sealed,
            step,
            key_id,
            Json(passkey),
            about.created_at,
        );
        if db.run(insert).await? == 0 {
            return Err(Code::NameTaken.because("This passkey is registered already."));
        }
        db.revoke(&enrollment.id).await?;
        db.set_details(
            &member.credential.id,
            &LoginDetails { verified_at: Some(Time::now()), ..member.credential.details()? },
        )
        .await?;
        db.emit("factor.added", member.ownership(), &about.id, &about);
        let codes = if held == 0 {
            self.issue_backup_codes(&mut db, member).await?
        } else {
            BackupCodes { backup_codes: Vec::new() }
        };
        db.commit().await.map(|()| codes)
    }

    async fn issue_backup_codes(&self, db: &mut Db<'_>, member: &Member) -> Result<BackupCodes> {
        db.drop_credentials(&member.user_id, &[Kind::BackupCode]).await?;
        let backup_codes: Vec<Secret> = (0..BACKUP_CODES).map(|_| new_code(3)).collect();
        for code in &backup_codes {
            let credential = Credential::new(Kind::BackupCode, &self.platform_id, Some(&member.user_id), Duration::MAX);
            db.issue_as(&credential, &backup_secret(&member.user_id, code)).await?;
        }
        db.emit("backup_code.issued", member.ownership(), &member.user_id, &json!({ "count": BACKUP_CODES }));
        Ok(BackupCodes { backup_codes })
    }

    /// The old ones stop working.
    pub async fn renew_backup_codes(&self, actor: &Actor) -> Result<BackupCodes> {
        let member = actor.person()?;
        member.must_be_freshly_verified("Making backup codes")?;
        let mut db = self.store.write_access(actor).await?;
        let codes = self.issue_backup_codes(&mut db, member).await?;
        db.commit().await.map(|()| codes)
    }

    pub async fn delete_factor(&self, actor: &Actor, id: &str) -> Result<()> {
        let (member, mut db) = (may_change_factors(actor)?, self.store.write_access(actor).await?);
        let delete =
            sql!("DELETE FROM factors WHERE id = $1 AND user_id = $2 RETURNING *", id.to_owned(), member.user_id);
        let factor: Factor = db.optional(delete).await?.ok_or_else(|| Fault::not_found("factor"))?;
        if db.factors_of(&member.user_id).await?.is_empty() {
            db.remove_factors(&member.user_id).await?;
            self.guard_against_lock_out(&mut db, actor).await?;
        }
        db.emit("factor.removed", member.ownership(), &factor.id, &factor);
        db.commit().await
    }
}
