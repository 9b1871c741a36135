//! Downloading, sharing and unpacking layers.

use serde_json::json;
use tar::EntryType;

use crate::support::*;

#[tokio::test]
async fn a_pull_shows_progress_resumes_and_shares_layers() {
    let (mut server, registry) = (Server::start().await, Registry::start(Guard::Open).await);
    let mut random = fastrand::Rng::with_seed(4);
    let noise: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(4 << 20).collect();
    let base = Image { compression: "zstd", ..Image::busybox().with(Layer::new().file("noise", &noise)) };
    registry.push("base:1", &base).await;
    let derived = registry.push("derived:1", &base.clone().with(Layer::new().file("extra", "extra"))).await;
    let (proxy, hold) = Proxy::stalling(&registry.address, 3 << 20).await;

    let machine = server.api.machine_from(&format!("{proxy}/base:1")).await;
    let is_half_way = async || {
        let progress = machine.get().await["progress"].take();
        progress["done_bytes"].as_u64() > Some(2 << 20)
            && progress["done_bytes"].as_u64() < progress["total_bytes"].as_u64()
    };
    eventually("the pull is half way", is_half_way).await;
    server.kill();
    drop(hold);
    server.launch();
    let machine = Machine { api: server.api.clone(), ..machine };
    assert!(server.api.get(&machine.path("/files/content?path=/noise")).await.body == noise);
    assert_eq!(server.api.machine_from(&derived).await.sh("cat /extra").await, "extra");

    let layer = base.blobs().remove(3);
    eventually("the registry has logged both", async || registry.downloads_of(&layer).len() > 1).await;
    let mut downloads = registry.downloads_of(&layer);
    downloads.sort();
    assert_eq!((downloads, server.names_in("layers").len()), (vec!["200".to_owned(), "206".into()], 3));

    server.api.delete(&machine.path("")).await.ok();
    server.api.patch("settings", json!({ "images.keep_seconds": 1 })).await.ok();
    server.sql("UPDATE images SET used_at = used_at - 5000").await;
    server.kill();
    server.launch();
    eventually("the unused image expires", async || server.names_in("images").len() == 1).await;
    assert_eq!(
        (server.api.items("images").await[0]["name"].clone(), server.names_in("layers").len()),
        (json!(derived), 3)
    );
}

#[tokio::test]
async fn no_layer_reaches_outside_or_steers_the_overlay() {
    for without_root in [false, true] {
        let server = Server::with(Options { without_root, ..Default::default() }).await;
        let victim = tempfile::Builder::new()
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o777))
            .tempdir()
            .unwrap();
        let outside = victim.path().to_str().unwrap();
        std::fs::write(victim.path().join("secret"), "secret").unwrap();
        let import = async |layer: Layer| server.api.import("", Image::busybox().with(layer).saved("test:1")).await;
        let escape = || Layer::new().link(EntryType::Symlink, "out", outside);
        for layer in [
            Layer::new().file(&format!("../../../../../../..{outside}/planted"), ""),
            escape().file("out/planted", ""),
            escape().file("out/.wh.secret", ""),
            escape().link(EntryType::Link, "stolen", "out/secret"),
            Layer::new().link(EntryType::Link, "stolen", &format!("{outside}/secret")),
            Layer::new().file("bin/.wh...", ""),
        ] {
            import(layer).await.refused(422, "image_damaged");
        }
        // A layer's content is what its name is checked against, so no image can poison another's layer.
        let mut lying = Image::busybox().with(Layer::new().file("a", "a"));
        lying.config["rootfs"]["diff_ids"][1] = format!("sha256:{}", sha256("other")).into();
        assert!(server.api.import("", lying.saved("test:1")).await.refused(422, "image_damaged").contains("digest"));

        let layer = escape().file("out", "replaced").entry(EntryType::Block, "disk", (0o666, 0), "", b"");
        let layer = layer
            .link(EntryType::Symlink, "proc", outside)
            .link(EntryType::Symlink, "up", "../../..")
            .file("up/inside", "");
        let layer = ["trusted", "user"].iter().fold(layer, |layer, space| {
            layer.attribute(&format!("{space}.overlay.opaque"), "y").folder("bin", 0o755, 0)
        });
        let layer = layer.folder("shut", 0o500, 0).attribute("user.note", "noted").file("shut/file", "").link(
            EntryType::Link,
            "below",
            "etc/passwd",
        );
        import(layer.link(EntryType::Symlink, "data", outside)).await.ok();
        let machine = server.api.machine_from("test:1").await;
        assert_eq!(
            machine.sh("cat /out /proc/1/comm; ls /inside; wc -l < /below; test ! -e /disk").await,
            "replacedberth-guest\n/inside\n2"
        );
        let file = run(&format!("find '{}/layers' -name file", server.data_dir().display()), b"");
        let mut note = [0; 5];
        rustix::fs::getxattr(file.trim_ascii(), "user.note", &mut note).unwrap();
        assert_eq!(&note, b"noted");
        let volumes = json!([{ "name": "v", "path": "/data/sub" }]);
        assert!(
            server
                .api
                .machine_with(json!({ "image": "test:1", "volumes": volumes }))
                .await
                .failure()
                .await
                .contains("/data")
        );
        assert_eq!(run(&format!("ls {outside}; cat {outside}/secret"), b""), b"secret\nsecret");
    }
}

#[tokio::test]
async fn a_full_disk_is_named_and_leaves_room_to_go_on() {
    if !is_root() {
        return;
    }
    let (server, registry) =
        (Server::with(Options { disk: Some("40m"), ..Default::default() }).await, Registry::start(Guard::Open).await);
    let large = registry.push("large:1", &Image::busybox().with(Layer::new().file("zeroes", vec![0; 50 << 20]))).await;
    assert!(
        server
            .api
            .machine_from(&large)
            .await
            .failure()
            .await
            .contains("The disk that holds sandboxes and images is full")
    );

    let machine = server.api.machine_from(&registry.push("small:1", &Image::busybox()).await).await;
    machine.sh("dd if=/dev/zero of=/file bs=1M count=20").await;
    server.api.post(&machine.path("/snapshots"), json!({})).await.refused(507, "disk_full");
    assert_eq!(
        (machine.sh("wc -c < /file").await, server.api.items("snapshots").await.len()),
        ((20 << 20).to_string(), 0)
    );
}
