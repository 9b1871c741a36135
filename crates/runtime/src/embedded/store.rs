//! Images and snapshots on disk: a small file for each, and the layers that they share.
//!
//! The file is written before its layers. So it keeps them, whole or half fetched, until it is deleted.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};

use anyhow::Context;
use berth_protocol::{Code, Id};
use futures_util::{FutureExt, StreamExt};
use sha2::Sha256;

use super::root::{LAYERS, ROOT_MOUNT, Stack};
use super::{Platform, unpack};
use crate::images::archive::Archive;
use crate::images::manifest::{Config, Descriptor, Digest};
use crate::images::registry::Registry;
use crate::images::{Pull, Stored};
use crate::{Result, blocking, explain, tree};

pub const IMAGES: &str = "images";
/// In a layer's folder: the bytes of its files, as text.
const SIZE: &str = "size";
const PARALLEL_DOWNLOADS: usize = 3;

impl Platform {
    fn stack_file(&self, id: &Id) -> PathBuf {
        self.data_dir.join(IMAGES).join(id.as_str())
    }

    pub fn layer(&self, name: &str) -> PathBuf {
        self.data_dir.join(LAYERS).join(name)
    }

    pub fn stack(&self, id: &Id) -> anyhow::Result<Stack> {
        match fs::read(self.stack_file(id)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Err(Code::ImageNotFound.because("Its image or snapshot is gone.").into())
            }
            json => Ok(serde_json::from_slice(&json?)?),
        }
    }

    pub fn save_stack(&self, id: &Id, stack: &Stack) -> anyhow::Result<()> {
        let _sweeping = self.sweeping.lock().unwrap_or_else(PoisonError::into_inner);
        // Among the layers, a sweep finds what a crash leaves.
        let mut file = tempfile::NamedTempFile::new_in(self.data_dir.join(LAYERS))?;
        file.write_all(&serde_json::to_vec(stack)?)?;
        Ok(file.persist(self.stack_file(id)).map(drop)?)
    }

    /// Removes an image or a snapshot, and every layer that nothing else has.
    pub fn remove_stack(&self, id: &Id) -> anyhow::Result<()> {
        let (trash, sweeping) = (self.layer(&format!("trash-{id}")), self.sweeping.lock());
        let others = self.ids_in(IMAGES)?.into_iter().filter(|other| other != id).filter_map(|id| self.stack(&id).ok());
        let pinned = self.sandbox_ids()?.into_iter().filter_map(|id| self.sandbox(id.as_str()).record().stack);
        let used: HashSet<String> = others.chain(pinned).flat_map(|stack| stack.layers).collect();
        fs::create_dir_all(&trash)?;
        for entry in fs::read_dir(self.data_dir.join(LAYERS))?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if !name.starts_with("trash-") && !used.contains(name.split('.').next().unwrap_or_default()) {
                tree::remove(&trash.join(&name)).and_then(|()| fs::rename(entry.path(), trash.join(name)))?;
            }
        }
        // Until its file is gone, an interrupted removal is taken up again. Empty, it keeps no layer.
        File::create(self.stack_file(id))?;
        drop(sweeping);
        crate::step()?;
        tree::remove(&trash)?;
        Ok(fs::remove_file(self.stack_file(id))?)
    }

    /// Fills a layer's folder under another name, so that a layer that exists is whole. `fill` gives its size.
    pub fn make_layer(&self, name: &str, fill: impl FnOnce(&Path) -> anyhow::Result<u64>) -> anyhow::Result<()> {
        let (whole, new) = (self.layer(name), self.layer(&format!("{name}.new")));
        if whole.exists() {
            return Ok(());
        }
        tree::remove(&new)?;
        fs::create_dir(&new)?;
        let made = fill(&new).and_then(|bytes| Ok(fs::write(new.join(SIZE), bytes.to_string())?));
        made.inspect_err(|_| _ = tree::remove(&new))?;
        crate::step()?;
        Ok(fs::rename(new, whole)?)
    }

    pub fn size_of(&self, layers: &[String]) -> u64 {
        layers.iter().filter_map(|name| fs::read_to_string(self.layer(name).join(SIZE)).ok()?.parse::<u64>().ok()).sum()
    }

    /// Where a layer is downloaded. Whoever holds it open has the layer to itself.
    fn lock_download(&self, name: &str) -> io::Result<File> {
        let file = File::options().create(true).read(true).append(true).open(self.layer(&format!("{name}.blob")))?;
        file.lock().map(|()| file)
    }

    fn begin(&self, id: &Id, json: &[u8], layers: usize) -> anyhow::Result<Plan> {
        let config = Config::parse(json, layers)?;
        // A layer may link to files below it, so its name covers those too.
        let chain = |below: &mut String, content: &Digest| {
            *below = Digest::of(format!("{below} {content}")).hex;
            Some(below.clone())
        };
        let layers = config.rootfs.diff_ids.iter().scan(format!("{:?}", self.ids), chain).collect();
        let stack = Stack { is_over_host: false, layers, defaults: config.config.unwrap_or_default().into() };
        self.save_stack(id, &stack)?;
        Ok(Plan { layers: stack.layers, contents: config.rootfs.diff_ids, digest: Digest::of(json) })
    }

    fn unpack(&self, plan: &Plan, index: usize, source: impl Read) -> anyhow::Result<()> {
        let below = plan.layers[..index].iter().rev().map(|name| self.layer(name).join(ROOT_MOUNT)).collect::<Vec<_>>();
        self.make_layer(&plan.layers[index], |folder| {
            let bytes = unpack::layer(source, &plan.contents[index], &folder.join(ROOT_MOUNT), &below, self.ids)?;
            // Every later sandbox trusts it, also after a power cut.
            rustix::fs::syncfs(tree::open_folder(folder)?)?;
            Ok(bytes)
        })?;
        Ok(tree::remove(&self.layer(&format!("{}.blob", plan.layers[index])))?)
    }

    pub fn import(&self, id: &Id, archive: &Path) -> anyhow::Result<Stored> {
        let archive = Archive::open(archive)?;
        let content = archive.content()?;
        let plan = self.begin(id, &content.config, content.layers.len())?;
        for (index, member) in content.layers.iter().enumerate() {
            let _lock = self.lock_download(&plan.layers[index])?;
            self.unpack(&plan, index, archive.member(member)?)?;
        }
        Ok(Stored { name: content.name, digest: Some(plan.digest.to_string()), bytes: self.size_of(&plan.layers) })
    }

    pub async fn pull(self: &Arc<Self>, id: &Id, pull: &Pull<'_>) -> Result<Stored> {
        let registry = Registry::open(pull, &self.options.insecure_registries).await?;
        let (config, blobs) = registry.describe().await?;
        let plan = Arc::new(self.begin(id, &config, blobs.len()).map_err(explain)?);
        let missing: Vec<_> = (0..blobs.len()).filter(|index| !self.layer(&plan.layers[*index]).exists()).collect();
        pull.meter.set(0, missing.iter().fold(0, |total: u64, index| total.saturating_add(blobs[*index].size)));
        let downloads: Vec<_> =
            missing.iter().map(|index| self.download(&registry, &plan, *index, &blobs[*index]).boxed()).collect();
        // Downloads run ahead while layers are unpacked in order.
        let (done, mut downloaded) = tokio::sync::mpsc::channel(blobs.len().max(1));
        let download = async move {
            let mut downloads = futures_util::stream::iter(downloads).buffered(PARALLEL_DOWNLOADS);
            while let Some(file) = downloads.next().await {
                _ = done.send(file?).await;
            }
            Ok(())
        };
        let unpack = async {
            while let Some((index, file)) = downloaded.recv().await {
                let (platform, plan) = (self.clone(), plan.clone());
                blocking(move || platform.unpack(&plan, index, &file)).await?;
            }
            Result::Ok(())
        };
        tokio::try_join!(download, unpack)?;
        Ok(Stored { name: None, digest: Some(plan.digest.to_string()), bytes: self.size_of(&plan.layers) })
    }

    /// Gives the locked file, which is whole and verified unless another pull has made the layer meanwhile.
    async fn download(
        self: &Arc<Self>,
        registry: &Registry<'_>,
        plan: &Plan,
        index: usize,
        blob: &Descriptor,
    ) -> Result<(usize, File)> {
        let (platform, name) = (self.clone(), plan.layers[index].clone());
        let file = blocking(move || platform.lock_download(&name).context("cannot store a layer")).await?;
        if self.layer(&plan.layers[index]).exists() {
            return Ok((index, file));
        }
        let was_resumed = file.metadata().is_ok_and(|metadata| metadata.len() > 0);
        let mut file = tokio::fs::File::from_std(file);
        registry.download(blob, &mut file).await?;
        let (mut file, digest) = (file.into_std().await, blob.digest.clone());
        blocking(move || {
            let mut hasher = Sha256::default();
            file.rewind().and_then(|()| io::copy(&mut file, &mut hasher)).and_then(|_| file.rewind())?;
            if let Err(mut fault) = digest.verify(&hasher.into()) {
                file.set_len(0)?;
                // The start may have come from another form of the layer, so one fresh try is due.
                fault.code = if was_resumed { Code::Unavailable } else { fault.code };
                return Err(fault.into());
            }
            Ok((index, file))
        })
        .await
    }
}

/// An image whose layers are on their way.
struct Plan {
    layers: Vec<String>,
    /// What each must hash to without its compression.
    contents: Vec<Digest>,
    digest: Digest,
}
