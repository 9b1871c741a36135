//! Refusals go into the log too, but never so fast that a stranger could fill the disk.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use berth_protocol::api::{Denial, Outcome};
use berth_protocol::{Code, Fault};

use super::Target;
use crate::access::{Object, Ownership};
use crate::{Actor, Control, Visit};

const USER_PER_MINUTE: u64 = 600;
/// For one address, and for all strangers together.
const STRANGERS_PER_MINUTE: [u64; 2] = [30, 60];
const MAX_SOURCES: usize = 10_000;

/// How many refusals of each source have not been logged since its last.
#[derive(Default)]
pub(crate) struct Skipped(Mutex<HashMap<String, u64>>);

/// Whether a rule said no, as opposed to a request that made no sense or a fault on the way.
fn is_refusal(code: Code) -> bool {
    matches!(code.status(), 401 | 403 | 429) || matches!(code, Code::WouldLockOut | Code::LimitReached | Code::InUse)
}

impl Control {
    /// For a door to call with each fault that it passes on. `request` says what was asked, in the door's own terms.
    pub async fn note_refusal(&self, actor: &Actor, request: &str, fault: &Fault) {
        if let Some(attending) = actor.attending().filter(|_| is_refusal(fault.code)) {
            return self.log_refusal(actor, "share.use", attending.share.target(), Some(request), fault).await;
        }
        let Ok(member) = actor.holder() else { return };
        let (kind, target) = match member.take_check() {
            Some(check) if is_refusal(fault.code) || check.is_hidden => {
                // Another organization's log must not fill with this one's people, nor the other way round.
                let is_here = check.ownership.organization_id == member.organization_id;
                let ownership = if is_here { check.ownership } else { Ownership::shared(&self.platform_id) };
                (check.permission.name(), (ownership, check.object_id))
            }
            None if is_refusal(fault.code) => ("credential.use", member.credential.target()),
            _ => return,
        };
        self.log_refusal(actor, kind, target, Some(request), fault).await;
    }

    /// For a door to call with a fault of its own, from before it knows who is asking. Gives the fault back.
    pub async fn refuse_request(&self, visit: &Visit, fault: Fault) -> Fault {
        self.refuse_visitor(visit, "request.send", None, fault).await
    }

    /// Logs a fault of someone who has no login, and gives it back.
    pub(crate) async fn refuse_visitor(
        &self,
        visit: &Visit,
        kind: &'static str,
        target: Option<Target>,
        fault: Fault,
    ) -> Fault {
        if is_refusal(fault.code) {
            let target = target.unwrap_or_else(|| (Ownership::shared(&self.platform_id), self.platform_id.clone()));
            self.log_refusal(&Actor::visitor(visit), kind, target, None, &fault).await;
        }
        fault
    }

    async fn log_refusal(
        &self,
        actor: &Actor,
        kind: &'static str,
        target: Target,
        request: Option<&str>,
        fault: &Fault,
    ) {
        let source = actor.user_id().map(ToString::to_string).or(actor.visit.as_ref().map(Visit::source));
        let source = format!("refusal {}", source.unwrap_or_default());
        let skipped = {
            let mut counts = self.skipped.0.lock().unwrap_or_else(PoisonError::into_inner);
            let take = |key: &str, rate| self.buckets.take(key, rate).is_ok();
            let [of_one, of_all] = STRANGERS_PER_MINUTE;
            if !if actor.user.is_some() {
                take(&source, USER_PER_MINUTE)
            } else {
                take(&source, of_one) && take("refusals", of_all)
            } {
                if counts.len() < MAX_SOURCES || counts.contains_key(&source) {
                    *counts.entry(source).or_default() += 1;
                }
                return;
            }
            counts.remove(&source).unwrap_or(0)
        };
        let denial = Denial {
            code: fault.code,
            detail: format!("{fault:.1000}"),
            request: request.map(|request| format!("{request:.300}")),
            skipped,
        };
        let (control, actor) = (self.clone(), actor.clone());
        // Hanging up must not keep a refusal out of the log.
        let logged = crate::to_the_end(async move {
            let mut db = control.store.write(&actor).await?;
            db.emit_any(kind.into(), target.0, &target.1, &denial);
            db.events.iter_mut().for_each(|event| event.result = Outcome::Refused);
            db.commit().await
        });
        if let Err(fault) = logged.await {
            tracing::warn!("a refusal could not be logged: {fault}");
        }
    }
}
