//! Throwaway container engines, with a registry and an image for them.

use std::fs::{self, File};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Context;
use rustix::thread::UnshareFlags;
use serde_json::json;
use tempfile::TempDir;

use crate::tools::{Daemon, command, eventually, find, free_port, require, run, target_dir};

/// What tests and probes run inside sandboxes.
const PACKAGES: &str = "fish,hostname,nftables,perl,procps,strace,tmux,vim,zsh";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Reached over TLS.
    Docker,
    Podman,
}

pub struct Engine {
    /// What leads a client to it.
    pub env: Vec<(&'static str, String)>,
    /// A Debian image in its registry.
    pub image: String,
    _daemons: [Daemon; 2],
    /// Dropped last.
    pub folder: TempDir,
}

/// Installs the engines and makes a root file system. This needs the real network, so it comes first.
pub fn prepare() -> anyhow::Result<PathBuf> {
    require(&[
        ("dockerd", "docker.io"),
        ("docker", "docker.io"),
        ("podman", "podman"),
        ("runc", "runc"),
        ("runsc", "runsc"),
    ])?;
    require(&[
        ("mmdebstrap", "mmdebstrap"),
        ("docker-registry", "docker-registry"),
        ("iptables", "iptables"),
        ("ip", "iproute2"),
    ])?;
    let archive = target_dir()?.join(format!("debian-{PACKAGES}.tar"));
    if !archive.exists() {
        let new = archive.with_file_name("debian.tar");
        run(command("mmdebstrap --quiet --variant=essential --dpkgopt=path-exclude=/usr/share/doc/*")
            .args([&format!("--include={PACKAGES}"), "bookworm"])
            .arg(&new))?;
        fs::rename(new, &archive)?;
    }
    Ok(archive)
}

/// Runs on a thread with mounts of its own, and a network whose default route leads nowhere.
pub fn in_own_world<T: Send>(work: impl FnOnce() -> anyhow::Result<T> + Send) -> anyhow::Result<T> {
    let enter = || {
        // SAFETY: none of these flags touches the table of descriptors.
        unsafe { rustix::thread::unshare_unsafe(UnshareFlags::NEWNET | UnshareFlags::NEWNS | UnshareFlags::FS) }?;
        for line in [
            "mount --make-rprivate /",
            "mount -t tmpfs tmpfs /run",
            "ip link set lo up",
            "ip link add dead0 up type veth peer name dead1",
            "ip link set dead1 up",
            "ip address add 192.0.2.2/24 dev dead0",
            "ip route add default via 192.0.2.1",
        ] {
            run(&mut command(line))?;
        }
        work()
    };
    std::thread::scope(|scope| scope.spawn(enter).join().ok().context("a thread panicked")?)
}

fn daemon(mut program: Command, log: &Path) -> anyhow::Result<Daemon> {
    let log = File::create(log)?;
    Ok(Daemon(program.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn()?))
}

fn make_certificates(folder: &Path) -> anyhow::Result<()> {
    let new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let leaf = "-CA ca.pem -CAkey ca-key.pem -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for rest in [
        "-subj /CN=ca -keyout ca-key.pem -out ca.pem".into(),
        format!("-subj /CN=server -keyout server-key.pem -out server.pem {leaf}"),
        format!("-subj /CN=client -keyout key.pem -out cert.pem {leaf}"),
    ] {
        run(command(&format!("{new} {rest}")).current_dir(folder).stderr(Stdio::null()))?;
    }
    Ok(())
}

