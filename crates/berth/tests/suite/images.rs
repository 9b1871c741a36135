//! Pulling, importing and removing images.

use serde_json::json;
use tar::EntryType;

use crate::support::*;

#[tokio::test]
async fn an_image_brings_its_files_user_variables_and_folder() {
    let (server, registry) = (Server::start().await, Registry::start(Guard::Open).await);
    let lower =
        Layer::new().folder("app", 0o750, 1000).file("app/gone", "").file("app/kept", "kept\n").file("dir/old", "");
    let upper = Layer::new().file("app/.wh.gone", "").file("dir/.wh..wh..opq", "").file("dir/new", "new\n");
    let upper = upper.link(EntryType::Link, "dir/twin", "dir/new").folder("app", 0o750, 1000);
    let (mut image, mut other) = (Image::busybox().with(lower).with(upper), Image::busybox());
    image.config["config"] =
        json!({ "User": "app", "Env": ["GREETING=a=b"], "WorkingDir": "/app", "Entrypoint": ["false"] });
    other.config["architecture"] = "s390x".into();
    let name = registry.push_index("team/app:1", &[&other, &image]).await;

    let machine = server.api.machine_from(&name).await;
    let user = if rustix::process::geteuid().is_root() { "1000" } else { "0" };
    let script = "id -u; pwd; echo $GREETING $HOME; ls . /dir; stat -c '%a %u' .; stat -c '%h %Y' /dir/twin; touch own";
    let shown = machine.sh(script).await.split_whitespace().collect::<Vec<_>>().join(" ");
    let home = if user == "0" { "/root" } else { "/home/app" };
    assert_eq!(shown, format!("{user} /app a=b {home} .: kept /dir: new twin 750 {user} 2 1000000000"));
    assert_eq!(machine.fork().await.sh("id -u; pwd; ls own").await, format!("{user}\n/app\nown"));
    let with_home = server.api.machine_with(json!({ "image": name, "persistent_home": true })).await;
    assert_eq!(with_home.sh("touch ~/file; echo ~").await, home);
    let terminal = machine.terminal(json!({})).await;
    server.api.type_in(&terminal, "echo $((6 * 7))\r").await;
    server.api.wait_for(&terminal, "^42").await;
    let listed = server.api.items("images").await;
    assert!(
        listed
            .iter()
            .any(|image| image["name"] == name && image["state"] == "ready" && image["size"].as_u64() > Some(500_000))
    );
}

#[tokio::test]
async fn an_image_with_no_shell_serves_commands_and_files() {
    let server = Server::start().await;
    let image = Image::empty().with(Layer::new().file("cat", Image::busybox_program()));
    let imported = server.api.import("", run("gzip -1", &image.saved("bare:1"))).await.ok();
    assert_eq!(imported["name"], "docker.io/library/bare:1");
    let machine = server.api.machine_from("bare:1").await;
    server.api.put(&machine.path("/files/content?path=/note"), "hello").await.ok();
    assert_eq!(machine.exec(json!({ "command": ["/cat", "/note"] })).await["stdout"], "hello");
    assert!(
        server.api.post(&machine.path("/terminals"), json!({})).await.refused(400, "cannot_start").contains("/bin/sh")
    );
}

#[tokio::test]
async fn archives_are_imported_and_bad_ones_leave_nothing() {
    let server = Server::start().await;
    let api = &server.api;
    let version =
        |text: &str| Image { compression: "zstd", ..Image::busybox().with(Layer::new().file("version", text)) };
    let (whole, mut foreign) = (version("1").saved("a:1"), version("1"));
    foreign.config["architecture"] = "riscv64".into();
    for archive in [Vec::new(), b"text".into(), whole[..whole.len() / 2].into(), Layer::new().file("a", "").bytes()] {
        api.import("name=a", archive).await.refused(422, "image_damaged");
    }
    assert!(api.import("", foreign.saved("a:1")).await.refused(422, "wrong_architecture").contains("linux/riscv64"));
    assert!(api.import("", version("1").oci_archive()).await.refused(400, "invalid_request").contains("`name`"));
    eventually("nothing is left", async || server.holdings().is_empty()).await;

    api.import("name=alpine", version("1").oci_archive()).await.ok();
    let old = api.machine_from("alpine").await;
    let newer = api.import("name=alpine", version("2").saved("other:1")).await.ok();
    let new = api.machine_from("docker.io/library/alpine:latest").await;
    assert_eq!((old.sh("cat /version").await, new.sh("cat /version").await), ("1".into(), "2".into()));
    assert_eq!(api.items("images").await.len(), 1);

    api.delete(&format!("images/{}", newer["id"].as_str().unwrap())).await.ok();
    api.delete(&old.path("")).await.ok();
    new.act("restart").await;
    assert_eq!(new.sh("cat /version").await, "2");
    api.delete(&new.path("")).await.ok();
    eventually("nothing is left", async || server.holdings().is_empty()).await;
}

