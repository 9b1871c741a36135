//! What Berth brings to an engine: a small image with the guest and network tools, and a volume that shares the guest.

use std::collections::BTreeMap;
use std::path::Path;

use berth_protocol::Fault;
use reqwest::Method;
use serde_json::{Value, json};

use super::api::unreachable;
use super::{Docker, merge};
use crate::images::manifest::Digest;
use crate::{Result, explain, find_program};

pub const FOLDER: &str = "/.berth";
pub const GUEST: &str = "/.berth/guest";
pub const IP: &str = "/ip";
pub const NFT: &str = "/nft";

pub struct Tools {
    archive: bytes::Bytes,
    /// Tells one build of the tools from another.
    version: String,
    /// Names a program that the server could not put in.
    pub lack: Option<Fault>,
}

/// One of the server's programs with its libraries, each under the path that it has in the image.
fn files_of(name: &str, package: &str) -> Result<BTreeMap<String, Vec<u8>>> {
    let program = find_program(&name[1..], package)?;
    let linked =
        std::process::Command::new(find_program("ldd", "libc-bin")?).arg(&program).output().map_err(explain)?;
    let linked = String::from_utf8_lossy(&linked.stdout).into_owned();
    let libraries = linked.split_whitespace().filter(|word| word.starts_with('/')).map(|path| (path, Path::new(path)));
    let files = libraries.chain([(name, program.as_path())]);
    files.map(|(name, path)| Ok((name.to_owned(), std::fs::read(path).map_err(explain)?))).collect()
}

impl Tools {
    pub fn pack(guest: &[u8], with_ip: bool) -> anyhow::Result<Self> {
        let (mut files, mut lack) = (BTreeMap::from([(GUEST.to_owned(), guest.to_vec())]), None);
        for (name, package) in [(NFT, "nftables")].into_iter().chain(with_ip.then_some((IP, "iproute2"))) {
            match files_of(name, package) {
                Ok(more) => files.extend(more),
                Err(fault) => lack = Some(fault),
            }
        }
        let mut archive = tar::Builder::new(Vec::new());
        for (path, content) in files {
            let mut header = tar::Header::new_gnu();
            header.set_mode(0o755);
            header.set_size(content.len() as u64);
            archive.append_data(&mut header, path.trim_start_matches('/'), &content[..])?;
        }
        let archive = archive.into_inner()?;
        Ok(Self { version: Digest::of(&archive).hex[..16].into(), archive: archive.into(), lack })
    }

    pub fn volume(&self) -> String {
        format!("berth-tools-{}", self.version)
    }

    fn image(&self) -> String {
        format!("localhost/berth-tools:{}", self.version)
    }
}

impl Docker {
    /// Puts the tools in place, unless they are. A prune may have taken them at any time.
    pub(super) async fn install_tools(&self, always_run: bool) -> Result<()> {
        let _installing = self.installing.lock().await;
        let (api, tools) = (&self.api, &self.tools);
        if api.find(&format!("/images/{}/json", tools.image())).await?.is_none() {
            let import = api.post("/images/create").query(&[("fromSrc", "-"), ("repo", &tools.image())]);
            api.json(import.header("content-type", "application/x-tar").body(tools.archive.clone())).await?;
        }
        if always_run || api.find(&format!("/volumes/{}", tools.volume())).await?.is_none() {
            // The engine fills a new volume from the image. Run like this, the guest only says who it is.
            let host = json!({ "NetworkMode": "none", "Binds": [format!("{}:{FOLDER}", tools.volume())] });
            let (_, said) = self.run_tool(&format!("berth-{}-tools", self.node_id), &[GUEST], host).await?;
            if !said.contains("berth-guest") {
                return Err(Fault::internal(format!("the engine cannot run Berth's guest: {said}")));
            }
        }
        Ok(())
    }

    /// Runs a program of the tools' image to its end. Gives whether it succeeded, and what it printed.
    pub(super) async fn run_tool(&self, name: &str, command: &[&str], host: Value) -> Result<(bool, String)> {
        let (api, path) = (&self.api, format!("/containers/{name}"));
        let logs = json!({ "LogConfig": { "Type": "json-file" } });
        let config = json!({
            "Image": self.tools.image(),
            "Entrypoint": command,
            "Env": ["LD_LIBRARY_PATH=/lib64:/usr/lib64:/usr/lib"],
            "Tty": true,
            "HostConfig": merge([self.least_rights(), logs, host]),
        });
        self.remove_container(name).await?;
        let run = async {
            api.json(api.post("/containers/create").query(&[("name", name)]).json(&config)).await?;
            api.json(api.post(&format!("{path}/start"))).await?;
            let has_succeeded = api.json(api.post(&format!("{path}/wait"))).await?["StatusCode"] == 0;
            let logs = api.send(api.request(Method::GET, &format!("{path}/logs?stdout=1&stderr=1"))).await?;
            Ok((
                has_succeeded,
                logs.text().await.map_err(unreachable)?.replace(char::is_control, " ").trim().to_owned(),
            ))
        };
        let outcome = run.await;
        self.remove_container(name).await.and(outcome)
    }
}
