//! The programs that agents run, and the script that installs one.

use std::collections::HashMap;
use std::fs::File;
use std::path::PathBuf;
use std::time::SystemTime;

use berth_protocol::{Code, Fault};
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use sha2::{Digest, Sha256};
use tokio::sync::Mutex;

use crate::{Control, Result};

const INSTALLER: &str = include_str!("install.sh");
/// As Rust names them.
const ARCHITECTURES: [&str; 7] = ["x86_64", "aarch64", "arm", "riscv64", "powerpc64", "s390x", "x86"];

#[derive(Clone)]
pub(crate) struct Program {
    pub path: PathBuf,
    pub bytes: u64,
    pub sha256: String,
    changed_at: SystemTime,
}

pub(crate) struct Programs {
    folder: Option<PathBuf>,
    known: Mutex<HashMap<PathBuf, Program>>,
}

impl Programs {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, known: Mutex::default() }
    }

    /// The operator's file, or else the server's own program if it fits.
    pub async fn get(&self, architecture: &str) -> Result<Program> {
        let given = self
            .folder
            .as_ref()
            .filter(|_| ARCHITECTURES.contains(&architecture))
            .map(|folder| folder.join(format!("berth-{architecture}")));
        let own = (architecture == std::env::consts::ARCH).then(|| "/proc/self/exe".into());
        let missing = || {
            Code::NotFound.because(format!(
                "The server has no agent for {architecture:.30}. Put berth-{architecture:.30} in its --agent-dir."
            ))
        };
        let path: PathBuf = given.filter(|path| path.is_file()).or(own).ok_or_else(missing)?;
        let (mut known, mut file) = (self.known.lock().await, File::open(&path).map_err(Fault::internal)?);
        let (bytes, changed_at) =
            file.metadata().and_then(|metadata| Ok((metadata.len(), metadata.modified()?))).map_err(Fault::internal)?;
        if let Some(program) =
            known.get(&path).filter(|program| (program.bytes, program.changed_at) == (bytes, changed_at))
        {
            return Ok(program.clone());
        }
        let hash = move || {
            let mut digest = Sha256::new();
            std::io::copy(&mut file, &mut digest).map(|_| hex::encode(digest.finalize()))
        };
        let sha256 = tokio::task::spawn_blocking(hash).await.map_err(Fault::internal)?.map_err(Fault::internal)?;
        Ok(known.entry(path.clone()).insert_entry(Program { path, bytes, sha256, changed_at }).get().clone())
    }
}

impl Control {
    /// It holds the hash of each program that the server has.
    pub async fn installer(&self) -> String {
        let mut cases = String::new();
        for architecture in ARCHITECTURES {
            cases.extend(
                self.programs
                    .get(architecture)
                    .await
                    .map(|program| format!("    {architecture}) hash={} ;;\n", program.sha256)),
            );
        }
        INSTALLER.replace("    # HASHES\n", &cases)
    }

    pub async fn agent_program(&self, architecture: &str) -> Result<(u64, impl Stream<Item = Result<Bytes>> + use<>)> {
        let program = self.programs.get(architecture).await?;
        let file = tokio::fs::File::open(&program.path).await.map_err(Fault::internal)?;
        Ok((program.bytes, tokio_util::io::ReaderStream::with_capacity(file, 1 << 18).map_err(Fault::internal)))
    }
}
