//! Gets a sandbox's folder and cgroup ready, and has the launcher do the rest.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use berth_protocol::boot::RESOLVER;
use berth_protocol::{Cpu, Id, Memory};

use super::chore::Chore;
use super::group::Group;
use super::ids::Ids;
use super::launcher::{Launch, VolumeMount};
use super::root::{Root, Stack};
use super::sandbox::{LOG, Record, Sandbox, WRITTEN};
use super::{VOLUMES, host_image, quota};
use crate::{Resources, Spec, step, tree};

/// The topmost read-only layer, with what differs from one start to the next.
const OWN_LAYER: &str = "own";

/// What a sandbox is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Purpose {
    Workload,
    /// Shows what works on this computer.
    Probe,
    /// Holds the network namespace through which the others reach the outside.
    Router,
}

impl Sandbox<'_> {
    /// Starts a sandbox that runs no workload, and whose files need not last.
    pub fn start_bare(&self, purpose: Purpose) -> anyhow::Result<()> {
        let resources = Resources {
            cpu: Cpu { millis: 100 },
            memory: Memory::mebibytes(32),
            disk: Memory::default(),
            processes: 16,
        };
        let spec = Spec {
            id: Id::stored(String::new()),
            hostname: "berth".into(),
            source: None,
            resources,
            gpus: Vec::new(),
            awaits_network: false,
            volumes: Vec::new(),
            read_only_root: false,
            no_exec_tmp: false,
        };
        let root = host_image::bare(self.platform, &self.relative.join("image"))?;
        self.start(&spec, Stack::host(), root, purpose).map(drop)
    }

    /// Says whether the guest is new.
    pub fn start(&self, spec: &Spec, stack: Stack, base: Root, purpose: Purpose) -> anyhow::Result<bool> {
        fs::create_dir_all(&self.folder)?;
        let lock = self.lock()?;
        if self.guest()?.is_some() {
            return Ok(false);
        }
        let (platform, old) = (self.platform, self.record().group);
        old.thaw()?;
        old.remove()?;
        step()?;
        let name = self.relative.file_name().and_then(|name| name.to_str()).context("a sandbox needs a name")?;
        let group = if purpose == Purpose::Router { Group::default() } else { platform.cgroups.group(name) };
        let (mut root, mut defaults) = (base.under(&stack, &platform.data_dir), stack.defaults.clone());
        let record = Record { group, host_folder: root.host_folder.clone(), stack: Some(stack) };
        self.save(&record)?;
        step()?;
        self.make_layers(&root, spec)?;
        root.mounts[0].layers.push(self.relative.join(OWN_LAYER));
        let cgroups = platform.cgroups.create(&record.group)?;
        record.group.limit(spec.resources)?;
        step()?;

        if platform.ids != Ids::Range {
            defaults.user = None;
        }
        let devices = platform.gpus.edits(&spec.gpus)?;
        let variables = devices.env.iter().filter_map(|variable| variable.split_once('='));
        defaults.env.extend(variables.map(|(name, value)| (name.into(), value.into())));
        let volumes = spec.place_volumes(&mut defaults).into_iter().map(|(volume, target)| VolumeMount {
            source: Path::new(VOLUMES).join(volume.id.as_str()),
            target: target.into(),
            is_read_only: volume.is_read_only,
        });
        let launch = Launch {
            folder: self.relative.clone(),
            purpose,
            hostname: spec.hostname.clone(),
            ids: platform.ids,
            root,
            volumes: volumes.collect(),
            devices,
            read_only_root: spec.read_only_root,
            no_exec_tmp: spec.no_exec_tmp,
            awaits_network: spec.awaits_network,
            cgroups,
            max_processes: (!platform.cgroups.has("pids")).then_some(spec.resources.processes),
            defaults,
        };
        platform.run(Chore::Launch(launch.into()), Some(lock))?;
        step()?;
        if self.guest()?.is_none() {
            bail!("the guest ended at once: {}", fs::read_to_string(self.folder.join(LOG))?.trim());
        }
        Ok(true)
    }

    /// A writable layer is touched from outside only while it is new: in a used one, any path may lead out.
    fn make_layers(&self, root: &Root, spec: &Spec) -> io::Result<()> {
        let finish = |path: PathBuf, mode| {
            fs::set_permissions(&path, Permissions::from_mode(mode))?;
            self.platform.ids.give_to_root(&path)
        };
        let make_folder = |path: PathBuf| fs::create_dir_all(&path).and_then(|()| finish(path, 0o755));
        let written = self.folder.join(WRITTEN);
        fs::create_dir_all(&written)?;
        _ = quota::set(&written, spec.resources.disk.bytes);
        for layer in root.mounts.iter().map(|mount| written.join(&mount.name)).filter(|layer| !layer.exists()) {
            let new = layer.with_extension("new");
            fs::create_dir_all(new.join("work"))?;
            make_folder(new.join("upper"))?;
            fs::rename(new, layer)?;
        }
        // These are folders whatever the image has there.
        let (own, hostname) = (self.folder.join(OWN_LAYER), &spec.hostname);
        tree::remove(&own)?;
        ["dev", "proc", "sys", "etc"].into_iter().try_for_each(|name| make_folder(own.join(name)))?;
        let files = [
            ("etc/hostname", format!("{hostname}\n")),
            ("etc/hosts", format!("127.0.0.1 localhost\n::1 localhost\n127.0.1.1 {hostname}\n")),
            ("etc/resolv.conf", format!("nameserver {RESOLVER}\n")),
        ];
        files
            .into_iter()
            .try_for_each(|(name, text)| fs::write(own.join(name), text).and_then(|()| finish(own.join(name), 0o644)))
    }
}
