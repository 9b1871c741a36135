//! Password hashes.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use berth_protocol::Fault;
use berth_protocol::api::Secret;
use tokio::sync::Semaphore;

use crate::Result;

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
pub async fn verify(password: &Secret, hash: Option<String>) -> Result<bool> {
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
