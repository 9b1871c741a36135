//! When plugins are called: on events, on requests for sandboxes, and on their own routes.

use std::collections::{BTreeMap, BTreeSet};

use berth_protocol::api::{CreateMachine, Network, Plugin, PluginBody, PluginPermission, PluginRouteQuery};
use berth_protocol::{Code, Cpu, Fault, Id, Memory, Time};
use serde::Deserialize;
use serde_json::{Value, json};

use super::calls::Call;
use super::may;
use crate::access::{Member, Permission};
use crate::events::{EventRecord, is_among};
use crate::jobs::{Kind, Subject};
use crate::settings::PLUGINS;
use crate::store::{Db, sql};
use crate::templates::Launch;
use crate::{Actor, Control, Result};

/// For one plugin. Past it, the oldest are dropped.
const MAX_WAITING_EVENTS: u64 = 10_000;
const MAX_REQUEST_BYTES: usize = 64 << 10;
/// A request for a sandbox is checked only after plugins have seen it. A huge one would make them fail.
const MAX_CREATION_BYTES: usize = 256 << 10;

/// Labels and variables are added. The others replace what was asked for.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Amendment {
    labels: Option<BTreeMap<String, String>>,
    env: Option<BTreeMap<String, String>>,
    cpu: Option<Cpu>,
    memory: Option<Memory>,
    disk: Option<Memory>,
    network: Option<Network>,
    ttl_seconds: Option<u64>,
    sleep_after_seconds: Option<u64>,
}

impl Amendment {
    fn apply(self, request: CreateMachine) -> CreateMachine {
        let joined = |own: Option<BTreeMap<_, _>>, added: Option<BTreeMap<_, _>>| {
            own.into_iter().chain(added).reduce(|own, added| own.into_iter().chain(added).collect())
        };
        CreateMachine {
            labels: joined(request.labels, self.labels),
            env: joined(request.env, self.env),
            cpu: self.cpu.or(request.cpu),
            memory: self.memory.or(request.memory),
            disk: self.disk.or(request.disk),
            network: self.network.or(request.network),
            ttl_seconds: self.ttl_seconds.or(request.ttl_seconds),
            sleep_after_seconds: self.sleep_after_seconds.or(request.sleep_after_seconds),
            ..request
        }
    }
}

fn user(member: &Member) -> Value {
    json!({ "id": member.user_id, "name": *member.rights.name, "role": member.rights.role })
}

fn says(code: Code, plugin: &Plugin, words: &str) -> Fault {
    let words = String::from_iter(words.chars().filter(|c| !c.is_control()).take(500));
    let verb = if code == Code::PluginRefused { "refuses" } else { "has failed" };
    code.because(format!("The plugin {} {verb}: {words}", plugin.manifest.name))
}

impl Db<'_> {
    pub async fn queue_for_plugins(&mut self, records: &[EventRecord]) -> Result<()> {
        let organizations = BTreeSet::from_iter(records.iter().map(|record| &record.ownership.organization_id));
        let select = sql!("SELECT *, organization_id AS value FROM plugins WHERE is_enabled = 1 AND organization_id");
        for (plugin, organization_id) in self.all::<(Plugin, Id)>(select.among(organizations)).await? {
            // What plugins cause would feed them for ever.
            let is_wanted = |EventRecord { event, .. }: &&EventRecord| {
                (event.organization_id == organization_id && event.time >= plugin.created_at)
                    && is_among(&plugin.manifest.events, &event.kind)
                    && !["plugin.", "notification."].iter().any(|start| event.kind.starts_with(start))
            };
            let wanted = Vec::from_iter(records.iter().filter(is_wanted));
            if wanted.is_empty() || !self.settings().await?.get(&PLUGINS) {
                continue;
            }
            for record in wanted {
                self.run(sql!("INSERT INTO plugin_events VALUES ($1, $2)", plugin.id, record.event.id)).await?;
            }
            self.run(sql!(
                "DELETE FROM plugin_events WHERE plugin_id = $1 AND event_id <=
                   (SELECT event_id FROM plugin_events WHERE plugin_id = $1 ORDER BY event_id DESC LIMIT 1 OFFSET $2)",
                plugin.id,
                MAX_WAITING_EVENTS,
            ))
            .await?;
            self.enqueue_by(Kind::RunPlugin, Subject::apart(&plugin.id, &organization_id), Time::now()).await?;
        }
        Ok(())
    }
}

