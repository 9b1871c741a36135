//! Logins for registries, from Docker's credential file and the helpers that it names.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::Context;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::Code;
use serde::Deserialize;
use tokio::io::AsyncWriteExt;

use super::reference::{DOCKER_HUB, canonical};
use crate::Result;

const HELPER_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
pub struct Login {
    #[serde(alias = "Username")]
    pub username: String,
    #[serde(alias = "Secret")]
    pub password: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct File {
    auths: BTreeMap<String, Entry>,
    cred_helpers: BTreeMap<String, String>,
    creds_store: Option<String>,
}

#[derive(Deserialize)]
struct Entry {
    auth: Option<String>,
    #[serde(flatten)]
    plain: Option<Login>,
}

/// The file is read for each pull, so a new login needs no restart.
pub async fn find(registry: &str) -> Result<Option<Login>> {
    let folder = std::env::var_os("DOCKER_CONFIG").map(PathBuf::from);
    let Some(folder) = folder.or_else(|| Some(std::env::home_dir()?.join(".docker"))) else { return Ok(None) };
    let Ok(bytes) = tokio::fs::read(folder.join("config.json")).await else { return Ok(None) };
    read(&bytes, registry).await.map_err(|error| {
        Code::RegistryRefused.because(format!("The server's Docker credential file cannot be used: {error:#}."))
    })
}

async fn read(bytes: &[u8], registry: &str) -> anyhow::Result<Option<Login>> {
    let text = berth_protocol::decode_text(bytes).map_err(anyhow::Error::msg)?;
    // The parser's own report may quote a password.
    let file: File = serde_json::from_str(if text.trim().is_empty() { "{}" } else { &text })
        .map_err(|error| anyhow::anyhow!("it is not the JSON that Docker writes, at line {}", error.line()))?;
    // Keys are often URLs.
    let is_ours = |key: &str| {
        canonical(key.rsplit("://").next().and_then(|rest| rest.split('/').next()).unwrap_or(key)) == registry
    };
    let helper = file.cred_helpers.into_iter().find(|(key, _)| is_ours(key)).map(|(_, helper)| helper);
    let entry = file.auths.into_iter().find(|(key, _)| is_ours(key)).map(|(_, entry)| entry);
    match (helper, entry, file.creds_store) {
        (Some(helper), ..) => ask(&helper, registry).await,
        (_, Some(Entry { auth: Some(auth), .. }), _) if !auth.is_empty() => {
            let decoded = BASE64_STANDARD.decode(auth.trim()).ok().and_then(|bytes| String::from_utf8(bytes).ok());
            let (username, password) =
                decoded.as_deref().and_then(|text| text.split_once(':')).context("`auth` is damaged")?;
            Ok(Some(Login { username: username.into(), password: password.trim_end_matches(['\r', '\n']).into() }))
        }
        (_, Some(Entry { plain: Some(login), .. }), _) => Ok(Some(login)),
        (_, Some(_), Some(store)) => ask(&store, registry).await,
        _ => Ok(None),
    }
}

async fn ask(helper: &str, registry: &str) -> anyhow::Result<Option<Login>> {
    let program = format!("docker-credential-{helper}");
    let mut command = tokio::process::Command::new(&program);
    command.arg("get").stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
    let mut child = command.spawn().with_context(|| format!("cannot run {program}"))?;
    let server = if registry == DOCKER_HUB { "https://index.docker.io/v1/" } else { registry };
    _ = child.stdin.take().context("no pipe")?.write_all(server.as_bytes()).await;
    let output = tokio::time::timeout(HELPER_TIMEOUT, child.wait_with_output()).await;
    Ok(serde_json::from_slice(&output.with_context(|| format!("{program} does not answer"))??.stdout).ok())
}