#[tokio::test]
async fn each_way_for_a_pull_to_fail_has_its_own_message() {
    let (server, registry) = (Server::start().await, Registry::start(Guard::Open).await);
    let why = async |name: &str| server.api.machine_from(name).await.failure().await;
    let mut foreign = Image::busybox();
    foreign.config["architecture"] = "s390x".into();
    for name in [registry.push("foreign:1", &foreign).await, registry.push_index("foreign:2", &[&foreign]).await] {
        assert!(why(&name).await.contains("and this computer is linux/"), "{}", why(&name).await);
    }
    let spoilt = Image::busybox().with(Layer::new().file("a", format!("{}", fastrand::u64(..))));
    let (name, mut layer) = (registry.push("spoilt:1", &spoilt).await, spoilt.blobs().remove(3));
    let file = registry.file_of(&layer);
    layer[9] ^= 1;
    std::fs::write(file, layer).unwrap();
    assert!(why(&name).await.contains("The image cannot be used"), "{}", why(&name).await);
    assert!(why("127.0.0.1:9/app").await.contains("could not be fetched"));

    let late = server.api.machine_from(&format!("{}/late:1", registry.address)).await;
    assert!(late.failure().await.contains("The registry has no image"), "{}", late.failure().await);
    registry.push("late:1", &Image::busybox()).await;
    let mut events = server.api.events("").await;
    assert_eq!(late.act("start").await, "running");
    assert!(events.until_message("machine.starting").await["data"]["progress"].is_object());
}

#[tokio::test]
async fn registries_take_the_login_in_dockers_file() {
    let server = Server::start().await;
    for guard in [Guard::Basic, Guard::Token] {
        let registry = Registry::start(guard).await;
        let name = registry.push("app:1", &Image::busybox()).await;
        let machine = server.api.machine_from(&name).await;
        assert!(machine.failure().await.contains("needs a login"), "{}", machine.failure().await);
        server.log_in_to(&registry.address, "a wrong password");
        let refusal = server.api.post(&machine.path("/start"), json!({})).await.refused(409, "machine_not_running");
        assert!(refusal.contains("refused the server's login"), "{refusal}");
        server.log_in_to(&registry.address, PASSWORD);
        assert_eq!(machine.act("start").await, "running");
    }
    assert!(!server.log().contains("wrong password"));
}

#[tokio::test]
async fn an_administrator_decides_which_images_and_registries_members_may_use() {
    let (server, registry) = (Server::start().await, Registry::start(Guard::Open).await);
    let (api, member) = (&server.api, server.api.add_member("member@example.com").await);
    let (name, port) =
        (registry.push("team/app:1", &Image::busybox()).await, registry.address.rsplit(':').next().unwrap());
    // A node judges an address by its own flags, so only once it pulls.
    if is_on("node") {
        assert!(member.machine_from(&name).await.failure().await.contains("not a public address"));
    } else {
        member.post("machines", json!({ "image": name })).await.refused(403, "forbidden_address");
    }
    assert!(
        member
            .machine_from(&format!("localhost:{port}/team/app:1"))
            .await
            .failure()
            .await
            .contains("not a public address")
    );

    api.patch("settings", json!({ "images.allowed": ["not an image"] })).await.refused(400, "invalid_request");
    api.patch("settings", json!({ "images.allowed": [format!("{}/team/*", registry.address), "debian"] })).await.ok();
    assert_eq!(member.get("system").await.ok()["short_images"], json!(["debian"]));
    member
        .post("machines", json!({ "image": format!("{}/other", registry.address) }))
        .await
        .refused(403, "image_not_allowed");
    api.post("machines", json!({})).await.refused(403, "image_not_allowed");
    let machine = member.machine_from(&name).await;
    machine.sh("true").await;

    let pruned = async || api.post("images/prune", json!({})).await.ok()["items"].to_string().contains(&name);
    assert!(!pruned().await);
    member.delete(&machine.path("")).await.ok();
    assert!(pruned().await);
    eventually("nothing is left", async || server.holdings().is_empty()).await;
}
