//! What a user likes, on every device.

use berth_client::{Client, Code};
use berth_protocol::Fault;
use berth_protocol::api::{self, CreateMachine, PreferencesPatch};
use serde_json::{Value, json};

use crate::format::fields;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Preferences {
    /// Show your preferences
    Show,
    /// Change one
    Set {
        /// Such as default_template or terminal.font_size
        key: String,
        /// A list takes any number
        values: Vec<String>,
    },
    /// Bring back some preferences' defaults; with no key, those of all
    Reset { keys: Vec<String> },
}

/// A token may not be allowed to read them, and an older server has none.
pub async fn or_defaults(client: &Client) -> berth_client::Result<api::Preferences> {
    match client.preferences().await {
        Err(error) if matches!(error.code(), Some(Code::Forbidden | Code::NotFound)) => Ok(<_>::default()),
        preferences => preferences,
    }
}

/// Fills in what a request leaves open. A template that it names keeps its own size, and so does a profile.
pub async fn heed(client: &Client, mut request: CreateMachine) -> berth_client::Result<CreateMachine> {
    let wants_no_template = request.template.take_if(|name| name.is_empty()).is_some();
    if request.template.is_some() {
        return Ok(request);
    }
    let liked = or_defaults(client).await?;
    if !wants_no_template && request.image.is_none() && request.snapshot.is_none() {
        request.template = liked.default_template;
    }
    if request.profile.is_none() {
        (request.cpu, request.memory) = (request.cpu.or(liked.default_cpu), request.memory.or(liked.default_memory));
    }
    Ok(request)
}

/// It shows of which type the preference is.
fn default_of(key: &str) -> Result<Value, Fault> {
    let default = json!(api::Preferences::default()).pointer(&format!("/{}", key.replace('.', "/"))).cloned();
    default.ok_or_else(|| Fault::not_found("preference"))
}

/// The server checks the rest.
fn read(key: &str, values: &[String]) -> Result<Value, Fault> {
    match (default_of(key)?, values) {
        (Value::Array(_), _) => Ok(values.into()),
        (Value::Bool(_) | Value::Number(_), [text]) => Ok(text.parse().unwrap_or(text.as_str().into())),
        (_, [text]) => Ok(text.as_str().into()),
        _ => Err(Fault::invalid(format!("{key}: give one value"))),
    }
}

fn put(patch: &mut Value, key: &str, value: Value) {
    *key.split('.').fold(patch, |inner, part| &mut inner[part]) = value;
}

fn print(preferences: api::Preferences) -> anyhow::Result<()> {
    let terminal = fields(&preferences.terminal).map(|[key, value]| [format!("terminal.{key}"), value]);
    let rows = fields(&preferences).filter(|[key, _]| key != "terminal").chain(terminal);
    output::table(["KEY", "VALUE"], rows.collect())
}

impl Preferences {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let mut patch = json!({});
        match self {
            Self::Show => return output::show(client.preferences().await?, print),
            Self::Set { key, values } => put(&mut patch, &key, read(&key, &values)?),
            Self::Reset { keys } if keys.is_empty() => patch = json!(api::Preferences::default()),
            Self::Reset { keys } => {
                keys.iter().try_for_each(|key| default_of(key).map(|default| put(&mut patch, key, default)))?;
            }
        }
        output::done(client.update_preferences(&PreferencesPatch(patch)).await?)
    }
}
