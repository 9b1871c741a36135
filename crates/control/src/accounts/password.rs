//! Passwords: their hashes, and the brake on guessing them.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use berth_protocol::api::Secret;
use berth_protocol::{Code, Fault, Id};
use serde_json::json;
use tokio::sync::Semaphore;

use super::AccountRecord;
use crate::access::Object;
use crate::credentials::Kind;
use crate::store::{Db, sql};
use crate::text::normalize;
use crate::throttle::{HOUR, MINUTE};
use crate::{Actor, Control, Result, Visit};

/// This many wrong passwords in an hour are a security event.
const SUSPICIOUS_FAILURES: usize = 5;
const MIN_CHARACTERS: usize = 12;
const MAX_CHARACTERS: usize = 1024;
/// Each hash takes 19 MiB and a core, so a flood of attempts queues here.
static HASHING: Semaphore = Semaphore::const_new(2);

pub async fn hash(password: &Secret) -> Result<String> {
    if !(MIN_CHARACTERS..=MAX_CHARACTERS).contains(&password.0.chars().count()) {
        return Err(Fault::invalid(format!("A password needs {MIN_CHARACTERS} to {MAX_CHARACTERS} characters.")));
    }
    let password = password.clone();
    let hash = slowly(move || Argon2::default().hash_password(password.0.as_bytes())).await?;
    Ok(hash.map_err(Fault::internal)?.to_string())
}

/// Takes as long without a hash as with one, so the time does not tell who has an account.
async fn verify(password: &Secret, hash: Option<String>) -> Result<bool> {
    let password = password.clone();
    slowly(move || match hash.and_then(|hash| PasswordHash::new(&hash).ok()) {
        Some(hash) => Argon2::default().verify_password(password.0.as_bytes(), &hash).is_ok(),
        None => {
            _ = std::hint::black_box(Argon2::default().hash_password(password.0.as_bytes()));
            false
        }
    })
    .await
}

async fn slowly<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let turn = HASHING.acquire().await.map_err(Fault::internal)?;
    let work = move || (work(), turn).0;
    tokio::task::spawn_blocking(work).await.map_err(Fault::internal)
}

/// What wrong passwords for one address are counted under, whether or not it has an account.
fn target_of(email: &str) -> String {
    format!("password {}", crate::credentials::hash(&Secret(normalize(email))))
}

impl Db<'_> {
    pub(super) async fn is_being_guessed(&mut self, account: &AccountRecord) -> Result<bool> {
        Ok(self.failures(&target_of(account.label()), HOUR).await?.len() >= SUSPICIOUS_FAILURES)
    }

    /// Ends all that the old password could have started, but for one login.
    pub(super) async fn set_password(
        &mut self,
        account: &AccountRecord,
        hash: String,
        spared: Option<&Id>,
    ) -> Result<()> {
        let (id, target) = (account.id(), target_of(account.label()));
        self.run(sql!("UPDATE users SET password_hash = $2 WHERE id = $1", id, hash)).await?;
        let forget = sql!(
            "DELETE FROM attempts WHERE target = $1 OR substr(target, 1, length($2)) = $2",
            target,
            format!("{target} ")
        );
        self.run(forget).await?;
        self.emit("password.changed", account.ownership(), id, &json!({}));
        self.drop_ways_in(id).await?;
        self.end_logins(id, None, spared, "password_changed").await.map(drop)
    }

    /// Links and half-finished sign-ins.
    pub(super) async fn drop_ways_in(&mut self, user_id: &Id) -> Result<()> {
        self.drop_credentials(user_id, &[Kind::Ticket, Kind::Reset, Kind::Challenge, Kind::DeviceCode]).await
    }
}

impl Control {
    pub(super) async fn check_own_password(&self, actor: &Actor, password: &Secret) -> Result<AccountRecord> {
        let account = self.store.read(actor).account(&actor.holder()?.user_id).await?;
        match self.check_password(actor.visit()?, account.label(), Some(&account), password).await {
            Err(fault) if fault.code == Code::InvalidCredentials => {
                Err(Code::Forbidden.because("The password is wrong."))
            }
            checked => checked.map(|()| account),
        }
    }

    pub(super) async fn check_password(
        &self,
        visit: &Visit,
        email: &str,
        account: Option<&AccountRecord>,
        password: &Secret,
    ) -> Result<()> {
        // The tight rule is for one source, so that a stranger cannot easily shut the account's owner out.
        let (of_email, of_source) = (target_of(email), format!("passwords from {}", visit.source()));
        let of_both = format!("{of_email} {}", visit.source());
        let attempt = self
            .begin_try(&[
                (&of_both, 10, 5 * MINUTE),
                (&of_both, 30, HOUR),
                (&of_email, 100, HOUR),
                (&of_source, 100, 5 * MINUTE),
            ])
            .await?;
        if verify(password, account.and_then(|account| account.password_hash.clone())).await? {
            return self.forgive(&attempt).await;
        }
        let actor = Actor::visitor(visit);
        let mut db = self.store.write(&actor).await?;
        let failures = db.failures(&of_email, HOUR).await?.len();
        let alarm = format!("alarm {of_email}");
        if let Some(account) = account.filter(|_| failures >= SUSPICIOUS_FAILURES)
            && db.is_first_within(&alarm, HOUR).await?
        {
            db.emit("security.repeated_failures", account.ownership(), account.id(), &json!({ "failures": failures }));
        }
        db.commit().await.and(Err(Code::InvalidCredentials.because("The email address or password is wrong.")))
    }
}
