//! Small images, made of the computer's static busybox.

use serde_json::{Value, json};
use tar::{Builder, EntryType, Header};

use super::{run, sha256};

pub struct Layer(Builder<Vec<u8>>);

impl Layer {
    pub fn new() -> Self {
        Self(Builder::new(Vec::new()))
    }

    /// Takes any path, as a hostile archive would.
    pub fn entry(mut self, kind: EntryType, path: &str, (mode, owner): (u32, u64), link: &str, content: &[u8]) -> Self {
        let mut header = Header::new_gnu();
        header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
        header.set_link_name_literal(link).unwrap();
        header.set_entry_type(kind);
        header.set_mode(mode);
        header.set_uid(owner);
        header.set_gid(owner);
        header.set_mtime(1_000_000_000);
        header.set_size(content.len() as u64);
        header.set_cksum();
        self.0.append(&header, content).unwrap();
        self
    }

    pub fn file(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        self.entry(EntryType::Regular, path, (0o755, 0), "", content.as_ref())
    }

    pub fn folder(self, path: &str, mode: u32, owner: u64) -> Self {
        self.entry(EntryType::Directory, path, (mode, owner), "", b"")
    }

    pub fn link(self, kind: EntryType, path: &str, target: &str) -> Self {
        self.entry(kind, path, (0o755, 0), target, b"")
    }

    /// For the next entry.
    pub fn attribute(mut self, name: &str, value: &str) -> Self {
        self.0.append_pax_extensions([(format!("SCHILY.xattr.{name}").as_str(), value.as_bytes())]).unwrap();
        self
    }

    pub fn bytes(self) -> Vec<u8> {
        self.0.into_inner().unwrap()
    }
}

#[derive(Clone)]
pub struct Image {
    pub layers: Vec<Vec<u8>>,
    pub config: Value,
    /// `gzip` or `zstd`.
    pub compression: &'static str,
}

pub fn descriptor(kind: &str, bytes: &[u8]) -> Value {
    json!({ "mediaType": format!("application/vnd.oci.image.{kind}"), "digest": format!("sha256:{}", sha256(bytes)), "size": bytes.len() })
}

impl Image {
    /// It has no shell, nor any other file.
    pub fn empty() -> Self {
        let architecture = if cfg!(target_arch = "aarch64") { "arm64" } else { "amd64" };
        // The time keeps an engine from taking two tests' images for one.
        let created = berth_protocol::Time(fastrand::i64(1..1 << 40)).to_string();
        let rootfs = json!({ "type": "layers", "diff_ids": [] });
        let config =
            json!({ "architecture": architecture, "os": "linux", "created": created, "config": {}, "rootfs": rootfs });
        Self { layers: Vec::new(), config, compression: "gzip" }
    }

    pub fn busybox() -> Self {
        let base = Layer::new().folder("bin", 0o755, 0).folder("tmp", 0o1777, 0).folder("etc", 0o755, 0);
        let base = base.file("bin/busybox", Self::busybox_program()).file("bin/bash", "#!/bin/sh\nexec sh \"$@\"\n");
        let base = base.file("etc/passwd", "root:x:0:0::/root:/bin/sh\napp:x:1000:1000::/home/app:/bin/sh\n");
        let applets = "sh cat ls id stat sleep echo pwd rm mkdir touch test true dd wc";
        Self::empty().with(
            applets
                .split(' ')
                .fold(base, |layer, name| layer.link(EntryType::Symlink, &format!("bin/{name}"), "busybox")),
        )
    }

    pub fn busybox_program() -> Vec<u8> {
        std::fs::read("/bin/busybox").unwrap()
    }

    pub fn with(mut self, layer: Layer) -> Self {
        let layer = layer.bytes();
        self.config["rootfs"]["diff_ids"].as_array_mut().unwrap().push(format!("sha256:{}", sha256(&layer)).into());
        self.layers.push(layer);
        self
    }

    /// The manifest, then the configuration, then the layers.
    pub fn blobs(&self) -> Vec<Vec<u8>> {
        let (config, compression) = (self.config.to_string().into_bytes(), self.compression);
        let layers: Vec<_> = self.layers.iter().map(|layer| run(&format!("cat | {compression} -1"), layer)).collect();
        let manifest = json!({
            "schemaVersion": 2,
            "mediaType": "application/vnd.oci.image.manifest.v1+json",
            "config": descriptor("config.v1+json", &config),
            "layers": layers.iter().map(|layer| descriptor(&format!("layer.v1.tar+{compression}"), layer)).collect::<Vec<_>>(),
        });
        [manifest.to_string().into_bytes(), config].into_iter().chain(layers).collect()
    }

    /// As `docker save` writes it.
    pub fn saved(&self, name: &str) -> Vec<u8> {
        let paths: Vec<_> = (0..self.layers.len()).map(|index| format!("{index}/layer.tar")).collect();
        let archive =
            paths.iter().zip(&self.layers).fold(Layer::new(), |archive, (path, layer)| archive.file(path, layer));
        let manifest = json!([{ "Config": "config.json", "RepoTags": [name], "Layers": paths }]);
        archive.file("config.json", self.config.to_string()).file("manifest.json", manifest.to_string()).bytes()
    }

    pub fn oci_archive(&self) -> Vec<u8> {
        let blobs = self.blobs();
        let index = json!({ "schemaVersion": 2, "manifests": [descriptor("manifest.v1+json", &blobs[0])] });
        let archive = Layer::new().file("./index.json", index.to_string());
        blobs
            .iter()
            .fold(archive, |archive, blob| archive.file(&format!("./blobs/sha256/{}", sha256(blob)), blob))
            .bytes()
    }
}
