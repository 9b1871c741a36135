//! The agent's data folder, and the key in it that makes it the same agent each time.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use berth_protocol::api::Secret;
use berth_protocol::{Id, IdKind};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::guest::Guest;

const STATE: &str = "agent.json";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct State {
    /// Marks what is this agent's on an engine that others use too.
    runtime_id: Id,
    /// Whom the server last welcomed it as.
    id: Option<Id>,
    /// The one that the server last accepted.
    key: Option<Secret>,
    /// For the next join or rotation. The server may have taken it already.
    next_key: Option<Secret>,
    /// The hash of the join token with which it got its key.
    used_token: Option<String>,
    setup: Option<Setup>,
}

/// How the agent ran when the server last welcomed it, so that uninstalling needs no flags.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    pub server: String,
    pub ca_file: Option<String>,
    /// Its sandboxes are a container engine's.
    pub is_on_engine: bool,
    /// Those that lead to its proxy and its engine.
    pub variables: BTreeMap<String, String>,
}

fn hash(token: &Secret) -> String {
    hex::encode(Sha256::digest(token.0.trim()))
}

pub struct Folder {
    path: PathBuf,
    pub runtime_id: Id,
    _lock: Option<File>,
}

fn random<const COUNT: usize>() -> [u8; COUNT] {
    let mut bytes = [0; COUNT];
    getrandom::fill(&mut bytes).expect("the kernel gives random bytes");
    bytes
}

pub fn new_key() -> Secret {
    Secret(format!("berth_agent_{}", hex::encode(random::<24>())))
}

impl Folder {
    /// Only a trial may share it with the agent that runs.
    pub fn open(path: &Path, is_shared: bool) -> anyhow::Result<Self> {
        let shown = path.display();
        ensure!(!path.join("berth.json").exists(), "{shown} is a server's data folder; choose another --data-dir");
        // Uninstalling removes it whole. The installer's files come before the agent's.
        let is_foreign = |entry: fs::DirEntry| {
            !["bin", "environment", "lock", "lost+found"].iter().any(|name| entry.file_name() == *name)
        };
        ensure!(
            Self::is_at(path) || !fs::read_dir(path).into_iter().flatten().flatten().any(is_foreign),
            "{shown} holds other files; choose an empty --data-dir"
        );
        let lock = fs::create_dir_all(path).and_then(|()| File::create(path.join("lock")));
        let lock =
            lock.with_context(|| format!("cannot use {shown} as the data folder; choose another with --data-dir"))?;
        ensure!(
            is_shared || lock.try_lock().is_ok(),
            "another agent runs in {shown}; stop it, or choose another --data-dir"
        );
        let mut folder = Self {
            path: path.canonicalize()?,
            runtime_id: Id::new(IdKind::Node, random()),
            _lock: (!is_shared).then_some(lock),
        };
        match folder.read() {
            Err(error) if error.kind() == ErrorKind::NotFound => folder.write(&State {
                runtime_id: folder.runtime_id.clone(),
                id: None,
                key: None,
                next_key: None,
                used_token: None,
                setup: None,
            })?,
            state => folder.runtime_id = state.with_context(|| format!("cannot read {STATE} in {shown}"))?.runtime_id,
        }
        Ok(folder)
    }

    pub fn is_at(path: &Path) -> bool {
        path.join(STATE).exists()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn setup(&self) -> Option<Setup> {
        self.read().ok()?.setup
    }

    /// Ends the terminals and commands of a host.
    pub async fn end_guest(&self) {
        Guest::new(&self.path, &[]).shut_down().await;
    }

    fn read(&self) -> io::Result<State> {
        Ok(serde_json::from_slice(&fs::read(self.path.join(STATE))?)?)
    }

    fn write(&self, state: &State) -> io::Result<()> {
        let mut new = tempfile::NamedTempFile::new_in(&self.path)?;
        new.write_all(&serde_json::to_vec_pretty(state)?)?;
        new.as_file().sync_all()?;
        new.persist(self.path.join(STATE)).map(drop).map_err(|failed| failed.error)
    }

    pub(crate) fn keys(&self) -> Vec<Secret> {
        self.read().map(|state| state.key.into_iter().chain(state.next_key).collect()).unwrap_or_default()
    }

    /// One that no server has heard of. It is on disk before any does.
    pub(crate) fn rotate_key(&self) -> io::Result<Secret> {
        let fresh = new_key();
        self.write(&State { next_key: Some(fresh.clone()), ..self.read()? }).map(|()| fresh)
    }

    /// The key to join with.
    pub(crate) fn next_key(&self) -> io::Result<Secret> {
        self.read()?.next_key.map_or_else(|| self.rotate_key(), Ok)
    }

    pub(crate) fn has_used(&self, token: &Secret) -> bool {
        self.read().is_ok_and(|state| state.used_token == Some(hash(token)))
    }

    pub(crate) fn id(&self) -> Option<Id> {
        self.read().ok()?.id
    }

    pub(crate) fn has_joined(&self) -> bool {
        self.read().is_ok_and(|state| state.key.is_some())
    }

    pub(crate) fn settle_on(&self, key: &Secret, token: Option<&Secret>, id: &Id, setup: &Setup) -> io::Result<()> {
        let old = self.read()?;
        let mut new = State { id: Some(id.clone()), setup: Some(setup.clone()), ..old.clone() };
        if old.key.as_ref() != Some(key) {
            (new.key, new.next_key) = (Some(key.clone()), None);
            new.used_token = token.map(hash).or(new.used_token);
        }
        if new == old { Ok(()) } else { self.write(&new) }
    }
}
