//! Open connections keep the right to be open only for as long as a new request would get it.

use std::sync::Weak;
use std::time::Duration;

use berth_protocol::{Code, Fault, Id, Time};

use futures_util::{Stream, StreamExt, stream};

use super::{Actor, Member, Object, Permission};
use crate::events::EventRecord;
use crate::machines::MachineRecord;
use crate::shares::Place;
use crate::{Control, Result};

/// Rules and credentials also expire, which no event announces.
const RECHECK: Duration = Duration::from_secs(60);
/// How soon a connection asks again when the database did not answer.
const RETRY: Duration = Duration::from_secs(5);
/// Most requests are over before this, and so cost no second look.
const SHORT: Duration = Duration::from_millis(250);

/// What a connection is open for.
#[derive(Clone, Default)]
pub struct Purpose {
    pub(crate) machine: Option<(Id, Permission)>,
    pub(crate) viewer_id: Option<Id>,
    /// A viewer's, which follows each change to their rights.
    pub(crate) place: Option<Weak<Place>>,
    /// On a host, those as whom it may be working.
    pub(crate) unix_users: Vec<String>,
}

impl Purpose {
    pub(crate) fn on(record: &MachineRecord, permission: Permission) -> Self {
        Self {
            machine: Some((record.machine.id.clone(), permission)),
            unix_users: record.unix.in_use(),
            ..Self::default()
        }
    }
}

/// What an event can mean for access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bearing {
    /// Rights kept in memory are out of date.
    Rights,
    /// A connection may have to close.
    Connections,
}

pub(crate) fn bearing(kind: &str) -> Option<Bearing> {
    match kind.split_once('.')? {
        (
            "address_rule" | "factor" | "grant" | "group" | "host" | "host_access" | "member" | "organization"
            | "recording_policy" | "role" | "settings" | "user",
            _,
        ) => Some(Bearing::Rights),
        ("profile", "file_refused") | ("licence", "warning") => None,
        ("licence" | "limit_policy" | "limits" | "plan" | "profile" | "subscription", _) => Some(Bearing::Rights),
        ("login", "ended" | "moved")
        | ("token", "revoked" | "rotated")
        | ("machine", "transferred")
        | ("preview", "opened" | "closed")
        | ("share", "updated" | "ended")
        | ("attendee", "updated")
        | ("ssh_key", "deleted")
        | ("viewer", "ended") => Some(Bearing::Connections),
        _ => None,
    }
}

impl Control {
    /// Whether an event that has a bearing on access may have one on this actor's.
    pub(crate) fn concerns(&self, actor: &Actor, record: &EventRecord) -> bool {
        let EventRecord { event, ownership, .. } = record;
        if event.kind.starts_with("share.") || event.kind.starts_with("attendee.") {
            return actor
                .attending()
                .is_some_and(|it| [&it.attendee.id, &it.attendee.share_id].contains(&&event.object_id));
        }
        actor.members().any(|member| match &ownership.owner_id {
            Some(user_id) if ownership.machine_id.is_none() => *user_id == member.user_id,
            _ => [&member.organization_id, &self.platform_id].contains(&&ownership.organization_id),
        })
    }

    /// The actor as they are now, if they may keep a connection.
    pub async fn recheck(&self, actor: &Actor, purpose: &Purpose) -> Result<Actor> {
        let now = self.renew(actor).await?;
        let member = now.sponsor().member()?;
        now.attending().map_or(Ok(()), |attending| attending.must_be_admitted())?;
        if member.organization_id != actor.sponsor().holder()?.organization_id {
            return Err(Code::Forbidden.because("The login has moved to another organization."));
        }
        // A second factor was for opening the connection, and is not asked for again.
        if let Some((id, permission)) = &purpose.machine
            && let Some(machine) = self.store.read(&now).machine(id).await?
        {
            let (level, users) =
                (member.level_on(&machine.ownership()), self.store.read(now.sponsor()).unix_access(&machine).await?);
            if member.may(*permission, level).is_err()
                || purpose.unix_users.iter().any(|user| users.check(user).is_err())
            {
                return Err(Code::Forbidden.because("You no longer have access to this machine."));
            }
            if let Some(place) = purpose.place.as_ref().and_then(Weak::upgrade) {
                place.follow(&now);
                if place.may_come_to_type() {
                    Box::pin(self.enforce_recording(&now, &machine, &place.terminal_id)).await?;
                }
            }
        }
        Ok(now)
    }

    /// For a request whose body was slow to come, and which was authenticated before that.
    pub async fn check_unchanged(&self, actor: &Actor) -> Result<()> {
        let now = self.renew(actor).await?;
        let standing = |member: &Member| {
            (member.permissions, member.rights.levels.clone(), member.organization_id.clone(), member.barrier.clone())
        };
        let role = |actor: &Actor| actor.attending().map(|attending| attending.standing);
        if now.members().map(standing).eq(actor.members().map(standing)) && role(&now) == role(actor) {
            return Ok(());
        }
        Err(Code::Forbidden.because("Your rights changed while this request was on its way. Send it again."))
    }

    /// For a request that may last long.
    pub async fn while_allowed<T>(
        &self,
        actor: &Actor,
        purpose: Purpose,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        tokio::select! {
            biased;
            outcome = work => outcome,
            fault = async { tokio::time::sleep(SHORT).await; self.access_ended(actor, &purpose).await } => Err(fault),
        }
    }

    /// The stream ends with an error if access does.
    pub(crate) fn stream_while_allowed<T, S: Stream<Item = Result<T>>>(
        &self,
        actor: &Actor,
        purpose: Purpose,
        items: S,
    ) -> impl Stream<Item = Result<T>> + use<T, S> {
        let (control, actor) = (self.clone(), actor.clone());
        let ended = async move { Some(control.while_allowed(&actor, purpose, std::future::pending()).await) };
        let all = stream::select(items.map(Some).chain(stream::iter([None])), stream::once(ended));
        all.scan((), |(), item| std::future::ready(item))
    }

    /// Returns, with the reason, once a connection must close.
    pub async fn access_ended(&self, actor: &Actor, purpose: &Purpose) -> Fault {
        let mut events = self.feed.access_events();
        loop {
            let patience = match self.recheck(actor, purpose).await {
                Ok(now) => {
                    let ends = now.members().flat_map(|member| {
                        let rules = member.rights.address_rules.iter().filter_map(|rule| rule.expires_at);
                        rules
                            .filter(|end| *end > Time::now())
                            .chain([member.credential.expires_at, member.rights.valid_until])
                    });
                    ends.map(|end| end.since(Time::now())).fold(RECHECK, Duration::min)
                }
                Err(fault) if fault.code.is_transient() => RETRY,
                Err(fault) => return fault,
            };
            let news = async {
                while let Ok(record) = events.recv().await {
                    if record.event.kind == "viewer.ended" {
                        if Some(&record.event.object_id) == purpose.viewer_id.as_ref() {
                            return Some(
                                Code::Forbidden.because("Someone who manages this machine has disconnected you."),
                            );
                        }
                    } else if self.concerns(actor, &record) {
                        break;
                    }
                }
                None
            };
            if let Ok(Some(fault)) = tokio::time::timeout(patience, news).await {
                return fault;
            }
        }
    }
}
