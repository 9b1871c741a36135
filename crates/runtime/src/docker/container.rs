//! A sandbox as a container.

use berth_protocol::boot::{BOOT_VARIABLE, Boot, Confinement, Defaults, RESOLVER};
use berth_protocol::{Code, Fault, Id};
use reqwest::Method;
use rustix::process::{Resource, getrlimit};
use serde_json::{Value, json};

use super::{Docker, NODE_LABEL, merge, name_of, tools};
use crate::images::manifest::Execution;
use crate::{CPU_PERIOD_MICROS, Resources, Result, Spec, step};

/// A container runs the guest as root, so the image's own user and the like are kept here. Snapshots inherit it.
const DEFAULTS_LABEL: &str = "berth.defaults";
const GPUS_LABEL: &str = "berth.gpus";
/// As in the embedded runtime, but without ptrace: here it would reach the guest.
const CAPABILITIES: &str = "CHOWN DAC_OVERRIDE FOWNER FSETID KILL SETGID SETUID SETFCAP NET_BIND_SERVICE SYS_CHROOT";
/// For open files, and for one user's processes. Podman lowers its own limit on those to `pid_max`, which is often this.
const PODMAN_ULIMIT: u64 = 32768;

fn limits(resources: Resources) -> Value {
    json!({
        "Memory": resources.memory.bytes,
        "MemorySwap": resources.memory.bytes,
        "CpuPeriod": CPU_PERIOD_MICROS,
        "CpuQuota": resources.cpu_quota(),
        "PidsLimit": resources.processes,
    })
}

impl Docker {
    pub(super) async fn inspect(&self, id: &Id) -> Result<Option<Value>> {
        self.api.find(&format!("/containers/{}/json", name_of(id))).await
    }

    pub(super) async fn act(&self, id: &Id, action: &str) -> Result<()> {
        self.api.json(self.api.post(&format!("/containers/{}/{action}", name_of(id)))).await.map(drop)
    }

    pub(super) async fn remove_container(&self, name: &str) -> Result<()> {
        self.api.remove(&format!("/containers/{name}?force=1&v=1")).await
    }

    /// What every container of Berth's has.
    pub(super) fn least_rights(&self) -> Value {
        let mut host = json!({ "CapDrop": ["ALL"], "SecurityOpt": ["no-new-privileges"] });
        if self.api.is_podman {
            // Podman's own defaults are above the hard limits of some computers, and then nothing starts.
            let limit = |name: &str, resource| {
                let count = getrlimit(resource).maximum.unwrap_or(PODMAN_ULIMIT).min(PODMAN_ULIMIT);
                json!({ "Name": name, "Soft": count, "Hard": count })
            };
            host["Ulimits"] = json!([limit("nofile", Resource::Nofile), limit("nproc", Resource::Nproc)]);
        }
        host
    }

