//! What a host's owner allows. The file is read for each request, and nothing that the server sends can change it.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use berth_protocol::api::Facts;
use berth_protocol::link::{Endpoint, Terms, User};
use berth_protocol::{Code, Fault, Memory, parse_seconds};
use nix::unistd::{self, Uid};
use serde::{Deserialize, Deserializer, de};

use crate::target::Target;
use crate::{Folder, Result};

const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Rules {
    users: Vec<String>,
    pub shell_arguments: Option<Vec<String>>,
    pub term: Option<String>,
    max_terminals: Option<usize>,
    max_terminals_per_user: Option<usize>,
    #[serde(deserialize_with = "seconds")]
    idle_expiry: Option<u64>,
    #[serde(deserialize_with = "seconds")]
    expiry: Option<u64>,
    pub exec: bool,
    pub files: bool,
    file_root: Option<String>,
    max_file_size: Option<Memory>,
    /// Each second, for all transfers together.
    pub transfer_rate: Option<Memory>,
    pub forwarding: bool,
    forward_to: Option<Vec<Target>>,
    pub reverse_forwarding: bool,
    pub upgrade: bool,
    pub commands: BTreeMap<String, Vec<String>>,
}

/// What holds without a file, and what a file means by the keys that it leaves out.
impl Default for Rules {
    fn default() -> Self {
        Self {
            users: vec![own_user().name],
            shell_arguments: None,
            term: None,
            max_terminals: None,
            max_terminals_per_user: None,
            idle_expiry: None,
            expiry: None,
            exec: true,
            files: true,
            file_root: None,
            max_file_size: None,
            transfer_rate: None,
            forwarding: true,
            forward_to: None,
            reverse_forwarding: true,
            upgrade: false,
            commands: BTreeMap::new(),
        }
    }
}

/// Takes a file however it was saved. An error names the line and never quotes it, because it may hold a password.
pub fn parse_toml<T: de::DeserializeOwned>(bytes: &[u8]) -> anyhow::Result<T> {
    let text = berth_protocol::decode_text(bytes).map_err(anyhow::Error::msg)?;
    toml::from_str(&text).map_err(|error| {
        let line =
            1 + text.bytes().take(error.span().map_or(0, |span| span.start)).filter(|byte| *byte == b'\n').count();
        anyhow::anyhow!("line {line}: {}", error.message())
    })
}

fn seconds<'de, D: Deserializer<'de>>(field: D) -> std::result::Result<Option<u64>, D::Error> {
    let value = toml::Value::deserialize(field)?;
    let seconds = parse_seconds(&value.as_str().map_or(value.to_string(), Into::into)).map_err(de::Error::custom)?;
    Ok(Some(seconds).filter(|seconds| *seconds > 0))
}

/// Asks the name service, so users from LDAP and the like are found too.
fn describe(entry: unistd::User) -> User {
    let groups = CString::new(entry.name.clone()).ok().and_then(|name| unistd::getgrouplist(&name, entry.gid).ok());
    let text = |path: &Path| path.to_string_lossy().into_owned();
    User {
        uid: entry.uid.as_raw(),
        gid: entry.gid.as_raw(),
        groups: groups.unwrap_or_default().into_iter().map(|group| group.as_raw()).collect(),
        home: text(&entry.dir),
        shell: Some(text(&entry.shell)).filter(|shell| !shell.is_empty()).unwrap_or("/bin/sh".into()),
        name: entry.name,
    }
}

pub(crate) fn own_user() -> User {
    let (uid, gid) = (Uid::effective(), unistd::getegid().as_raw());
    // In a container, the agent's number may have no name.
    let nameless = || User {
        name: uid.to_string(),
        uid: uid.as_raw(),
        home: "/".into(),
        shell: "/bin/sh".into(),
        ..User::default()
    };
    let user = unistd::User::from_uid(uid).ok().flatten().map_or_else(nameless, describe);
    let is_locked = user.shell.ends_with("nologin") || user.shell.ends_with("false");
    User { gid, shell: if is_locked { "/bin/sh".into() } else { user.shell }, ..user }
}

pub(crate) fn forbidden(what: &str) -> Fault {
    Code::Forbidden.because(format!("The host's owner does not allow {what}."))
}

impl Rules {
    pub fn describe(&self, facts: &mut Facts) {
        (facts.users, facts.commands) = (self.users.clone(), self.commands.keys().cloned().collect());
        (facts.allows_exec, facts.allows_files, facts.allows_forwarding) = (self.exec, self.files, self.forwarding);
    }

    pub fn may_reach(&self, endpoint: &Endpoint) -> bool {
        self.forward_to.as_ref().is_none_or(|targets| targets.iter().any(|target| target.covers(endpoint)))
    }

    /// The first of the allowed users, if none is named.
    pub fn user(&self, wanted: Option<&String>) -> Result<User> {
        let name = wanted.or(self.users.first()).filter(|name| self.users.contains(name));
        let (name, own) = (
            name.ok_or_else(|| forbidden(&wanted.map_or("any user".into(), |name| format!("the user {name:.100?}"))))?,
            own_user(),
        );
        if *name == own.name {
            return Ok(own);
        }
        if own.uid != 0 {
            return Err(Code::CannotStart.because(format!("The agent needs root to work as {name}.")));
        }
        let found = unistd::User::from_name(name).ok().flatten().map(describe);
        found.ok_or_else(|| Code::CannotStart.because(format!("The host has no user {name:?}.")))
    }

    pub fn terms(&self, user: User) -> Terms {
        Terms {
            user,
            max_terminals: self.max_terminals,
            max_terminals_per_user: self.max_terminals_per_user,
            idle_seconds: self.idle_expiry,
            max_seconds: self.expiry,
            file_root: self.file_root.clone(),
            max_file_bytes: self.max_file_size.map(|size| size.bytes),
        }
    }

    fn parse(file: &Path) -> anyhow::Result<Self> {
        anyhow::ensure!(file.metadata()?.len() <= MAX_FILE_BYTES, "it is larger than 1 MiB");
        let rules: Self = parse_toml(&std::fs::read(file)?)?;
        anyhow::ensure!(
            rules.file_root.iter().all(|root| root.starts_with('/')),
            "`file_root` must start with a slash"
        );
        anyhow::ensure!(rules.commands.values().all(|words| !words.is_empty()), "one of `commands` names no program");
        anyhow::ensure!(
            rules.transfer_rate.is_none_or(|rate| rate.bytes > 0),
            "`transfer_rate` must be more than nothing"
        );
        Ok(rules)
    }
}

pub struct RulesFile {
    path: PathBuf,
    /// Once it has been seen, its loss must not open the host up.
    is_required: AtomicBool,
    /// Remembers that across restarts.
    marker: PathBuf,
}

impl RulesFile {
    pub fn open(path: PathBuf, is_required: bool, folder: &Folder) -> Result<Self> {
        let marker = folder.path().join("has-rules");
        let file = Self { path, is_required: (is_required || marker.exists()).into(), marker };
        file.read().map(|_| file)
    }

    pub(crate) fn read(&self) -> Result<Rules> {
        let is_there =
            self.path.symlink_metadata().map_or_else(|error| error.kind() != std::io::ErrorKind::NotFound, |_| true);
        if !self.is_required.fetch_or(is_there, Ordering::Relaxed) && !is_there {
            return Ok(Rules::default());
        }
        if is_there && !self.marker.exists() {
            _ = std::fs::write(&self.marker, "");
        }
        Rules::parse(&self.path).map_err(|error| {
            Code::CannotStart.because(format!("The host's rules in {} cannot be used: {error}.", self.path.display()))
        })
    }
}