impl Control {
    /// An event on which it fails is not tried again.
    pub(crate) async fn run_plugin(&self, id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let next = || {
            sql!(
                "SELECT events.* FROM plugin_events JOIN events ON id = event_id WHERE plugin_id = $1 ORDER BY event_id LIMIT 1",
                id
            )
        };
        while db.settings().await?.get(&PLUGINS)
            && let Some(record) = db.optional::<EventRecord>(next()).await?
        {
            let input = json!({ "hook": "event", "event": record.without_origin() });
            match self
                .call_plugin(Call {
                    plugin_id: id.clone(),
                    input,
                    is_rehearsal: false,
                    event_id: Some(record.event.id),
                })
                .await
            {
                Ok(None) => break,
                Err(fault) if fault.code != Code::PluginFailed => return Err(fault),
                _ => {}
            }
        }
        Ok(())
    }

    /// Asks each in turn, outside any transaction. Limits apply to what comes out.
    pub(crate) async fn consult_plugins(
        &self,
        actor: &Actor,
        mut request: CreateMachine,
        launch: Option<&Launch>,
        is_rehearsal: bool,
    ) -> Result<CreateMachine> {
        let (member, mut db) = (actor.member()?, self.store.read(actor));
        let mut plugins = db.plugins(&member.organization_id).await?;
        plugins.retain(|it| it.is_enabled && (may(it, PluginPermission::Veto) || may(it, PluginPermission::Amend)));
        if plugins.is_empty() || !db.settings().await?.get(&PLUGINS) {
            return Ok(request);
        }
        for plugin in plugins {
            let mut shown = launch.map_or(Ok(request.clone()), |launch| launch.fill(request.clone()))?;
            if let Some(Launch { recipe, .. }) = launch {
                (shown.snapshot, shown.ttl_seconds) =
                    (recipe.snapshot.clone(), shown.ttl_seconds.or(recipe.ttl_seconds));
            }
            let image = shown.image.as_deref().unwrap_or(self.default_image(self.own_runtime.offer())).trim();
            shown.image = shown.snapshot.is_none().then(|| image.into());
            (shown.template, shown.parameters) = (launch.map(|launch| launch.template.name.clone()), None);
            // Their values may be secrets.
            shown.env.iter_mut().flatten().for_each(|(_, value)| value.clear());
            let input = json!({ "hook": "create", "user": user(member), "request": shown });
            if input.to_string().len() > MAX_CREATION_BYTES {
                return Err(Code::TooLarge.because("A request for a sandbox has at most 256 KiB."));
            }
            let answer = match self
                .call_plugin(Call { plugin_id: plugin.id.clone(), input, is_rehearsal, event_id: None })
                .await
            {
                Err(fault) if plugin.is_required => return Err(says(Code::PluginFailed, &plugin, &fault.message)),
                answer => answer.ok().flatten().unwrap_or_default(),
            };
            if let Some(reason) = answer.refuse {
                return Err(says(Code::PluginRefused, &plugin, &reason));
            }
            request = answer.amend.into_iter().fold(request, |request, amendment| amendment.apply(request));
        }
        Ok(request)
    }

    /// Without a body it is a GET, and nothing that the plugin asks for is carried out.
    pub async fn call_plugin_route(
        &self,
        actor: &Actor,
        reference: &str,
        route: &str,
        query: PluginRouteQuery,
        body: Option<PluginBody>,
    ) -> Result<PluginBody> {
        let (mut db, missing) = (self.store.read(actor), || Fault::not_found("route"));
        let plugin = db.find_plugin(reference, Permission::PluginUse).await?;
        db.must_run_plugins().await?;
        let (method, is_rehearsal) = (if body.is_some() { "POST" } else { "GET" }, body.is_none());
        let input = json!({ "hook": "route", "user": user(actor.member()?), "method": method, "route": route, "q": query.q, "body": body });
        if input.to_string().len() > MAX_REQUEST_BYTES {
            return Err(Code::TooLarge.because("A request to a plugin has at most 64 KiB."));
        }
        if !may(&plugin, PluginPermission::Routes) {
            return Err(missing());
        }
        let answer = self.call_plugin(Call { plugin_id: plugin.id.clone(), input, is_rehearsal, event_id: None }).await;
        let answer = answer.map_err(|fault| {
            if fault.code == Code::PluginFailed { says(fault.code, &plugin, &fault.message) } else { fault }
        })?;
        match answer.map(|answer| (answer.refuse, answer.reply)).unwrap_or_default() {
            (Some(reason), _) => Err(says(Code::PluginRefused, &plugin, &reason)),
            (None, reply) => reply.ok_or_else(missing),
        }
    }
}
