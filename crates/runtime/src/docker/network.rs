//! A container joins the bridge only after a short-lived helper has put the filter into its namespace.

use async_trait::async_trait;
use berth_protocol::{Code, Fault, Id, IdKind};
use serde_json::{Value, json};

use super::{Docker, Parts, name_of, tools};
use crate::network::{Filter, Policy};
use crate::{Result, Runtime};

fn is_on(container: &Value, network: &str) -> bool {
    container["NetworkSettings"]["Networks"].get(network).is_some()
}

pub fn helper_name(id: &Id) -> String {
    format!("{}-filter", name_of(id))
}

impl Parts {
    /// Says why containers cannot have a filtered network.
    pub(super) fn check_network(&self) -> Result<()> {
        match self.oci_runtime.as_deref().filter(|runtime| !["runc", "crun"].contains(runtime)) {
            Some(runtime) => Err(Code::Unsupported.because(format!("Under {runtime}, packets bypass Berth's filter."))),
            None => self.tools.lack.clone().map_or(Ok(()), Err),
        }
    }
}

impl Docker {
    pub(super) async fn make_network(&self) -> Result<()> {
        let _installing = self.installing.lock().await;
        if self.api.find(&format!("/networks/{}", self.bridge)).await?.is_some() {
            return Ok(());
        }
        // Podman has no such option. On both, each sandbox's filter also turns away whatever comes in.
        let options =
            if self.api.is_podman { json!({}) } else { json!({ "com.docker.network.bridge.enable_icc": "false" }) };
        let network = json!({ "Name": self.bridge, "Driver": "bridge", "CheckDuplicate": true, "Options": options });
        self.api.json(self.api.post("/networks/create").json(&network)).await.map(drop)
    }

    /// An engine has room for about thirty.
    pub(super) async fn remove_unused_network(&self) -> Result<()> {
        let _installing = self.installing.lock().await;
        if self.list().await?.iter().any(|id| id.is(IdKind::Machine)) {
            return Ok(());
        }
        self.api.remove(&format!("/networks/{}", self.bridge)).await
    }

    async fn change_network(&self, id: &Id, network: &str, action: &str) -> Result<()> {
        let request =
            self.api.post(&format!("/networks/{network}/{action}")).json(&json!({ "Container": name_of(id) }));
        self.api.json(request).await.map(drop)
    }

    async fn run_helper(&self, id: &Id, command: &[&str]) -> Result<()> {
        self.install_tools(false).await?;
        let _only_helper = self.helpers.lock(id).await;
        let host = json!({ "NetworkMode": format!("container:{}", name_of(id)), "CapAdd": ["NET_ADMIN"] });
        match self.run_tool(&helper_name(id), command, host).await? {
            (true, _) => Ok(()),
            (false, said) => Err(Fault::internal(format!("{} failed: {said:.300}", command[0]))),
        }
    }

    /// Takes a stopped container off the bridge, since its filter ended with its namespace.
    pub(super) async fn unplug(&self, id: &Id) -> Result<()> {
        match self.inspect(id).await? {
            Some(container) if is_on(&container, &self.bridge) => {
                self.change_network(id, &self.bridge, "disconnect").await
            }
            _ => Ok(()),
        }
    }
}

#[async_trait]
impl Filter for Docker {
    async fn install(&self, id: &Id, policy: &Policy) -> Result<()> {
        let container = self.inspect(id).await?.unwrap_or_default();
        if self.api.is_podman && !is_on(&container, &self.bridge) && self.check_network().is_ok() {
            // Podman raises it only along with a network.
            self.run_helper(id, &[tools::IP, "link", "set", "lo", "up"]).await?;
        }
        if policy.is_closed() && !is_on(&container, &self.bridge) {
            return Ok(());
        }
        self.check_network()?;
        self.amend(id, policy.rules(&self.api.addresses)).await?;
        if is_on(&container, "none") {
            self.change_network(id, "none", "disconnect").await?;
        }
        if !is_on(&container, &self.bridge) {
            self.make_network().await?;
            self.change_network(id, &self.bridge, "connect").await?;
        }
        Ok(())
    }

    async fn amend(&self, id: &Id, script: String) -> Result<()> {
        self.run_helper(id, &[tools::NFT, &script]).await
    }
}
