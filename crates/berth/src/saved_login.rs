//! The logins that `berth login` keeps, one for each context.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, DirBuilder, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, ensure};
use berth_client::{Client, Code, Error};
use berth_protocol::api::{LoginTokens, Secret};
use berth_protocol::{Fault, Time};
use serde::{Deserialize, Serialize};

const CURRENT: &str = "context";
const DEVICES: &str = "devices.json";
const MAX_NAME_BYTES: usize = 63;
/// An access token with less time left than this is replaced before use.
const REFRESH_MARGIN: Duration = Duration::from_secs(60);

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
}

/// The name of a saved login. It is safe in a file's name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct ContextName(String);

impl Default for ContextName {
    fn default() -> Self {
        Self("default".into())
    }
}

impl FromStr for ContextName {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plain = text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        (is_plain && text.len() <= MAX_NAME_BYTES)
            .then(|| Self(text.into()))
            .ok_or("use up to 63 letters, digits and '-_.'")
    }
}

impl fmt::Display for ContextName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl ContextName {
    pub fn current() -> Self {
        let saved = folder().ok().and_then(|folder| fs::read_to_string(folder.join(CURRENT)).ok());
        saved.and_then(|name| name.trim().parse().ok()).unwrap_or_default()
    }

    pub fn all() -> Vec<Self> {
        let files = folder().into_iter().flat_map(fs::read_dir).flatten().flatten();
        let name_of = |file: &str| match file.strip_prefix("login.")?.strip_suffix("json")? {
            "" => Some(Self::default()),
            name => name.strip_suffix('.')?.parse().ok(),
        };
        let mut names: Vec<_> = files.filter_map(|file| name_of(file.file_name().to_str()?)).collect();
        names.sort();
        names
    }

    fn file_name(&self) -> String {
        if *self == Self::default() { "login.json".into() } else { format!("login.{self}.json") }
    }

    fn file(&self) -> anyhow::Result<PathBuf> {
        Ok(folder()?.join(self.file_name()))
    }

    pub fn load(&self) -> anyhow::Result<Option<SavedLogin>> {
        let path = self.file()?;
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            json => serde_json::from_slice(&json?)
                .with_context(|| format!("{} is damaged; run `berth login`", path.display())),
        }
    }

    pub fn is_for(&self, url: &str) -> bool {
        self.load().ok().flatten().is_some_and(|saved| is_same_server(&saved.url, url))
    }

    pub fn missing(&self) -> Fault {
        Code::Unauthorized.because(format!(
            "The context {self} has no login. Run `berth login --context {self} --url URL`, or `berth context use`."
        ))
    }

    pub fn must_exist(&self) -> anyhow::Result<()> {
        ensure!(self.file()?.exists(), Code::NotFound.because(format!("There is no context {self}.")));
        Ok(())
    }

    pub fn make_current(&self) -> anyhow::Result<()> {
        store(CURRENT, format!("{self}\n").as_bytes()).map(drop)
    }

    pub fn start(&self, url: &str, mut tokens: LoginTokens) -> anyhow::Result<()> {
        if let Some(token) = tokens.device_token.take() {
            let mut devices = devices();
            devices.insert(url.trim_end_matches('/').into(), token);
            write(DEVICES, &devices)?;
        }
        write(&self.file_name(), &SavedLogin::new(url, tokens))
    }

    pub fn rename(&self, new: &Self) -> anyhow::Result<()> {
        let _lock = lock();
        self.must_exist()?;
        ensure!(!new.file()?.exists(), Code::NameTaken.because(format!("There is a context {new} already.")));
        fs::rename(self.file()?, new.file()?)?;
        if *self == Self::current() { new.make_current() } else { Ok(()) }
    }

    pub fn forget(&self) -> anyhow::Result<()> {
        Ok(fs::remove_file(self.file()?)?)
    }

    /// Reads the file anew each time, because another `berth` may have used up the refresh token.
    pub async fn access_token(self, anonymous: Client, url: String) -> berth_client::Result<Secret> {
        let signed_out = |detail: String| Error::Refused { code: Code::Unauthorized, detail };
        let local = |error: anyhow::Error| signed_out(format!("{error:#}"));
        let _lock = tokio::task::spawn_blocking(lock).await;
        // A login is never shown to another server.
        let saved = self.load().map_err(local)?.filter(|saved| is_same_server(&saved.url, &url));
        let mut saved =
            saved.ok_or_else(|| signed_out(format!("You are not signed in to {url}. Run `berth login`.")))?;
        if saved.expires_at.since(Time::now()) < REFRESH_MARGIN {
            let tokens = anonymous.refresh(saved.refresh_token).await.map_err(|error| match error.code() {
                Some(Code::Unauthorized) => signed_out("The login has ended. Run `berth login`.".into()),
                _ => error,
            })?;
            saved = SavedLogin::new(&url, tokens);
            write(&self.file_name(), &saved).map_err(local)?;
        }
        Ok(saved.access_token)
    }
}

pub fn is_same_server(one: &str, other: &str) -> bool {
    one.trim_end_matches('/') == other.trim_end_matches('/')
}

/// What makes this computer a known device to a server. It outlasts logins.
pub fn device_token(url: &str) -> Option<Secret> {
    devices().remove(url.trim_end_matches('/'))
}

/// A folder of Berth's own under one of the XDG base folders.
pub fn user_folder(variable: &str, in_home: &str) -> anyhow::Result<PathBuf> {
    let base = std::env::var_os(variable).map(PathBuf::from).filter(|base| base.is_absolute());
    Ok(base.or_else(|| Some(std::env::home_dir()?.join(in_home))).context("there is no home folder")?.join("berth"))
}

fn folder() -> anyhow::Result<PathBuf> {
    user_folder("XDG_CONFIG_HOME", ".config")
}

fn lock() -> Option<File> {
    File::open(folder().ok()?).ok().filter(|folder| folder.lock().is_ok())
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
