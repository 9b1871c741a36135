//! The newest files of a Git repository, through the program `git`, which may connect only where the guard has looked.

use std::process::Stdio;

use berth_protocol::{Code, Fault};
use tempfile::TempDir;
use tokio::io::AsyncReadExt;
use tokio::process::Command;

use crate::{MAX_BODY_BYTES, Outbound, Result};

/// The most that `git` may write to one file, in blocks of 512 bytes: 256 MiB.
const MAX_BLOCKS: &str = "524288";

pub struct Repository(TempDir);

impl Repository {
    pub async fn fetch(outbound: &Outbound, url: &str, branch: Option<&str>) -> Result<Self> {
        let (url, repository) = (outbound.check(url)?, Self(TempDir::new().map_err(Fault::internal)?));
        let mut settings = vec!["http.followRedirects=false".to_owned(), "fetch.unpackLimit=1".into()];
        if let Some((name, port)) = url.domain().zip(url.port_or_known_default()) {
            let addresses =
                Vec::from_iter(outbound.addresses_of(name).await?.into_iter().map(|address| match address {
                    std::net::IpAddr::V6(address) => format!("[{address}]"),
                    address => address.to_string(),
                }));
            settings.push(format!("http.curloptResolve={name}:{port}:{}", addresses.join(",")));
        }
        // An older one would ignore the addresses, and look the name up again.
        let version = String::from_utf8_lossy(&repository.git(&["version"]).await?).into_owned();
        if version.split([' ', '.']).filter_map(|part| part.trim().parse().ok()).collect::<Vec<u32>>() < vec![2, 37] {
            return Err(Code::Unsupported.because("A Git source needs git 2.37 or later on the server."));
        }
        repository.git(&["init", "--quiet", "--bare"]).await?;
        let fetch = ["fetch", "--quiet", "--depth=1", "--no-tags", "--", url.as_str(), branch.unwrap_or("HEAD")];
        repository
            .git(&Vec::from_iter(settings.iter().flat_map(|setting| ["-c", setting.as_str()]).chain(fetch)))
            .await?;
        Ok(repository)
    }

    /// Those in a folder and below it.
    pub async fn files(&self, folder: &str) -> Result<Vec<String>> {
        let folder = format!("./{}", folder.trim_matches('/'));
        let list = self.git(&["ls-tree", "-r", "-z", "--name-only", "FETCH_HEAD", "--", &folder]).await?;
        Ok(String::from_utf8_lossy(&list).split_terminator('\0').map(Into::into).collect())
    }

    pub async fn read(&self, path: &str, most_bytes: usize) -> Result<Vec<u8>> {
        self.run(&["cat-file", "blob", &format!("FETCH_HEAD:{path}")], most_bytes).await
    }

    async fn git(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        self.run(arguments, MAX_BODY_BYTES).await
    }

    /// With none of this computer's settings, credentials or proxies. The smart protocol alone follows no other address.
    async fn run(&self, arguments: &[&str], most_bytes: usize) -> Result<Vec<u8>> {
        let inherited = std::env::vars_os().filter(|(name, _)| {
            ["PATH", "SSL_CERT_FILE", "SSL_CERT_DIR", "GIT_SSL_CAINFO"].iter().any(|kept| name == kept)
        });
        let mut child = Command::new("sh")
            .args(["-c", r#"ulimit -f "$0" && exec git "$@""#, MAX_BLOCKS])
            .args(arguments)
            .env_clear()
            .envs(inherited)
            .envs([
                ("GIT_DIR", "."),
                ("GIT_CONFIG_NOSYSTEM", "1"),
                ("GIT_TERMINAL_PROMPT", "0"),
                ("GIT_ALLOW_PROTOCOL", "http:https"),
            ])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .map_err(Fault::internal)?;
        let (stdout, stderr) =
            child.stdout.take().zip(child.stderr.take()).ok_or_else(|| Fault::internal("git without its pipes"))?;
        let (output, errors) = tokio::try_join!(bounded(stdout, most_bytes), bounded(stderr, MAX_BODY_BYTES))?;
        match child.wait().await.map_err(Fault::internal)?.code() {
            Some(0) => Ok(output),
            Some(127) => Err(Code::Unsupported.because("A Git source needs the program `git` on the server.")),
            _ => Err(Fault::invalid(format!("Git says: {:.500}", String::from_utf8_lossy(&errors).trim()))),
        }
    }
}

async fn bounded(pipe: impl AsyncReadExt + Unpin, most_bytes: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.take(most_bytes as u64 + 1).read_to_end(&mut bytes).await.map_err(Fault::internal)?;
    (bytes.len() <= most_bytes).then_some(bytes).ok_or_else(|| crate::too_large(most_bytes))
}
