//! Who gets into a preview. A browser trades a ticket from the app for a pass, which is good for that preview alone.

use std::time::Duration;

use berth_protocol::api::{Audience, CreateTicket, Protocol, Secret, Ticket};
use berth_protocol::link::{Endpoint, Request};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;
use url::Url;

use super::openings::{Opening, port_of};
use super::{PreviewName, PreviewSite, Tunnel};
use crate::access::{Object, Permission, Purpose};
use crate::credentials::{Credential, Kind, hash};
use crate::throttle::{HOUR, MINUTE};
use crate::{Actor, Control, Presented, Result, Visit};

const PASS_LIFETIME: Duration = HOUR.saturating_mul(12);
const TICKETS_PER_MINUTE: u64 = 120;
const MAX_PATH_BYTES: usize = 8 << 10;

/// Of a ticket, and of the pass that it becomes.
#[derive(Serialize, Deserialize)]
struct Admission {
    name: PreviewName,
    has_shown_factor: bool,
}

/// What a browser keeps as a cookie.
pub struct PreviewPass {
    pub secret: Secret,
    pub lifetime: Duration,
}

pub struct PreviewTunnel {
    pub tunnel: Tunnel,
    /// Whose rights the tunnel rests on. A member who comes in by an opening is the second.
    pub actors: (Actor, Option<Actor>),
    /// It needed no credential.
    pub is_public: bool,
}

pub(super) fn entrance(site: &PreviewSite, name: &PreviewName, key: &Secret, path: Option<&str>) -> Result<String> {
    let query = [("key", key.0.as_str())].into_iter().chain(path.map(|path| ("path", path)));
    Url::parse_with_params(&format!("{}.berth/enter", site.url(name)), query).map(Into::into).map_err(Fault::internal)
}

fn private() -> Fault {
    Code::Unauthorized.because("This preview is private, or its link has ended.")
}

impl Control {
    /// The opening's own actor, if it lets this visitor in and its maker could still open it.
    async fn open_for(
        &self,
        visit: &Visit,
        name: &PreviewName,
        viewer: Option<&Actor>,
        key: Option<&Secret>,
    ) -> Result<Option<(Actor, Audience)>> {
        let Some(opening) = self.store.read(&Actor::BERTH).opening(name).await? else { return Ok(None) };
        let audience = opening.details::<Opening>()?.audience;
        let is_meant = match audience {
            Audience::Everyone => true,
            Audience::Link => key.is_some_and(|key| hash(key) == opening.secret_hash),
            Audience::Organization => viewer.is_some_and(|viewer| {
                viewer.member().is_ok_and(|member| member.organization_id == opening.organization_id)
            }),
        };
        if !is_meant {
            return Ok(None);
        }
        let checked = async {
            let actor = self.act_as(&opening.id, visit).await?;
            self.store.read(&actor).find_machine(name.machine_id.as_str(), Permission::PortPublish).await?;
            Result::Ok((actor, audience))
        };
        checked.await.map(Some).or_else(|fault| if fault.code.is_transient() { Err(fault) } else { Ok(None) })
    }

    pub async fn create_ticket(
        &self,
        actor: &Actor,
        machine: &str,
        port: &str,
        request: CreateTicket,
    ) -> Result<Ticket> {
        let (member, found) =
            (actor.member()?, self.store.read(actor).find_machine(machine, Permission::PortForward).await);
        let named = |machine_id: Id| Result::Ok(PreviewName { machine_id, port: port_of(port)? });
        let name = match (found, Id::parse(IdKind::Machine, machine).and_then(|id| named(id).ok())) {
            (Ok(record), _) => named(record.id().clone())?,
            (Err(_), Some(name)) if self.open_for(actor.visit()?, &name, Some(actor), None).await?.is_some() => name,
            (Err(fault), _) => return Err(fault),
        };
        let (site, path) = (self.preview_site()?, request.path.unwrap_or("/".into()));
        if !path.starts_with('/') || path.len() > MAX_PATH_BYTES {
            return Err(Fault::invalid("`path` must start with a slash, and have at most 8 KiB."));
        }
        let paced = self.buckets.take(&format!("tickets {}", member.user_id), TICKETS_PER_MINUTE);
        paced.map_err(|wait| Fault::too_many("previews opened", wait))?;
        let admission = Admission { name, has_shown_factor: member.is_freshly_verified };
        let mut db = self.store.write(actor).await?;
        let key = db.issue(&member.credential.child(Kind::PreviewTicket, MINUTE).with(&admission)).await?;
        db.commit().await.and_then(|()| Ok(Ticket { url: entrance(site, &admission.name, &key, Some(&path))? }))
    }

