//! Encrypts what is stored. Each value is tied to its place, so it cannot be moved to another row.

use std::sync::{PoisonError, RwLock};

use anyhow::Context;
use berth_protocol::api::Count;
use berth_protocol::{Code, Fault, Id};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{from_row, sql};
use crate::{Actor, Control, Result, random_bytes};

/// Each has a column `sealed`, whose place is the row's id.
const TABLES: [&str; 7] = ["secrets", "factors", "providers", "host_keys", "shares", "recordings", "webhooks"];

/// The first key seals. The others still open what they sealed.
pub(crate) struct Vault {
    keys: RwLock<Vec<LessSafeKey>>,
    /// Held while the data folder's key is replaced; `None` if the operator gives the key.
    own_key: Option<tokio::sync::Mutex<()>>,
}

fn parse_keys(hex_keys: &[String]) -> anyhow::Result<Vec<LessSafeKey>> {
    let parse =
        |text: &String| UnboundKey::new(&CHACHA20_POLY1305, &hex::decode(text.trim()).ok()?).ok().map(LessSafeKey::new);
    let keys = hex_keys.iter().map(parse).collect::<Option<Vec<_>>>().filter(|keys| !keys.is_empty());
    keys.context("the secret key must be 64 hex digits; `openssl rand -hex 32` makes one")
}

impl Vault {
    pub fn new(hex_keys: &[String], is_own: bool) -> anyhow::Result<Self> {
        Ok(Self { keys: RwLock::new(parse_keys(hex_keys)?), own_key: is_own.then(<_>::default) })
    }

    pub fn seal(&self, place: &Id, value: &str) -> Result<String> {
        let (nonce, mut sealed) = (random_bytes::<NONCE_LEN>(), value.as_bytes().to_vec());
        self.keys.read().unwrap_or_else(PoisonError::into_inner)[0]
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(place.as_str()), &mut sealed)
            .map_err(Fault::internal)?;
        Ok(hex::encode([&nonce[..], &sealed].concat()))
    }

    /// Also says whether the key was an old one.
    fn unseal(&self, place: &Id, sealed: &str) -> Option<(String, bool)> {
        self.keys.read().unwrap_or_else(PoisonError::into_inner).iter().enumerate().find_map(|(index, key)| {
            let mut bytes = hex::decode(sealed).ok()?;
            let (nonce, sealed) = bytes.split_first_chunk_mut()?;
            let value =
                key.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(place.as_str()), sealed).ok()?;
            Some((String::from_utf8(value.to_vec()).ok()?, index > 0))
        })
    }

    pub fn open(&self, place: &Id, sealed: &str, what: &str) -> Result<String> {
        let message = || format!("{what} was stored under another key. Restore BERTH_SECRET_KEY, or store it again.");
        self.unseal(place, sealed).map(|(value, _)| value).ok_or_else(|| Code::CannotStart.because(message()))
    }
}

pub(crate) struct Sealed {
    pub id: Id,
    pub sealed: String,
}

from_row!(Sealed: id, sealed);

impl Control {
    /// Moves all that old keys have sealed to the present one.
    pub(crate) async fn reseal(&self, actor: &Actor) -> Result<Count> {
        if self.vault.keys.read().unwrap_or_else(PoisonError::into_inner).len() == 1 {
            return Ok(Count { count: 0 });
        }
        let (mut db, mut count) = (self.store.write(actor).await?, 0);
        for table in TABLES {
            for Sealed { id, sealed } in
                db.all(sql!("SELECT id, sealed FROM ").then(table).then(" WHERE sealed IS NOT NULL")).await?
            {
                if let Some((value, true)) = self.vault.unseal(&id, &sealed) {
                    let update = sql!("UPDATE ", id, sealed, self.vault.seal(&id, &value)?);
                    count += db.run(update.then(table).then(" SET sealed = $3 WHERE id = $1 AND sealed = $2")).await?;
                }
            }
        }
        if count > 0 || !actor.is_berth() {
            db.emit("key.rotated", Ownership::shared(&self.platform_id), &self.platform_id, &Count { count });
        }
        db.commit().await.map(|()| Count { count })
    }

    /// Gives how many values it has encrypted anew. Old keys stay in the file until the next start.
    pub async fn rotate_key(&self, actor: &Actor) -> Result<Count> {
        authorize_here(actor, Permission::KeyRotate)?;
        let given = || {
            Code::Unsupported.because("This server is given its key. Restart it with a new BERTH_SECRET_KEY, and the old one in BERTH_OLD_SECRET_KEY.")
        };
        let _turn = self.vault.own_key.as_ref().ok_or_else(given)?.lock().await;
        let keys = self.data_dir.add_secret_key().and_then(|keys| parse_keys(&keys)).map_err(Fault::internal)?;
        *self.vault.keys.write().unwrap_or_else(PoisonError::into_inner) = keys;
        self.reseal(actor).await
    }
}
