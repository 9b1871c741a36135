//! The runtime for Docker and Podman.

mod api;
mod container;
mod images;
mod network;
mod relay;
mod tools;

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use async_trait::async_trait;
use berth_protocol::api::Notice;
use berth_protocol::link::{Activity, Request};
use berth_protocol::{Code, Id, IdKind};
use reqwest::Method;
use serde_json::{Value, json};

use self::api::Api;
use self::tools::Tools;
use crate::gpus::Gpus;
use crate::images::manifest::ARCHITECTURE;
use crate::images::{Pull, Stored};
use crate::link::GuestLink;
use crate::network::{Policy, Resolvers};
use crate::per_sandbox::PerSandbox;
use crate::{ByteStream, Counters, Offer, Options, Result, Runtime, Spec, step, stored_id};

/// Marks what belongs to one data folder, so that servers can share an engine.
const NODE_LABEL: &str = "berth.node";
/// The first version of Docker's API with CDI devices.
const CDI_VERSION: u32 = 44;
/// Asking the guest for its counters costs CPU time too, so it is asked only after more than that.
const NOTABLE_CPU_TIME: Duration = Duration::from_millis(5);
const INSTALL_RETRY: Duration = Duration::from_secs(1);

/// Runs sandboxes as containers.
#[derive(Clone)]
pub struct Docker(Arc<Parts>);

/// The state behind [`Docker`].
pub struct Parts {
    api: Api,
    node_id: Id,
    /// The name of this node's network.
    bridge: String,
    oci_runtime: Option<String>,
    offer: Offer,
    tools: Tools,
    resolvers: Resolvers,
    /// Held while something that all sandboxes share is made.
    installing: tokio::sync::Mutex<()>,
    relays: PerSandbox<Option<berth_carrier::mux::Opener>>,
    helpers: PerSandbox<()>,
    known: PerSandbox<Known>,
}

/// What need not be asked or said again while a container runs.
#[derive(Default)]
struct Known {
    limits: Value,
    activity: Activity,
    asked_at_cpu_time: Duration,
}

impl Deref for Docker {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

/// The name of a container, a volume or a network.
fn name_of(id: &Id) -> String {
    format!("berth-{id}")
}

fn merge<const COUNT: usize>(objects: [Value; COUNT]) -> Value {
    Value::Object(objects.into_iter().flat_map(|object| object.as_object().cloned().unwrap_or_default()).collect())
}

impl Docker {
    /// Connects to the engine that `DOCKER_HOST` names, and checks that it can run the guest.
    pub async fn open(
        node_id: Id,
        guest: &[u8],
        oci_runtime: Option<String>,
        options: Options,
    ) -> anyhow::Result<Self> {
        let api = Api::open().await?;
        let info = api.get("/info").await?;
        let architecture = info["Architecture"].as_str().unwrap_or_default();
        let is_ours = [ARCHITECTURE, std::env::consts::ARCH].contains(&architecture);
        ensure!(is_ours, "the engine runs on {architecture}, and this Berth has a guest only for {ARCHITECTURE}");
        if let Some(wanted) = &oci_runtime {
            // Podman takes no runtime with a request.
            let is_there =
                if api.is_podman { info["DefaultRuntime"] == *wanted } else { info["Runtimes"].get(wanted).is_some() };
            ensure!(
                is_there,
                "the engine cannot use the OCI runtime {wanted}; add it to Docker, or start Podman with it"
            );
        }
        let limits = [("memory", "MemoryLimit"), ("cpu", "CpuCfsQuota"), ("processes", "PidsLimit")];
        let has_cgroups = info["CgroupDriver"] != "none";
        let is_unlimited = |(_, field): &(&str, &str)| !has_cgroups || (!api.is_podman && info[field] == false);
        let has_cdi = api.is_podman || api.minor_version >= CDI_VERSION;
        let gpus = if has_cdi { Gpus::load(&options.cdi_dirs) } else { Gpus::default() };
        let offer = Offer {
            name: if api.is_podman { "podman" } else { "docker" }.into(),
            summary: format!("engine {}, API 1.{}", info["ServerVersion"].as_str().unwrap_or("?"), api.minor_version),
            unlimited: limits.into_iter().filter(is_unlimited).map(|(name, _)| name.into()).collect(),
            can_pause: has_cgroups,
            gpus: gpus.names(),
            notices: gpus.notices,
            ..Offer::default()
        };
        let mut parts = Parts {
            tools: Tools::pack(guest, api.is_podman)?,
            api,
            bridge: name_of(&node_id),
            node_id,
            oci_runtime,
            offer,
            resolvers: Resolvers::new(options.resolvers),
            installing: <_>::default(),
            relays: <_>::default(),
            helpers: <_>::default(),
            known: <_>::default(),
        };
        parts.offer.notices.extend(parts.notices());
        let docker = Self(Arc::new(parts));
        // Another server may be installing the same tools at this moment.
        if docker.install_tools(true).await.is_err() {
            tokio::time::sleep(INSTALL_RETRY).await;
            docker.install_tools(true).await?;
        }
        Ok(docker)
    }

