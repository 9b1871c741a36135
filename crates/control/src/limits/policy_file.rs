//! The YAML file of profiles. It is read again as it changes, and a bad one leaves the profiles as they are.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::Context;
use berth_protocol::api::{Profile, ProfileFields};
use berth_protocol::{Cpu, Fault, Memory, decode_text};
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::json;

use super::profiles::{MAX_PROFILES, checked};
use crate::access::Ownership;
use crate::store::sql;
use crate::{Actor, Control, Result};

const MAX_FILE_BYTES: u64 = 1 << 20;
/// Reading it sees every way to replace a file, a Kubernetes ConfigMap's links included.
const READ_EVERY: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    profiles: Entries,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: String,
    cpu: Cpu,
    memory: Memory,
    storage: Memory,
    max_ttl_seconds: Option<u64>,
    max_sessions: Option<u64>,
    allowed_groups: Option<Vec<String>>,
}

/// Each is checked while the parser is at it, so that a refusal has its line.
#[derive(Default)]
struct Entries(Vec<ProfileFields>);

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_seq(&mut Self::default())
    }
}

impl<'de> Visitor<'de> for &mut Entries {
    type Value = Entries;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a list of profiles")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<Entries, A::Error> {
        while let Some(fields) = list.next_element_seed(After(&self.0))? {
            self.0.push(fields);
        }
        Ok(std::mem::take(self))
    }
}

/// Reads the profile that follows these.
struct After<'a>(&'a [ProfileFields]);

impl<'de> DeserializeSeed<'de> for After<'_> {
    type Value = ProfileFields;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<ProfileFields, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for After<'_> {
    type Value = ProfileFields;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a profile")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> std::result::Result<ProfileFields, A::Error> {
        let Entry { name, cpu, memory, storage, max_ttl_seconds, max_sessions, allowed_groups } =
            Entry::deserialize(MapAccessDeserializer::new(map))?;
        // In this file, zero is unlimited.
        let [max_ttl_seconds, max_running_machines] =
            [max_ttl_seconds, max_sessions].map(|most| most.filter(|most| *most > 0));
        let allowed_groups = allowed_groups.into_iter().flatten().map(|group| group.trim().into()).collect();
        let fields = checked(ProfileFields {
            name,
            cpu,
            memory,
            disk: storage,
            max_ttl_seconds,
            max_running_machines,
            allowed_groups,
        });
        match fields.map_err(|fault| fault.message.replace("`disk`", "`storage`")) {
            Err(message) => Err(A::Error::custom(message.trim_end_matches('.'))),
            Ok(fields) if self.0.iter().any(|other| other.name == fields.name) => {
                Err(A::Error::custom(format!("a second profile is named {}", fields.name)))
            }
            Ok(_) if self.0.len() >= MAX_PROFILES => {
                Err(A::Error::custom(format!("there are at most {MAX_PROFILES} profiles")))
            }
            Ok(fields) => Ok(fields),
        }
    }
}

fn parse(bytes: &[u8]) -> anyhow::Result<Vec<ProfileFields>> {
    anyhow::ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is larger than 1 MiB");
    let text = decode_text(bytes).map_err(anyhow::Error::msg)?;
    // An editor may be half way through saving it.
    anyhow::ensure!(!text.trim().is_empty(), "it is empty; for no profiles, write `profiles: []`");
    Ok(serde_norway::from_str::<File>(&text)?.profiles.0)
}

async fn read(path: &Path) -> std::result::Result<Vec<u8>, String> {
    let (path, mut bytes) = (path.to_owned(), Vec::new());
    let read = move || std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map(|_| bytes);
    tokio::task::spawn_blocking(read).await.map_err(std::io::Error::other).flatten().map_err(|error| error.to_string())
}

/// Why the file's latest content was refused.
#[derive(Default)]
pub(crate) struct PolicyFile(Mutex<Option<String>>);

