//! Makes a request safe to send again: it runs at most once, and each repeat gets the first reply.

use std::time::Duration;

use berth_protocol::{Code, Fault, Id, Time};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::access::signed_out;
use crate::store::{Db, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, to_the_end};

const MAX_KEY_BYTES: usize = 255;
const MAX_REPLY_BYTES: usize = 1 << 20;
/// For one organization. Past it, the oldest replies are dropped, and their keys stay used.
const MAX_KEPT_BYTES: u64 = 256 << 20;
const LEASE: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// A reply, as far as a repeat needs it.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeptReply {
    pub status: u16,
    pub content_type: Option<String>,
    pub body: String,
}

pub enum Once<T> {
    First(T),
    Repeat(KeptReply),
}

struct Earlier {
    request_hash: String,
    runs_until: Time,
    sealed: Option<String>,
}

from_row!(Earlier: request_hash, runs_until, sealed);

fn outcome_unknown() -> Fault {
    Code::OutcomeUnknown.because(
        "The first request with this Idempotency-Key may have had its effect, but its reply was not kept. Look before you send it anew.",
    )
}

impl Db<'_> {
    pub async fn purge_replies(&mut self) -> Result<()> {
        self.run(sql!("DELETE FROM replies WHERE created_at < $1", Time::now() - DAY)).await?;
        self.run(sql!(
            "UPDATE replies SET sealed = NULL, bytes = 0 WHERE id IN (SELECT id FROM (SELECT id, SUM(bytes) OVER
               (PARTITION BY organization_id ORDER BY created_at DESC) AS total FROM replies WHERE bytes > 0) AS summed WHERE total > $1)",
            MAX_KEPT_BYTES
        ))
        .await
        .map(drop)
    }
}

impl Control {
    /// `work` runs to its end even if the caller leaves. It gives its outcome, and the reply to keep if that is text.
    pub async fn once<T: Send + 'static>(
        &self,
        actor: &Actor,
        key: &[u8],
        request: &[&[u8]],
        work: impl Future<Output = (T, Option<KeptReply>)> + Send + 'static,
    ) -> Result<Once<T>> {
        Fault::check_range("Idempotency-Key's length", key.len(), 1, MAX_KEY_BYTES)?;
        let digest = |parts: &[&[u8]]| {
            let chain = |sum: Sha256, part: &&[u8]| sum.chain_update(part.len().to_be_bytes()).chain_update(part);
            hex::encode(parts.iter().fold(Sha256::new(), chain).finalize())
        };
        // A key is its credential's own, so that a narrow token cannot read what a wide one was told.
        let credential = actor.credential().ok_or_else(signed_out)?;
        let id = Id::stored(digest(&[credential.id.as_str().as_bytes(), key]));
        // With the key mixed in, the hash does not help to guess a password in the request.
        let (request_hash, organization_id) = (digest(&[&[key], request].concat()), credential.organization_id.clone());
        let (control, actor) = (self.clone(), actor.clone());
        to_the_end(async move {
            if let Some(reply) = control.claim_key(&actor, &id, &organization_id, &request_hash).await? {
                return Ok(Once::Repeat(reply));
            }
            let renew = async {
                loop {
                    tokio::time::sleep(LEASE / 3).await;
                    let renewal = sql!("UPDATE replies SET runs_until = $2 WHERE id = $1", id, Time::now() + LEASE);
                    _ = control.store.change(&actor, renewal).await;
                }
            };
            let (outcome, reply) = tokio::select! {
                done = work => done,
                never = renew => never,
            };
            if let Err(fault) = control.keep_reply(&actor, &id, reply).await {
                tracing::warn!("a reply could not be kept for repeats: {fault}");
            }
            Ok(Once::First(outcome))
        })
        .await
    }

    /// `None` if this is the first request with the key. Otherwise it waits for that one's reply.
    async fn claim_key(
        &self,
        actor: &Actor,
        id: &Id,
        organization_id: &Id,
        request_hash: &String,
    ) -> Result<Option<KeptReply>> {
        loop {
            match self.store.read(actor).optional::<Earlier>(sql!("SELECT * FROM replies WHERE id = $1", id)).await? {
                None => {
                    let claim = sql!(
                        "INSERT INTO replies (id, organization_id, request_hash, runs_until, created_at)
                         VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
                        id,
                        organization_id,
                        request_hash,
                        Time::now() + LEASE,
                        Time::now(),
                    );
                    if self.store.change(actor, claim).await? == 1 {
                        return Ok(None);
                    }
                }
                Some(earlier) if earlier.request_hash != *request_hash => {
                    return Err(
                        Code::IdempotencyKeyReused.because("This Idempotency-Key was used for another request.")
                    );
                }
                Some(Earlier { sealed: Some(sealed), .. }) => {
                    let json = self.vault.open(id, &sealed, "The reply").map_err(|_| outcome_unknown())?;
                    return serde_json::from_str(&json).map_err(Fault::internal);
                }
                Some(earlier) if earlier.runs_until < Time::now() => return Err(outcome_unknown()),
                Some(_) => tokio::time::sleep(LOOK_EVERY).await,
            }
        }
    }

    async fn keep_reply(&self, actor: &Actor, id: &Id, reply: Option<KeptReply>) -> Result<()> {
        let says_try_again = reply.as_ref().is_some_and(|reply| matches!(reply.status, 429 | 503));
        if says_try_again && !actor.has_changed_something() {
            return self.store.change(actor, sql!("DELETE FROM replies WHERE id = $1", id)).await.map(drop);
        }
        let kept = reply.filter(|reply| !says_try_again && reply.body.len() <= MAX_REPLY_BYTES);
        let sealed = kept.map(|reply| self.vault.seal(id, &serde_json::json!(reply).to_string())).transpose()?;
        let bytes = sealed.as_ref().map_or(0, String::len) as u64;
        let keep = sql!("UPDATE replies SET sealed = $2, bytes = $3, runs_until = 0 WHERE id = $1", id, sealed, bytes);
        self.store.change(actor, keep).await.map(drop)
    }
}