    pub(super) async fn create(&self, spec: &Spec) -> Result<()> {
        let gone = || Code::ImageNotFound.because("Its image or snapshot is gone.");
        let image = self.image_name(spec.source.as_ref().ok_or_else(gone)?);
        let config = self.api.find(&format!("/images/{image}/json")).await?.ok_or_else(gone)?["Config"].take();
        let has_health_check = config["Healthcheck"].is_object();
        let inherited = config["Labels"][DEFAULTS_LABEL].as_str().and_then(|json| serde_json::from_str(json).ok());
        let own: Defaults =
            inherited.unwrap_or_else(|| serde_json::from_value::<Execution>(config).unwrap_or_default().into());
        self.install_tools(false).await?;
        self.make_network().await?;

        let (mut defaults, mut binds) = (own.clone(), vec![format!("{}:{}:ro", self.tools.volume(), tools::FOLDER)]);
        for (volume, path) in spec.place_volumes(&mut defaults) {
            let name = name_of(&volume.id);
            if self.api.find(&format!("/volumes/{name}")).await?.is_none() {
                let volume = json!({ "Name": name, "Labels": { NODE_LABEL: self.node_id } });
                self.api.json(self.api.post("/volumes/create").json(&volume)).await?;
            }
            binds.push(format!("{name}:{path}:{}", if volume.is_read_only { "ro" } else { "rw" }));
        }
        step()?;
        let mut host = json!({
            "Binds": binds,
            "CapAdd": CAPABILITIES.split(' ').collect::<Vec<_>>(),
            // Docker can leave `none` for a network later. Podman cannot, but it can start with its network taken away.
            "NetworkMode": if self.api.is_podman { &self.bridge } else { "none" },
            "Dns": [RESOLVER],
            "DnsSearch": ["."],
            "ReadonlyRootfs": spec.read_only_root,
            "Runtime": self.oci_runtime,
            "Init": false,
        });
        if spec.read_only_root || spec.no_exec_tmp {
            host["Tmpfs"] = json!({ "/tmp": if spec.no_exec_tmp { "noexec,mode=1777" } else { "exec,mode=1777" } });
        }
        if self.api.is_podman {
            host["Devices"] = spec.gpus.iter().map(|name| json!({ "PathOnHost": name })).collect();
        } else if !spec.gpus.is_empty() {
            host["DeviceRequests"] = json!([{ "Driver": "cdi", "DeviceIDs": spec.gpus }]);
        }
        let boot = Boot {
            listener_fd: None,
            confinement: Confinement::default(),
            defaults,
            awaits_network: true,
            is_on_host: false,
        };
        let config = json!({
            "Image": image,
            "Hostname": spec.hostname,
            "User": "0:0",
            "Entrypoint": [tools::GUEST],
            "Cmd": ["serve"],
            "Env": [format!("{BOOT_VARIABLE}={}", json!(boot))],
            "Healthcheck": has_health_check.then(|| json!({ "Test": ["NONE"] })),
            "Labels": { NODE_LABEL: self.node_id, DEFAULTS_LABEL: json!(own).to_string(), GPUS_LABEL: spec.gpus.join(" ") },
            "HostConfig": merge([self.least_rights(), limits(spec.resources), host]),
        });
        self.api
            .json(self.api.post("/containers/create").query(&[("name", name_of(&spec.id))]).json(&config))
            .await
            .map(drop)
    }

    pub(super) async fn update(&self, spec: &Spec) -> Result<()> {
        let Some(container) = self.inspect(&spec.id).await? else { return Ok(()) };
        if container["Config"]["Labels"][GPUS_LABEL] != spec.gpus.join(" ") {
            return Err(Code::Unsupported.because("A container's `gpus` cannot change. Fork it, or make a new one."));
        }
        let (mut known, wanted) = (self.known.lock(&spec.id).await, limits(spec.resources));
        let is_running = container["State"]["Running"] == true;
        // Podman goes on showing the limits that a container was made with.
        let current = if known.limits.is_null() { &container["HostConfig"] } else { &known.limits };
        let is_in_force = wanted.as_object().into_iter().flatten().all(|(name, value)| current[name] == *value);
        if is_in_force || (self.api.is_podman && !is_running) {
            return Ok(());
        }
        if let Some(runtime) = self.oci_runtime.as_deref().filter(|runtime| *runtime == "runsc" && is_running) {
            let message =
                format!("Under {runtime}, `cpu`, `memory` and `processes` change only while a sandbox is stopped.");
            return Err(Code::Unsupported.because(message));
        }
        let (path, Resources { memory, processes, .. }) =
            (format!("/containers/{}/update", name_of(&spec.id)), spec.resources);
        let request = if self.api.is_podman {
            // Podman 4 has this only in its own API, and forgets it at a restart.
            self.api.unversioned(Method::POST, &format!("/v4.3.0/libpod{path}")).json(&json!({
                "memory": { "limit": memory.bytes, "swap": memory.bytes },
                "cpu": { "period": CPU_PERIOD_MICROS, "quota": spec.resources.cpu_quota() },
                "pids": { "limit": processes },
            }))
        } else {
            self.api.post(&path).json(&wanted)
        };
        self.api.json(request).await.map_err(|fault| Fault::internal(format!("cannot change the limits: {fault}")))?;
        known.limits = wanted;
        Ok(())
    }
}