impl PolicyFile {
    pub(super) fn fault(&self) -> Option<String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Control {
    /// A server does not start on a bad file.
    pub(crate) async fn follow_policy_file(&self, path: Option<PathBuf>) -> anyhow::Result<()> {
        let Some(path) = path else { return Ok(self.replace_file_profiles(Vec::new()).await?) };
        let mut taken = read(&path).await;
        let profiles = taken.clone().map_err(anyhow::Error::msg).and_then(|bytes| parse(&bytes));
        self.replace_file_profiles(profiles.with_context(|| format!("the policy file {}", path.display()))?).await?;
        let (control, mut seen) = (self.clone(), taken.clone());
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(READ_EVERY).await;
                // Half of a file may be valid too, so one is taken only once it has stayed the same.
                let earlier = std::mem::replace(&mut seen, read(&path).await);
                if seen == earlier && seen != taken && control.take_policy_file(seen.clone()).await.is_ok() {
                    taken = earlier;
                }
            }
        });
        Ok(())
    }

    async fn take_policy_file(&self, content: std::result::Result<Vec<u8>, String>) -> Result<()> {
        let profiles = content.and_then(|bytes| parse(&bytes).map_err(|error| format!("{error:.500}")));
        *self.policy_file.0.lock().unwrap_or_else(PoisonError::into_inner) = profiles.as_ref().err().cloned();
        let fault = match profiles {
            Ok(profiles) => return self.replace_file_profiles(profiles).await,
            Err(fault) => Fault::invalid(fault),
        };
        tracing::warn!("the policy file was refused, and the profiles stay as they were: {fault}");
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.emit(
            "profile.file_refused",
            Ownership::shared(&self.platform_id),
            &self.platform_id,
            &json!({ "fault": fault.message }),
        );
        db.commit().await
    }

    async fn replace_file_profiles(&self, wanted: Vec<ProfileFields>) -> Result<()> {
        let (id, mut db) = (&self.platform_id, self.store.write_access(&Actor::BERTH).await?);
        let present: Vec<Profile> = db.all(sql!("SELECT * FROM profiles WHERE organization_id = $1", id)).await?;
        for gone in present.iter().filter(|profile| wanted.iter().all(|fields| fields.name != profile.fields.name)) {
            db.remove_profile(id, gone).await?;
        }
        for fields in wanted {
            let before = present.iter().find(|profile| profile.fields.name == fields.name);
            if before.is_none_or(|before| before.fields != fields) {
                db.store_profile(id, before, fields).await?;
            }
        }
        db.commit().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "# Größen\nprofiles:\n  - name: small\n    cpu: 500m\n    memory: 512Mi\n    storage: 1Gi\n    max_ttl_seconds: 3600\n    max_sessions: 0\n    allowed_groups: []\n\n  - name: large\n    cpu: \"4\"\n    memory: 8Gi\n    storage: 20Gi\n    max_ttl_seconds: 60\n    max_sessions: 2\n    allowed_groups: [Büro]\n";

    #[test]
    fn it_reads_the_same_however_it_was_saved() {
        let clean = parse(CLEAN.as_bytes()).unwrap();
        let expected = json!([
            { "name": "small", "cpu": 0.5, "memory": 512 << 20, "disk": 1 << 30, "max_ttl_seconds": 3600, "max_running_machines": null, "allowed_groups": [] },
            { "name": "large", "cpu": 4.0, "memory": 8_u64 << 30, "disk": 20_u64 << 30, "max_ttl_seconds": 60, "max_running_machines": 2, "allowed_groups": ["Büro"] },
        ]);
        assert_eq!(json!(clean), expected);
        let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
        let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for saved in [
            windows.clone().into_bytes(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            format!("\n\n---\n{CLEAN}\n\n").into(),
        ] {
            assert_eq!(parse(&saved).unwrap(), clean);
        }
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (right, wrong, cause, line) in [
            ("8Gi", "lots", "not an amount of bytes", 11),
            ("20Gi", "1Ki", "`storage` must be between", 11),
            ("name: large", "name: small", "a second profile is named small", 11),
            ("max_sessions: 2", "max_session: 2", "unknown field `max_session`", 16),
            ("max_sessions: 2", "max_sessions: -2", "max_sessions", 16),
            ("    memory: 8Gi\n", "", "missing field `memory`", 11),
            ("    cpu: 500m", "\tcpu: 500m", "tab", 4),
        ] {
            let error = parse(CLEAN.replace(right, wrong).as_bytes()).unwrap_err().to_string();
            assert!(error.contains(cause) && error.contains(&format!("line {line} ")), "{error}");
        }
        assert!(parse(b" \n").unwrap_err().to_string().contains("empty"));
        assert_eq!(parse(b"profiles: []").unwrap(), []);
    }
}
