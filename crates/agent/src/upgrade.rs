//! Takes another version from the server. It replaces this one only after it has connected once.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use berth_protocol::Code;
use berth_runtime::remote::receive_file;
use berth_runtime::{ByteStream, explain};
use sha2::{Digest, Sha256};

use crate::Result;
use crate::rules::{RulesFile, forbidden};

/// With this set, `berth agent` only connects, and its exit code says whether it could. Every version must keep it.
pub const TRIAL_VARIABLE: &str = "BERTH_AGENT_TRIAL";
const TRIAL_PATIENCE: Duration = Duration::from_secs(60);

pub(crate) async fn install(
    rules: &RulesFile,
    stream: &mut impl ByteStream,
    bytes: u64,
    sha256: &str,
) -> Result<PathBuf> {
    if !rules.read()?.upgrade {
        return Err(forbidden("upgrades"));
    }
    let kept = |why: String| Code::CannotStart.because(format!("The agent keeps its version, because {why}."));
    let own = std::env::current_exe().map_err(explain)?;
    let new = receive_file(stream, bytes, own.parent().unwrap_or(&own)).await;
    let new = new.map_err(|fault| {
        kept(format!("the new one cannot be stored beside {}: {}", own.display(), fault.message.trim_end_matches('.')))
    })?;
    let (mut file, mut digest) = (std::fs::File::open(&new).map_err(explain)?, Sha256::new());
    std::io::copy(&mut file, &mut digest).and_then(|_| file.sync_all()).map_err(explain)?;
    if hex::encode(digest.finalize()) != sha256 {
        return Err(kept("the new one arrived damaged".into()));
    }
    file.set_permissions(PermissionsExt::from_mode(0o755)).map_err(explain)?;
    let mut trial = tokio::process::Command::new(&new);
    trial.args(std::env::args_os().skip(1)).env(TRIAL_VARIABLE, "1").stdin(Stdio::null()).kill_on_drop(true);
    match tokio::time::timeout(TRIAL_PATIENCE, trial.output()).await {
        // A program that does nothing at all succeeds too.
        Ok(Ok(output)) if output.status.success() && output.stdout.trim_ascii() == b"connected" => {}
        Ok(Ok(output)) => {
            return Err(kept(
                format!(
                    "the new one did not connect ({}) {:.300}",
                    output.status,
                    String::from_utf8_lossy(&output.stderr).trim()
                )
                .trim()
                .into(),
            ));
        }
        Ok(Err(error)) => return Err(kept(format!("the new one does not start: {error}"))),
        Err(_) => return Err(kept("the new one did not connect in time".into())),
    }
    new.persist(&own).map(|()| own).map_err(explain)
}
