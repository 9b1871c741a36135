use std::process::Command;

use tempfile::TempDir;

use super::*;

struct Site {
    folder: TempDir,
    url: String,
    _process: Agent,
}

impl Site {
    async fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let process =
            Agent::start(Command::new("python3").args(["-c", include_str!("catalog_server.py")]).current_dir(&folder));
        process.until_logged("is ready").await;
        let site = Self { url: process.log().split(' ').next().unwrap().into(), folder, _process: process };
        site.publish(
            "index.json",
            r#"{"templates": ["all/notes.toml", "all/bad.toml", "all/shell.toml", "gone.toml"]}"#,
        );
        site.publish("all/bad.toml", "name = \"bad\"\ncpus = 1");
        site.publish("all/shell.toml", "name = \"shell\"\ncategory = \"tools\"");
        site.publish("all/notes.toml", &notes("1.0.0"));
        site
    }

    fn publish(&self, path: &str, content: &str) {
        let folder = self.folder.path().display();
        let commit = "git init -q; git add -A; git -c user.name=x -c user.email=x@example.com commit -qm x";
        run(&format!("cd {folder}; mkdir -p all; cat > {path}; {commit}"), content.as_bytes());
    }
}

fn notes(version: &str) -> String {
    format!("name = 'notes'\nversion = '{version}'\ntags = ['text']\n[[parameters]]\nname = 'COLOR'\ndefault = 'red'")
}

async fn synced(api: &Api, source: Value) -> Value {
    let path = format!("catalog-sources/{}/sync", text(&api.post("catalog-sources", source).await.ok()["id"]));
    api.post(&path, json!({})).await.ok()
}

#[tokio::test]
async fn a_source_is_read_past_its_bad_entries_and_only_where_the_guard_allows() {
    let mut server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8"]).await;
    let site = Site::start().await;
    let sources = [
        json!({ "name": "git", "kind": "git", "url": format!("{}/ours.git", site.url), "folder": "all" }),
        json!({ "name": "index", "kind": "index", "url": format!("{}/index.json", site.url) }),
    ];
    for (source, refused) in sources.iter().zip([1, 2]) {
        let (api, source) = (&server.api, synced(&server.api, source.clone()).await);
        let path = format!("catalog-sources/{}", text(&source["id"]));
        assert_eq!(
            (&source["entries"], source["refused"].as_object().unwrap().len()),
            (&json!(2), refused),
            "{source}"
        );
        assert!(source["refused"].to_string().contains("cpus"));
        assert_eq!(api.names("templates?kind=catalog&category=tools").await, "shell");
        site.publish("all/notes.toml", &notes(&format!("2.{refused}.0")));
        api.post(&format!("{path}/sync"), json!({})).await.ok();
        assert_eq!(api.items("templates?kind=catalog&tag=text").await[0]["default_version"], format!("2.{refused}.0"));
        api.delete(&path).await.ok();
        assert_eq!(api.names("templates?kind=catalog").await, "");
    }
    let mistyped = json!({ "name": "git", "kind": "git", "url": sources[0]["url"], "folder": "al" });
    assert!(text(&synced(&server.api, mistyped).await["fault"]).contains("no .toml file"));
    server.api.delete("catalog-sources/git").await.ok();
    server.restart_with(&[]);
    for source in sources {
        let reply = server.api.post("catalog-sources", source).await;
        assert!(reply.status >= 400 && reply.text().contains("allow-outbound"), "{}", reply.text());
    }
}

#[tokio::test]
async fn an_entry_is_installed_for_a_group_counted_and_reviewed() {
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8"]).await;
    let (admin, site) = (&server.api, Site::start().await);
    let (ann, bob) = (admin.add_member(ANN).await, admin.add_member(BOB).await);
    group_of(admin, "class", None, &[ANN]).await;
    synced(admin, json!({ "name": "ours", "kind": "index", "url": format!("{}/index.json", site.url) })).await;
    let id = text(&ann.items("templates?kind=catalog&tag=text").await[0]["id"]);
    let entry = format!("templates/{id}");
    ann.post("machines", json!({ "template": id })).await.refused(403, "forbidden");

    let install = json!({ "name": "pad", "settings": { "COLOR": "blue" }, "groups": ["class"] });
    ann.post(&format!("{entry}/install"), install.clone()).await.refused(403, "forbidden");
    admin.post(&format!("{entry}/install"), install).await.ok();
    let launcher = "templates?kind=application&can_start=true";
    assert_eq!((ann.names(launcher).await, bob.names(launcher).await), ("pad".into(), String::new()));
    assert_eq!(ann.start("pad").await.sh("printf $COLOR").await, "blue");
    admin.patch("templates/pad", json!({ "is_enabled": false })).await.ok();
    ann.post("machines", json!({ "template": "pad" })).await.refused(403, "forbidden");
    assert_eq!(ann.names(launcher).await, "");

    for (api, rating) in [(&ann, 1), (&ann, 5), (&bob, 4)] {
        api.set(&format!("{entry}/review"), json!({ "rating": rating, "text": "Fine" })).await.ok();
        api.get(&entry).await.ok();
    }
    ann.set(&format!("{entry}/review"), json!({ "rating": 6 })).await.refused(400, "invalid_request");
    let statistics = ann.get(&entry).await.ok()["statistics"].take();
    let counts = ["views", "installs", "reviews", "rating"].map(|field| statistics[field].as_f64().unwrap());
    assert_eq!(counts, [2.0, 1.0, 2.0, 4.5]);
    admin
        .patch(
            &format!("templates/{}", text(&admin.items("templates?kind=catalog&q=shell").await[0]["id"])),
            json!({ "is_featured": true }),
        )
        .await
        .ok();
    for (order, names) in [("featured", "shell notes"), ("trending", "notes shell"), ("popular", "notes shell")] {
        assert_eq!(ann.names(&format!("templates?kind=catalog&order={order}")).await, names);
    }
}