    /// Takes a ticket, or the secret of a link.
    pub async fn enter_preview(&self, visit: &Visit, name: &PreviewName, key: Secret) -> Result<PreviewPass> {
        let mut db = self.store.read(&Actor::BERTH);
        if let Some(opening) = db.opening(name).await?.filter(|opening| opening.secret_hash == hash(&key)) {
            return Ok(PreviewPass { secret: key, lifetime: opening.expires_at.since(Time::now()) });
        }
        let spent = || Code::Unauthorized.because("This link to a preview is used or has ended.");
        let Some((ticket, admission)) = self.admission(Kind::PreviewTicket, name, &key).await? else {
            return Err(self.refuse_visitor(visit, "preview.enter", None, spent()).await);
        };
        let asks_for_factor = db.machine(&name.machine_id).await?.is_some_and(|record| record.wants_second_factor());
        let lifetime = if asks_for_factor { HOUR } else { PASS_LIFETIME };
        let pass = Credential::new(Kind::PreviewPass, &ticket.organization_id, ticket.user_id.as_ref(), lifetime);
        let admission = Admission { has_shown_factor: asks_for_factor && admission.has_shown_factor, ..admission };
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.revoke(&ticket.id).await?.then_some(()).ok_or_else(spent)?;
        let secret = db.issue(&Credential { parent_id: ticket.parent_id, ..pass.with(&admission) }).await?;
        db.commit().await.map(|()| PreviewPass { secret, lifetime })
    }

    async fn admission(&self, kind: Kind, name: &PreviewName, key: &Secret) -> Result<Option<(Credential, Admission)>> {
        let Some(found) = self.store.read(&Actor::BERTH).live_credential_of(kind, key).await? else { return Ok(None) };
        let admission: Admission = found.details()?;
        Ok((admission.name == *name).then_some((found, admission)))
    }

    async fn viewer(&self, visit: &Visit, name: &PreviewName, presented: Option<&Presented>) -> Result<Actor> {
        match presented.ok_or_else(private)? {
            bearer @ Presented::Bearer(_) => {
                let actor = self.authenticate(bearer, visit).await?;
                self.pace(&actor).map(|()| actor)
            }
            Presented::Cookie(key) => {
                let (pass, admission) = self.admission(Kind::PreviewPass, name, key).await?.ok_or_else(private)?;
                let visit = Visit { has_shown_factor: admission.has_shown_factor, ..visit.clone() };
                let actor = self.act_as(&pass.parent_id.ok_or_else(private)?, &visit).await?;
                self.pace(&actor).map(|()| actor)
            }
        }
    }

    /// A tunnel to the previewed port, for one request.
    pub async fn visit_preview(
        &self,
        visit: &Visit,
        name: &PreviewName,
        presented: Option<&Presented>,
    ) -> Result<PreviewTunnel> {
        let (viewer, id) = (self.viewer(visit, name, presented).await, name.machine_id.as_str());
        let own_right = match &viewer {
            Ok(viewer) => {
                self.store.read(viewer).find_machine(id, Permission::PortForward).await.map(|_| viewer.clone())
            }
            Err(fault) => Err(fault.clone()),
        };
        let (viewer, key) = (viewer.ok(), presented.map(|(Presented::Cookie(key) | Presented::Bearer(key))| key));
        let (actor, audience) = match own_right {
            Ok(actor) => (actor, None),
            Err(fault) => match (self.open_for(visit, name, viewer.as_ref(), key).await?, &viewer) {
                (Some((actor, audience)), _) => (actor, Some(audience)),
                (None, Some(viewer)) => {
                    self.note_refusal(viewer, "a preview", &fault).await;
                    return Err(fault);
                }
                (None, None) => return Err(fault),
            },
        };
        let permission = if audience.is_some() { Permission::PortPublish } else { Permission::PortForward };
        let record = self.enter(&actor, id, permission, None, false).await?;
        // Each stranger would otherwise add a line.
        if audience != Some(Audience::Everyone) || self.buckets.take(&format!("visitors {id}"), 10).is_ok() {
            let visitor = viewer.clone().unwrap_or(Actor::visitor(visit));
            self.record_repeated_use(&visitor, "preview.visited", &record, json!({ "port": name.port })).await?;
        }
        let tunnel = self
            .tunnel(&actor, &record, permission, Request::Dial { to: Endpoint::local(Protocol::Tcp, name.port) })
            .await?;
        let member = viewer.filter(|_| audience == Some(Audience::Organization));
        Ok(PreviewTunnel { tunnel, actors: (actor, member), is_public: audience == Some(Audience::Everyone) })
    }

    /// Runs work on a preview's tunnel until either actor loses access.
    pub async fn while_previewing<T>(
        &self,
        (actor, member): &(Actor, Option<Actor>),
        purpose: Purpose,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let work = self.while_allowed(actor, purpose, work);
        match member {
            Some(member) => self.while_allowed(member, Purpose::default(), work).await,
            None => work.await,
        }
    }

    /// Where a browser without a pass is sent.
    pub fn preview_gate(&self, name: &PreviewName, path: &str) -> Result<String> {
        let query = [("machine", name.machine_id.as_str()), ("port", &name.port.to_string()), ("path", path)];
        Url::parse_with_params(&format!("{}preview", self.public_url), query).map(Into::into).map_err(Fault::internal)
    }
}
