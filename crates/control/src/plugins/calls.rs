//! One call of a plugin. What it asks for is carried out in one commit, or not at all.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_plugins::{Bounds, Outcome, Program};
use berth_protocol::api::{NotificationKind, Plugin, PluginBody, PluginPermission, Priority};
use berth_protocol::{Code, Fault, Id};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use super::hooks::Amendment;
use super::{manifest, may};
use crate::notifications::Notice;
use crate::settings::{PLUGIN_FUEL, PLUGIN_MEMORY};
use crate::store::{Db, Json, Sql, from_row, sql};
use crate::text::tail;
use crate::throttle::HOUR;
use crate::{Actor, Control, Result, to_the_end};

/// For its turn. One plugin runs one call at a time.
const PATIENCE: Duration = Duration::from_secs(5);
const MAX_STORE_BYTES: usize = 64 << 10;
const MAX_DEPTH_OF_STORE: usize = 32;
const KEPT_LOG_BYTES: usize = 8192;
const MAX_NOTICES: usize = 10;
const NOTICES_PER_HOUR: u64 = 1000;
/// After this many failures in a row it is switched off, unless it is required or the last was on a route.
const MAX_FAILURES: u64 = 10;
/// Past this many, the compiled ones are dropped.
const MAX_COMPILED: usize = 200;
/// Each is lost only to a call on another server that has changed the store.
const TRIES: usize = 5;

/// The module that was last used, with its hash.
type Turn = tokio::sync::Mutex<Option<(String, Arc<Program>)>>;

pub(crate) struct Runners {
    turns: Mutex<HashMap<Id, Arc<Turn>>>,
    cores: Arc<Semaphore>,
}

impl Default for Runners {
    fn default() -> Self {
        // The other half stays free for terminals.
        let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2));
        Self { turns: Mutex::default(), cores: Semaphore::new(cores).into() }
    }
}

impl Runners {
    fn turn(&self, id: &Id) -> Arc<Turn> {
        let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
        if turns.len() > MAX_COMPILED {
            turns.retain(|_, turn| Arc::strong_count(turn) > 1);
        }
        turns.entry(id.clone()).or_default().clone()
    }

    pub(super) fn forget(&self, id: &Id) {
        self.turns.lock().unwrap_or_else(PoisonError::into_inner).remove(id);
    }

    async fn on_a_core<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let core = self.cores.clone().acquire_owned().await.map_err(Fault::internal)?;
        tokio::task::spawn_blocking(move || (work(), core).0).await.map_err(Fault::internal)
    }

    pub(super) async fn compile(&self, module: Vec<u8>) -> Result<Program> {
        self.on_a_core(move || Program::new(&module)).await?
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Message {
    /// A user's or a group's id.
    to: Id,
    title: String,
    #[serde(default)]
    text: String,
}

/// What a plugin writes.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Answer {
    pub refuse: Option<String>,
    pub amend: Option<Amendment>,
    pub reply: Option<PluginBody>,
    /// A null removes a key.
    store: BTreeMap<String, Value>,
    notify: Vec<Message>,
}

pub(super) struct Call {
    pub plugin_id: Id,
    /// With its `hook`.
    pub input: Value,
    /// Nothing of it is kept.
    pub is_rehearsal: bool,
    /// The queued event that it is about.
    pub event_id: Option<u64>,
}

/// Gives its answer, and changes its store to match.
fn judge(plugin: &mut Plugin, hook: &Value, output: &[u8]) -> std::result::Result<Answer, String> {
    let mut answer: Answer = match output.trim_ascii() {
        b"" => Answer::default(),
        json => serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(json))
            .map_err(|error| format!("Its answer cannot be read: {:.300}.", error.to_string()))?,
    };
    for (is_used, permission) in [
        (answer.refuse.is_some() && hook == "create", PluginPermission::Veto),
        (answer.amend.is_some(), PluginPermission::Amend),
        (!answer.store.is_empty(), PluginPermission::Store),
        (!answer.notify.is_empty(), PluginPermission::Notify),
    ] {
        if is_used && !may(plugin, permission) {
            return Err(format!("It needs the permission {}, which it has not declared.", json!(permission)));
        }
    }
    let mut store = plugin.store.clone();
    store.append(&mut answer.store);
    store.retain(|_, value| !value.is_null());
    let whole = json!(store);
    if whole.to_string().len() > MAX_STORE_BYTES
        || crate::events::depth(&whole) > MAX_DEPTH_OF_STORE
        || answer.notify.len() > MAX_NOTICES
    {
        return Err(format!(
            "A store has at most 64 KiB and {MAX_DEPTH_OF_STORE} levels, and a call {MAX_NOTICES} notifications."
        ));
    }
    plugin.store = store;
    Ok(answer)
}

/// The rest of a plugin's row.
struct Stored {
    organization_id: Id,
    /// As text, because a number that is read and written again may differ.
    store: String,
}

from_row!(Stored: organization_id, store);

fn select(id: &Id) -> Sql {
    sql!("SELECT * FROM plugins WHERE id = $1 AND is_enabled = 1", id)
}

