//! The flags that say where Berth keeps things and what runs its sandboxes.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::ensure;
use berth_protocol::Id;
use berth_runtime::docker::Docker;
use berth_runtime::embedded::Embedded;
use berth_runtime::{Options, Runtime};

use crate::embedded::GUEST;
use crate::saved_login::user_folder;

#[derive(clap::Args)]
pub struct Workplace {
    /// Where everything is kept [default: berth or berth-agent, in /var/lib for root and else in ~/.local/share]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// What runs sandboxes
    #[arg(long, value_enum, default_value_t = Kind::Embedded)]
    runtime: Kind,
    /// What Docker runs containers with, such as runc, runsc or kata [default: the engine's]
    #[arg(long, value_name = "NAME")]
    oci_runtime: Option<String>,
    /// A name server for sandboxes; may be repeated [default: the computer's]
    #[arg(long, value_name = "ADDR", value_delimiter = ',', value_parser = name_server)]
    dns: Vec<SocketAddr>,
    /// A registry that may lack TLS, as those on loopback may; may be repeated
    #[arg(long, value_name = "HOST", value_delimiter = ',')]
    insecure_registry: Vec<String>,
    /// Where CDI files describe GPUs; may be repeated
    #[arg(long, value_name = "DIR", value_delimiter = ',', default_value = "/etc/cdi,/var/run/cdi")]
    cdi_dir: Vec<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Needs nothing but Linux
    Embedded,
    /// Docker or Podman, at DOCKER_HOST or its usual socket
    #[value(alias = "podman")]
    Docker,
}

fn name_server(text: &str) -> Result<SocketAddr, &'static str> {
    let with_usual_port = |_| text.trim().parse::<IpAddr>().map(|address| SocketAddr::new(address, 53));
    text.trim().parse().or_else(with_usual_port).map_err(|_| "write an address, with or without a port")
}

pub fn data_dir(given: Option<PathBuf>, name: &str) -> anyhow::Result<PathBuf> {
    // Nothing that Berth stores is for other users.
    rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o077));
    match given {
        Some(path) => Ok(path),
        None if rustix::process::geteuid().is_root() => Ok(Path::new("/var/lib").join(name)),
        None => Ok(user_folder("XDG_DATA_HOME", ".local/share")?.with_file_name(name)),
    }
}

impl Workplace {
    pub fn data_dir_named(&self, name: &str) -> anyhow::Result<PathBuf> {
        data_dir(self.data_dir.clone(), name)
    }

    pub fn is_on_engine(&self) -> bool {
        matches!(self.runtime, Kind::Docker)
    }

    pub fn use_engine(&mut self) {
        self.runtime = Kind::Docker;
    }

    pub async fn open_runtime(&self, data_dir: &Path, node_id: &Id) -> anyhow::Result<Arc<dyn Runtime>> {
        let options = Options {
            resolvers: self.dns.clone(),
            cdi_dirs: self.cdi_dir.clone(),
            insecure_registries: self.insecure_registry.clone(),
        };
        Ok(match self.runtime {
            Kind::Docker => Arc::new(Docker::open(node_id.clone(), GUEST, self.oci_runtime.clone(), options).await?),
            Kind::Embedded => {
                ensure!(
                    self.oci_runtime.is_none(),
                    "the embedded runtime takes no --oci-runtime; add --runtime docker"
                );
                Arc::new(Embedded::open(data_dir, GUEST, options)?)
            }
        })
    }
}