impl Engine {
    /// Call this inside [`in_own_world`].
    pub fn start(kind: Kind, root: &Path) -> anyhow::Result<Self> {
        let (folder, registry) = (tempfile::tempdir()?, format!("127.0.0.1:{}", free_port()?));
        let at = |name: &str| folder.path().join(name).display().to_string();
        let config = json!({ "version": "0.1", "storage": { "filesystem": { "rootdirectory": at("registry") } }, "http": { "addr": registry } });
        fs::write(at("registry.yml"), config.to_string())?;
        let registry_daemon =
            daemon(command(&format!("docker-registry serve {}", at("registry.yml"))), at("registry.log").as_ref())?;
        eventually("the registry listens", || TcpStream::connect(&registry).is_ok())?;

        let socket = format!("unix://{}", at("engine.sock"));
        let (program, env) = match kind {
            Kind::Docker => docker(folder.path(), &socket)?,
            Kind::Podman => podman(folder.path(), &socket)?,
        };
        let daemons = [daemon(program, at("engine.log").as_ref())?, registry_daemon];
        let engine = Self { env, image: format!("{registry}/debian:test"), _daemons: daemons, folder };
        let answers = || engine.client("version").stderr(Stdio::null()).status().is_ok_and(|status| status.success());
        eventually("the engine answers", answers)
            .with_context(|| fs::read_to_string(engine.folder.path().join("engine.log")).unwrap_or_default())?;
        run(engine.client("import").arg(root).arg(&engine.image))?;
        run(engine.client("push --quiet").arg(&engine.image))?;
        Ok(engine)
    }

    /// The other way to give Docker's certificates, which Berth prefers to the files.
    pub fn certificates_as_variables(&self) -> anyhow::Result<Vec<(&'static str, String)>> {
        let files =
            [("DOCKER_CA_CERT", "ca.pem"), ("DOCKER_CLIENT_CERT", "cert.pem"), ("DOCKER_CLIENT_KEY", "key.pem")];
        files.into_iter().map(|(name, file)| Ok((name, fs::read_to_string(self.folder.path().join(file))?))).collect()
    }

    /// Docker's own client, on the engine's local socket.
    pub fn client(&self, line: &str) -> Command {
        let mut client = command(&format!("docker {line}"));
        client.env("DOCKER_HOST", format!("unix://{}/engine.sock", self.folder.path().display())).stdout(Stdio::null());
        client.env_remove("DOCKER_TLS_VERIFY").env_remove("DOCKER_CERT_PATH");
        client
    }
}

fn docker(folder: &Path, socket: &str) -> anyhow::Result<(Command, Vec<(&'static str, String)>)> {
    make_certificates(folder)?;
    let (host, at) = (format!("tcp://127.0.0.1:{}", free_port()?), |name: &str| folder.join(name));
    let config = json!({
        "hosts": [socket, host],
        "data-root": at("data"),
        "tlsverify": true,
        "tlscacert": at("ca.pem"),
        "tlscert": at("server.pem"),
        "tlskey": at("server-key.pem"),
        // On a new kernel, Debian's runsc takes every network namespace for the computer's own.
        "runtimes": { "runsc": { "path": find("runsc"), "runtimeArgs": ["--network=none"] } },
    });
    fs::write(at("daemon.json"), config.to_string())?;
    let mut program = command("dockerd --config-file");
    program.arg(at("daemon.json"));
    let cert_path = folder.display().to_string();
    Ok((program, vec![("DOCKER_HOST", host), ("DOCKER_TLS_VERIFY", "1".into()), ("DOCKER_CERT_PATH", cert_path)]))
}

fn podman(folder: &Path, socket: &str) -> anyhow::Result<(Command, Vec<(&'static str, String)>)> {
    let registries = folder.join("registries.conf");
    fs::write(&registries, "[[registry]]\nlocation = \"127.0.0.1\"\ninsecure = true\n")?;
    let mut program =
        command("podman --runtime runc --cgroup-manager cgroupfs --events-backend file --storage-driver overlay");
    // Its monitor leaves a file named `oom` where it runs.
    program.current_dir(folder);
    program.arg("--root").arg(folder.join("data")).arg("--network-config-dir").arg(folder.join("networks"));
    program.args(["system", "service", "--time", "0", socket]).env("CONTAINERS_REGISTRIES_CONF", registries);
    // Otherwise each exec's monitor would outlast the tests by five minutes.
    let settings = folder.join("containers.conf");
    fs::write(&settings, "[engine]\nexit_command_delay = 1\n")?;
    program.env("CONTAINERS_CONF", settings);
    Ok((program, vec![("DOCKER_HOST", socket.into())]))
}
