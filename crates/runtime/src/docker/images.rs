//! Images and snapshots, as tags in a repository of this node's own. The engine's other names are left as they are.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE;
use berth_protocol::{Code, Fault, Id};
use futures_util::{StreamExt, TryStreamExt};
use reqwest::Response;
use serde_json::{Value, json};
use tokio_util::codec::{FramedRead, LinesCodec};
use tokio_util::io::StreamReader;

use super::{Docker, name_of};
use crate::images::archive::Archive;
use crate::images::manifest::{Config, Platform, wrong_architecture};
use crate::images::{Pull, Reference, Stored, damaged, decompress, logins, not_found, refused};
use crate::{Result, blocking, explain, step};

const MAX_LINE_BYTES: usize = 1 << 20;

/// Reads a reply that is a line of JSON for each step, the last of which may be an error.
async fn follow(response: Response, mut on_line: impl FnMut(&Value)) -> Result<()> {
    let bytes = StreamReader::new(response.bytes_stream().map_err(io::Error::other));
    let mut lines = FramedRead::new(bytes, LinesCodec::new_with_max_length(MAX_LINE_BYTES));
    while let Some(line) = lines.next().await {
        let line: Value = serde_json::from_str(&line.map_err(explain)?).unwrap_or_default();
        if let Some(error) = line["error"].as_str() {
            return Err(explain(anyhow::anyhow!("the engine says: {error}")));
        }
        on_line(&line);
    }
    Ok(())
}

/// Engines tell why a pull failed only in words.
fn interpret(fault: Fault, reference: &Reference, has_login: bool) -> Fault {
    let text = fault.message.to_lowercase();
    let says = |signs: &[&str]| signs.iter().any(|sign| text.contains(sign));
    match () {
        () if says(&["no matching manifest", "no image found in"]) => wrong_architecture(std::iter::empty()),
        () if says(&["unauthorized", "denied", "no basic auth", "authentication required"]) => {
            refused(reference, has_login)
        }
        () if says(&["manifest unknown", "not found", "name unknown"]) => not_found(reference),
        () if says(&["verification failed", "digest did not match", "don't match"]) => damaged(fault),
        () if fault.code == Code::DiskFull => fault,
        () => Code::Unavailable.because(format!("The pull failed; {fault}.")),
    }
}

/// Writes any archive in the one form that every engine loads, and under this name alone. Gives its own name too.
fn repack(path: &Path, tag: &str) -> anyhow::Result<(File, Option<String>)> {
    let archive = Archive::open(path)?;
    let content = archive.content()?;
    Config::parse(&content.config, content.layers.len())?;
    let mut packed = tar::Builder::new(tempfile::tempfile_in(path.parent().unwrap_or(path))?);
    let mut add = |name: &str, source: &mut dyn io::Read| {
        let mut header = tar::Header::new_gnu();
        header.set_mode(0o644);
        let mut entry = packed.append_writer(&mut header, name)?;
        io::copy(source, &mut entry).and_then(|_| entry.finish())
    };
    let layers: Vec<_> = (0..content.layers.len()).map(|index| format!("{index}.tar")).collect();
    for (name, member) in layers.iter().zip(&content.layers) {
        add(name, &mut decompress(archive.member(member)?)?)?;
    }
    add("config.json", &mut &content.config[..])?;
    add(
        "manifest.json",
        &mut json!([{ "Config": "config.json", "RepoTags": [tag], "Layers": layers }]).to_string().as_bytes(),
    )?;
    let mut file = packed.into_inner()?;
    file.rewind()?;
    Ok((file, content.name))
}

impl Docker {
    pub(super) fn repository(&self) -> String {
        format!("localhost/berth-{}", self.node_id)
    }

    pub(super) fn image_name(&self, id: &Id) -> String {
        format!("{}:{id}", self.repository())
    }

    async fn describe(&self, id: &Id) -> Result<Stored> {
        let image = self.api.get(&format!("/images/{}/json", self.image_name(id))).await?;
        let (digest, bytes) = (image["Id"].as_str().map(Into::into), image["Size"].as_u64().unwrap_or(0));
        serde_json::from_value::<Platform>(image).map_err(explain)?.check()?;
        Ok(Stored { name: None, digest, bytes })
    }

    pub(super) async fn pull_image(&self, id: &Id, pull: &Pull<'_>) -> Result<Stored> {
        let (api, reference) = (&self.api, pull.reference);
        pull.outbound.check_resolved(&format!("https://{}", reference.registry)).await?;
        let login = logins::find(&reference.registry).await?;
        let was_there = api.find(&format!("/images/{reference}/json")).await?.is_some();
        let name = format!("{}/{}", reference.registry, reference.repository);
        let mut request = api.post("/images/create").query(&[("fromImage", &name), ("tag", &reference.version)]);
        if let Some(login) = &login {
            let login =
                json!({ "username": login.username, "password": login.password, "serveraddress": reference.registry });
            request = request.header("x-registry-auth", BASE64_URL_SAFE.encode(login.to_string()));
        }
        let mut layers = HashMap::new();
        let count = |line: &Value| {
            let [done, total] = ["current", "total"].map(|field| line["progressDetail"][field].as_u64().unwrap_or(0));
            if line["status"] == "Downloading" {
                layers.insert(line["id"].to_string(), (done, total));
                pull.meter.set(layers.values().map(|layer| layer.0).sum(), layers.values().map(|layer| layer.1).sum());
            }
        };
        let pulled = async { follow(api.send(request).await?, count).await }.await;
        pulled.map_err(|fault| interpret(fault, reference, login.is_some()))?;
        let tag = [("repo", self.repository()), ("tag", id.to_string())];
        api.json(api.post(&format!("/images/{reference}/tag")).query(&tag)).await?;
        if !was_there && !reference.version.contains(':') {
            // Under its public name too, it would outlast its deletion.
            _ = api.remove(&format!("/images/{reference}")).await;
        }
        self.describe(id).await
    }

    pub(super) async fn import_image(&self, id: &Id, archive: &Path) -> Result<Stored> {
        let (archive, tag) = (archive.to_owned(), self.image_name(id));
        let (file, name) = blocking(move || repack(&archive, &tag)).await?;
        let load = self.api.post("/images/load?quiet=1").header("content-type", "application/x-tar");
        let loaded =
            async { follow(self.api.send(load.body(tokio::fs::File::from_std(file))).await?, |_| {}).await }.await;
        loaded.map_err(|fault| if fault.code == Code::Internal { damaged(fault) } else { fault })?;
        Ok(Stored { name, ..self.describe(id).await? })
    }

    pub(super) async fn commit(&self, id: &Id, snapshot: &Id) -> Result<Stored> {
        if self.inspect(id).await?.is_none() {
            return Err(Code::MachineNotRunning.because("The sandbox has never started."));
        }
        if self.api.find(&format!("/images/{}/json", self.image_name(snapshot))).await?.is_none() {
            let query = [("container", name_of(id)), ("repo", self.repository()), ("tag", snapshot.to_string())];
            self.api.json(self.api.post("/commit?pause=1").query(&query).json(&json!({}))).await?;
        }
        step()?;
        Ok(Stored { bytes: self.written_bytes(id).await?, ..Stored::default() })
    }

    pub(super) async fn written_bytes(&self, id: &Id) -> Result<u64> {
        Ok(self.api.get(&format!("/containers/{}/json?size=1", name_of(id))).await?["SizeRw"].as_u64().unwrap_or(0))
    }
}
