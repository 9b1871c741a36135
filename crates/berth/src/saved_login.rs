//! The login that `berth login` keeps, and the client that the other commands get from it.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use berth_client::{Client, Code, Error};
use berth_protocol::Time;
use berth_protocol::api::{LoginTokens, Secret};
use serde::{Deserialize, Serialize};

pub const DEFAULT_URL: &str = "http://127.0.0.1:7600";
const LOGIN: &str = "login.json";
const DEVICES: &str = "devices.json";
/// An access token with less time left than this is replaced before use.
const REFRESH_MARGIN: Duration = Duration::from_secs(60);

/// Which server to use, and as whom.
#[derive(Default, clap::Args)]
pub struct Remote {
    /// The server's address [default: the one of the last `berth login`]
    #[arg(long, global = true)]
    url: Option<String>,
    /// A token to use instead of the saved login
    #[arg(long, global = true)]
    token: Option<String>,
}

impl Remote {
    pub fn client(&self) -> anyhow::Result<Client> {
        if let (Some(url), Some(token)) = (&self.url, &self.token) {
            return Ok(Client::new(url)?.with_token(token));
        }
        let saved = SavedLogin::load()?;
        let url = self.url.as_deref().or(saved.as_ref().map(|saved| saved.url.as_str())).unwrap_or(DEFAULT_URL);
        let client = Client::new(url)?;
        if let Some(token) = &self.token {
            return Ok(client.with_token(token));
        }
        let (url, anonymous) = (url.to_owned(), client.clone());
        Ok(client.with_token_source(move || access_token(anonymous.clone(), url.clone())))
    }

    /// For what also works without signing in. A server that a link names gets no credential that is another's.
    pub fn client_or_stranger(&self, named_url: Option<&str>) -> anyhow::Result<Client> {
        let (own, saved) = (self.client()?, SavedLogin::load()?);
        let stranger = Client::new(named_url.unwrap_or(own.url()))?;
        let is_same = |url: &str| url.trim_end_matches('/') == stranger.url().trim_end_matches('/');
        let is_known = is_same(own.url()) && (self.token.is_some() || saved.is_some_and(|saved| is_same(&saved.url)));
        Ok(if is_known { own } else { stranger })
    }
}

#[derive(Serialize, Deserialize)]
pub struct SavedLogin {
    pub url: String,
    access_token: Secret,
    refresh_token: Secret,
    expires_at: Time,
}

impl SavedLogin {
    fn new(url: &str, tokens: LoginTokens) -> Self {
        let LoginTokens { access_token, refresh_token, expires_in, .. } = tokens;
        Self { url: url.into(), access_token, refresh_token, expires_at: Time::now() + Duration::from_secs(expires_in) }
    }

    pub fn load() -> anyhow::Result<Option<Self>> {
        let path = file()?;
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            json => serde_json::from_slice(&json?)
                .with_context(|| format!("{} is damaged; run `berth login`", path.display())),
        }
    }

    /// What makes this computer a known device to a server. It outlasts logins.
    pub fn device_token(url: &str) -> Option<Secret> {
        devices().remove(url.trim_end_matches('/'))
    }

    pub fn start(url: &str, mut tokens: LoginTokens) -> anyhow::Result<()> {
        if let Some(token) = tokens.device_token.take() {
            let mut devices = devices();
            devices.insert(url.trim_end_matches('/').into(), token);
            write(DEVICES, &devices)?;
        }
        write(LOGIN, &Self::new(url, tokens))
    }

    pub fn forget() -> anyhow::Result<()> {
        Ok(fs::remove_file(file()?)?)
    }
}

/// A folder of Berth's own under one of the XDG base folders.
pub fn user_folder(variable: &str, in_home: &str) -> anyhow::Result<PathBuf> {
    let base = std::env::var_os(variable).map(PathBuf::from).filter(|base| base.is_absolute());
    Ok(base.or_else(|| Some(std::env::home_dir()?.join(in_home))).context("there is no home folder")?.join("berth"))
}

fn folder() -> anyhow::Result<PathBuf> {
    user_folder("XDG_CONFIG_HOME", ".config")
}

fn file() -> anyhow::Result<PathBuf> {
    Ok(folder()?.join(LOGIN))
}

/// By server. A damaged file only makes this a new device.
fn devices() -> BTreeMap<String, Secret> {
    folder()
        .ok()
        .and_then(|folder| serde_json::from_slice(&fs::read(folder.join(DEVICES)).ok()?).ok())
        .unwrap_or_default()
}

fn write(name: &str, content: &impl Serialize) -> anyhow::Result<()> {
    store(name, &serde_json::to_vec_pretty(content)?).map(drop)
}

/// Puts a file beside the login, and gives its path.
pub fn store(name: &str, content: &[u8]) -> anyhow::Result<PathBuf> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder()?)?;
    let file = folder()?.join(name);
    replace(&file, content).map(|()| file)
}

pub fn replace(file: &Path, content: &[u8]) -> anyhow::Result<()> {
    // A temporary file is private from its first byte.
    let mut new = tempfile::NamedTempFile::new_in(file.with_file_name(""))?;
    new.write_all(content)?;
    Ok(new.persist(file).map(drop)?)
}

/// Reads the file anew each time, because another `berth` may have used up the refresh token.
async fn access_token(anonymous: Client, url: String) -> berth_client::Result<Secret> {
    let signed_out = |detail: String| Error::Refused { code: Code::Unauthorized, detail };
    let local = |error: anyhow::Error| signed_out(format!("{error:#}"));
    let lock = || File::open(folder().ok()?).ok().filter(|folder| folder.lock().is_ok());
    let _lock = tokio::task::spawn_blocking(lock).await;
    // A login is never shown to another server.
    let saved =
        SavedLogin::load().map_err(local)?.filter(|saved| saved.url.trim_end_matches('/') == url.trim_end_matches('/'));
    let mut saved = saved.ok_or_else(|| signed_out(format!("You are not signed in to {url}. Run `berth login`.")))?;
    if saved.expires_at.since(Time::now()) < REFRESH_MARGIN {
        let tokens = anonymous.refresh(saved.refresh_token).await.map_err(|error| match error.code() {
            Some(Code::Unauthorized) => signed_out("The login has ended. Run `berth login`.".into()),
            _ => error,
        })?;
        saved = SavedLogin::new(&url, tokens);
        write(LOGIN, &saved).map_err(local)?;
    }
    Ok(saved.access_token)
}