    fn forget(&self, id: &Id) {
        self.resolvers.forget(id);
        self.relays.forget(id);
        self.helpers.forget(id);
        self.known.forget(id);
    }

    async fn labelled(&self, path: &str) -> Result<Value> {
        let filter = json!({ "label": [format!("{NODE_LABEL}={}", self.node_id)] }).to_string();
        self.api.json(self.api.request(Method::GET, path).query(&[("filters", filter)])).await
    }
}

impl Parts {
    fn notices(&self) -> Vec<Notice> {
        let network = self.check_network().err().map(|fault| Notice {
            message: format!("Sandboxes have no network. {fault}"),
            fix: "Use runc, and install nftables and iproute2 beside Berth.".into(),
        });
        let limits = (!self.offer.unlimited.is_empty()).then(|| Notice {
            message: format!("The engine cannot limit {}.", self.offer.unlimited.join(" or ")),
            fix: "Run it as root, or give it a delegated cgroup.".into(),
        });
        network.into_iter().chain(limits).collect()
    }
}

#[async_trait]
impl Runtime for Docker {
    fn offer(&self) -> &Offer {
        &self.offer
    }

    fn check(&self, spec: &Spec) -> Result<()> {
        if !spec.gpus.is_empty() && !self.api.is_podman && self.api.minor_version < CDI_VERSION {
            return Err(
                Code::Unsupported.because("This Docker cannot pass `gpus` through by CDI. That needs Docker 25.")
            );
        }
        Ok(())
    }

    async fn start(&self, spec: &Spec) -> Result<bool> {
        match self.inspect(&spec.id).await? {
            Some(found) if found["State"]["Paused"] == true => {
                return self.act(&spec.id, "unpause").await.map(|()| false);
            }
            Some(found) if found["State"]["Running"] == true => return Ok(false),
            // A first start that failed can leave a container whose every later error hides the cause.
            Some(found) if found["State"]["Status"] == "created" => {
                self.remove_container(&name_of(&spec.id)).await?;
                self.create(spec).await?;
            }
            Some(_) => {}
            None => self.create(spec).await?,
        }
        self.forget(&spec.id);
        step()?;
        self.unplug(&spec.id).await?;
        step()?;
        self.act(&spec.id, "start").await?;
        step().map(|()| true)
    }

    async fn is_alive(&self, id: &Id) -> Result<bool> {
        let status = self.inspect(id).await?.unwrap_or_default()["State"]["Status"].take();
        Ok(status == "running" || status == "paused")
    }

    async fn resize(&self, spec: &Spec) -> Result<()> {
        self.update(spec).await
    }

    async fn set_network(&self, id: &Id, policy: &Policy) -> Result<()> {
        self.resolvers.enforce(self.clone(), id, policy).await
    }

    async fn pause(&self, id: &Id) -> Result<()> {
        match self.inspect(id).await?.unwrap_or_default()["State"]["Status"].as_str() {
            Some("paused") => Ok(()),
            Some("running") => self.act(id, "pause").await,
            _ => Err(Code::MachineNotRunning.because("The sandbox is not running.")),
        }
    }