impl Control {
    /// A fault of the plugin's own has the code `PluginFailed`. `None` if it is off or gone.
    pub(super) async fn call_plugin(&self, call: Call) -> Result<Option<Answer>> {
        let busy = |_| Code::PluginFailed.because("It is too busy.");
        let mut turn =
            tokio::time::timeout(PATIENCE, self.plugins.turn(&call.plugin_id).lock_owned()).await.map_err(busy)?;
        let control = self.clone();
        to_the_end(async move {
            for _ in 0..TRIES {
                let mut db = control.store.read(&Actor::BERTH);
                let Some((plugin, stored)) = db.optional::<(Plugin, Stored)>(select(&call.plugin_id)).await? else {
                    return Ok(None);
                };
                let program = match turn.take().filter(|(hash, _)| *hash == plugin.manifest.sha256) {
                    Some((_, program)) => program,
                    None => control.load_plugin(&mut db, &plugin).await?.into(),
                };
                *turn = Some((plugin.manifest.sha256.clone(), program.clone()));
                let (settings, mut input) = (db.settings().await?, call.input.clone());
                let bounds = Bounds {
                    fuel: settings.get(&PLUGIN_FUEL),
                    memory_bytes: settings.get(&PLUGIN_MEMORY).bytes as usize,
                };
                (input["settings"], input["store"]) =
                    (json!(manifest::complete(&plugin.manifest, &plugin.settings)?), json!(plugin.store));
                let outcome = control.plugins.on_a_core(move || program.run(input.to_string().into(), bounds)).await?;
                if let Some(answer) = control.carry_out(&call, &stored, plugin, outcome).await? {
                    return answer.map(Some).map_err(|cause| Code::PluginFailed.because(cause));
                }
            }
            Err(Code::Unavailable.because("The plugin's store keeps changing."))
        })
        .await
    }

    async fn load_plugin(&self, db: &mut Db<'_>, plugin: &Plugin) -> Result<Program> {
        let text: String =
            db.one(sql!("SELECT base64 AS value FROM plugin_modules WHERE plugin_id = $1", plugin.id)).await?;
        self.plugins.compile(BASE64_STANDARD.decode(text).map_err(Fault::internal)?).await
    }

    /// `None` if its store has changed meanwhile.
    async fn carry_out(
        &self,
        call: &Call,
        Stored { organization_id, store }: &Stored,
        before: Plugin,
        outcome: Outcome,
    ) -> Result<Option<std::result::Result<Answer, String>>> {
        let mut plugin = Plugin { log: tail(&(before.log.clone() + &outcome.log), KEPT_LOG_BYTES), ..before.clone() };
        let answer = outcome.output.and_then(|output| judge(&mut plugin, &call.input["hook"], &output));
        plugin.fault = answer.as_ref().err().map(|cause| cause.replace('\0', ""));
        let messages = answer.as_ref().map_or(&[][..], |answer| &answer.notify);
        let is_idle =
            answer.is_ok() && json!(plugin) == json!(before) && messages.is_empty() && call.event_id.is_none();
        if call.is_rehearsal || is_idle {
            return Ok(Some(answer));
        }
        let mut db = self.store.write(&Actor::BERTH).await?;
        let save = sql!(
            "UPDATE plugins SET store = $3, log = $4, fault = $5, failures = (failures + 1) * $6 WHERE id = $1 AND store = $2 RETURNING failures AS value",
            plugin.id,
            store,
            Json(plugin.store.clone()),
            plugin.log,
            plugin.fault,
            answer.is_err(),
        );
        let Some(failures) = db.optional::<u64>(save).await? else { return Ok(None) };
        if let Some(event_id) = call.event_id
            && db
                .run(sql!("DELETE FROM plugin_events WHERE plugin_id = $1 AND event_id = $2", plugin.id, event_id))
                .await?
                == 0
        {
            return Ok(Some(Ok(Answer::default())));
        }
        // Or any member could rid themselves of its veto.
        let is_route = call.input["hook"] == "route";
        plugin.is_enabled = failures < MAX_FAILURES || plugin.is_required || is_route;
        if !plugin.is_enabled {
            db.run(sql!("UPDATE plugins SET is_enabled = 0 WHERE id = $1", plugin.id)).await?;
        }
        if failures == 1 || !plugin.is_enabled {
            db.emit_plugin("plugin.failed", organization_id, &plugin);
        }
        for Message { to, title, text } in messages {
            let (title, text) = (format!("{}: {title}", plugin.manifest.name), text.clone());
            let notice = Notice { kind: NotificationKind::Plugin, priority: Priority::Normal, title, text, link: None };
            let mut user_ids = db.members_meant(organization_id, &Id::stored(to.as_str().replace('\0', ""))).await?;
            user_ids.retain(|_| {
                self.buckets.take_within(&format!("notices of {}", plugin.id), NOTICES_PER_HOUR, HOUR).is_ok()
            });
            self.notify(&mut db, organization_id, &user_ids, &notice).await?;
        }
        db.commit().await.map(|()| Some(answer))
    }
}
