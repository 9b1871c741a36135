//! The sandbox as an OCI runtime specification.

use libcontainer::oci_spec::runtime::Spec;
use serde_json::{Value, json};

use super::mounts::ROOT;
use super::{Launch, Purpose};
use crate::gpus::Node;

const TTY_GROUP: u32 = 5;
/// PTYs come from one pool for the whole computer.
const MAX_PTYS: u32 = 256;
const MASKED: &str = "/proc/acpi /proc/asound /proc/cmdline /proc/interrupts /proc/kallsyms /proc/kcore /proc/keys \
    /proc/key-users /proc/latency_stats /proc/sched_debug /proc/scsi /proc/timer_list /proc/timer_stats \
    /sys/firmware /sys/devices/virtual/powercap /sys/devices/virtual/dmi";
const READ_ONLY: &str = "/proc/bus /proc/fs /proc/irq /proc/sys /proc/sysrq-trigger";

pub fn spec(launch: &Launch, env: String) -> serde_json::Result<Spec> {
    let mount = |target: &str, kind: &str, options: &str| -> Value {
        json!({ "destination": target, "type": kind, "source": kind, "options": options.split(',').collect::<Vec<_>>() })
    };
    let (root, tty) = (launch.ids.as_seen_by_guest(0), launch.ids.as_seen_by_guest(TTY_GROUP));
    let ptys = format!("nosuid,noexec,newinstance,ptmxmode=0666,mode=0620,uid={root},gid={tty},max={MAX_PTYS}");
    let masked = MASKED.split_whitespace().map(Into::into).chain(launch.root.masked_paths.iter().cloned());
    let mounts = [
        mount("/proc", "proc", "nosuid,noexec,nodev"),
        mount("/dev", "tmpfs", "nosuid,mode=755,size=1m"),
        mount("/dev/pts", "devpts", &ptys),
        mount(
            "/dev/shm",
            "tmpfs",
            if launch.no_exec_tmp { "nosuid,nodev,noexec,mode=1777" } else { "nosuid,nodev,mode=1777" },
        ),
        mount("/dev/mqueue", "mqueue", "nosuid,noexec,nodev"),
        mount("/sys", "sysfs", "nosuid,noexec,nodev,ro"),
    ];
    let devices = launch.devices.device_nodes.iter().map(|Node { path, host_path }| {
        json!({ "destination": path, "type": "bind", "source": host_path.as_ref().unwrap_or(path), "options": ["bind"] })
    });
    serde_json::from_value(json!({
        "ociVersion": "1.2.0",
        "root": { "path": ROOT },
        "hostname": launch.hostname,
        "mounts": mounts.into_iter().chain(devices).collect::<Vec<_>>(),
        "process": {
            "args": ["berth-guest"],
            "env": [env, "HOME=/"],
            "cwd": "/",
            "user": { "uid": 0, "gid": 0, "umask": 0o022 },
            "noNewPrivileges": true,
            // The guest needs none: as the maker of the workload's user namespace it has them all in there.
            "capabilities": { "bounding": [], "effective": [], "permitted": [], "inheritable": [], "ambient": [] },
        },
        "linux": {
            "namespaces": [{ "type": "mount" }, { "type": "ipc" }, { "type": "uts" }],
            "rootfsPropagation": "private",
            "maskedPaths": masked.collect::<Vec<std::path::PathBuf>>(),
            "readonlyPaths": READ_ONLY.split(' ').collect::<Vec<_>>(),
            // The network belongs to the guest's user namespace, where the workload's capabilities do not count.
            "sysctl": {
                "net.ipv4.ip_unprivileged_port_start": "0",
                "net.ipv4.ip_forward": if launch.purpose == Purpose::Router { "1" } else { "0" },
                "net.ipv4.ping_group_range": format!("{root} {}", launch.ids.as_seen_by_guest(u16::MAX.into())),
            },
        },
    }))
}