    async fn stop(&self, id: &Id) -> Result<()> {
        self.forget(id);
        self.remove_container(&network::helper_name(id)).await?;
        let Some(container) = self.inspect(id).await? else { return Ok(()) };
        if container["State"]["Paused"] == true {
            self.act(id, "unpause").await?;
        }
        step()?;
        self.act(id, "stop?t=0").await.and_then(|()| step())
    }

    async fn snapshot(&self, id: &Id, snapshot: &Id) -> Result<Stored> {
        self.commit(id, snapshot).await
    }

    async fn pull(&self, image: &Id, pull: &Pull<'_>) -> Result<Stored> {
        self.pull_image(image, pull).await
    }

    async fn import(&self, image: &Id, archive: &Path) -> Result<Stored> {
        self.import_image(image, archive).await
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        if id.is(IdKind::Machine) {
            self.stop(id).await?;
            self.remove_container(&name_of(id)).await
        } else if id.is(IdKind::Volume) {
            self.api.remove(&format!("/volumes/{}", name_of(id))).await
        } else {
            self.api.remove(&format!("/images/{}", self.image_name(id))).await
        }
    }

    async fn list(&self) -> Result<Vec<Id>> {
        let (containers, volumes) = (self.labelled("/containers/json?all=1").await?, self.labelled("/volumes").await?);
        let (images, tag_start) = (self.api.get("/images/json").await?, format!("{}:", self.repository()));
        let items = |list: &Value| list.as_array().cloned().unwrap_or_default();
        let containers = items(&containers).into_iter().flat_map(|container| items(&container["Names"]));
        let volumes = items(&volumes["Volumes"]).into_iter().map(|volume| volume["Name"].clone());
        let tags = items(&images).into_iter().flat_map(|image| items(&image["RepoTags"]));
        let id_in = |name: Value| {
            let name = name.as_str()?.trim_start_matches('/');
            stored_id(name.strip_prefix(&tag_start).or_else(|| name.strip_prefix("berth-"))?)
        };
        Ok(containers.chain(volumes).chain(tags).filter_map(id_in).collect())
    }

    async fn counters(&self, id: &Id) -> Result<Counters> {
        let stats = self.api.get(&format!("/containers/{}/stats?stream=false&one-shot=true", name_of(id))).await?;
        let cpu_time = stats["cpu_stats"]["cpu_usage"]["total_usage"].as_u64().map(Duration::from_nanos);
        let memory = &stats["memory_stats"];
        let cache: u64 =
            ["inactive_file", "active_file"].iter().filter_map(|name| memory["stats"][name].as_u64()).sum();
        // Engines do not count what a limit has refused.
        if cpu_time > Some(self.known.lock(id).await.asked_at_cpu_time + NOTABLE_CPU_TIME) {
            let (activity, _) = GuestLink::open(self.connect(id).await?, Request::Activity).await?;
            let mut known = self.known.lock(id).await;
            (known.activity, known.asked_at_cpu_time) = (activity, cpu_time.unwrap_or_default());
        }
        let Activity { memory_kills, refused_processes, .. } = self.known.lock(id).await.activity;
        Ok(Counters {
            cpu_time,
            memory_bytes: memory["usage"].as_u64().map(|bytes| bytes.saturating_sub(cache)),
            processes: stats["pids_stats"]["current"].as_u64(),
            memory_kills,
            refused_processes,
        })
    }

    async fn disk_usage(&self, spec: &Spec) -> Result<u64> {
        self.written_bytes(&spec.id).await
    }

    /// An engine can only measure all of its volumes at once.
    async fn volume_usage(&self, id: &Id) -> Result<u64> {
        let (usage, name) = (self.api.get("/system/df?type=volume").await?, name_of(id));
        let volume = usage["Volumes"].as_array().into_iter().flatten().find(|volume| volume["Name"] == name.as_str());
        Ok(volume.and_then(|volume| volume["UsageData"]["Size"].as_u64()).unwrap_or(0))
    }

    async fn connect(&self, id: &Id) -> Result<Box<dyn ByteStream>> {
        self.open_stream(id).await
    }

    async fn close(&self) {
        if let Err(fault) = self.remove_unused_network().await {
            tracing::warn!("the network could not be removed: {fault}");
        }
    }
}
