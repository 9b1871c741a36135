//! Files through the API and `berth cp`.

use futures_util::StreamExt;
use reqwest::Method;
use serde_json::json;

use crate::support::*;

impl Machine {
    fn file(&self, route: &str, path: impl AsRef<[u8]>, more: &str) -> String {
        self.path(&format!(
            "/files{route}?path={}&{more}",
            url::form_urlencoded::byte_serialize(path.as_ref()).collect::<String>()
        ))
    }
}

fn random_bytes(count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    fastrand::Rng::with_seed(3).fill(&mut bytes);
    bytes
}

#[tokio::test]
async fn files_go_in_and_out_whole() {
    let server = Server::start().await;
    let (api, machine, content) = (&server.api, server.api.machine().await, random_bytes(6 << 20));
    let at = |path: &str| machine.file("/content", path, "");

    assert_eq!(api.put(&at("odd näme&\n.html"), content.clone()).await.status, 204);
    assert_eq!(
        machine.sh("sha256sum < ~/odd*; stat -c '%a %U' ~/odd*").await,
        format!("{}  -\n644 root", sha256(&content))
    );
    let read = api.get(&at("/root/odd näme&\n.html")).await;
    assert!(read.body == content && read.header("content-type") == "application/octet-stream");
    assert_eq!(read.header("content-disposition"), "attachment; filename*=UTF-8''odd%20n%C3%A4me%26%0A%2Ehtml");
    assert!(read.header("content-security-policy").starts_with("sandbox"));

    let part = |range: &str, version: &str| {
        Reply::of(
            api.request(Method::GET, &at("~/odd näme&\n.html")).header("range", range).header("if-range", version),
        )
    };
    for (range, span) in
        [("bytes=5-9", 5..10), ("bytes=65530-70000", 65530..70001), ("bytes=-3", content.len() - 3..content.len())]
    {
        let reply = part(range, read.header("etag")).await;
        let stated = format!("bytes {}-{}/{}", span.start, span.end - 1, content.len());
        assert!(
            (reply.status, reply.header("content-range"), &reply.body[..]) == (206, &stated, &content[span]),
            "{range}"
        );
    }
    assert_eq!(part("bytes=5-9", "\"older\"").await.body.len(), content.len());
    part("bytes=9999999-", read.header("etag")).await.refused(416, "bad_range");
    assert!(api.get(&at("/proc/version")).await.text().starts_with("Linux"));

    machine.sh("echo old > /script; chmod 750 /script; ln -s /script /link; mkfifo /fifo").await;
    let old = api.get(&at("/link")).await;
    let save = |name: &'static str, value: &str| {
        Reply::of(api.request(Method::PUT, &at("/link")).header(name, value).body("new"))
    };
    let saved = save("if-match", old.header("etag")).await;
    assert_eq!(machine.sh("stat -c %a /script; cat /script; test -L /link").await, "750\nnew");
    assert_eq!(saved.header("etag"), api.get(&at("/script")).await.header("etag"));
    save("if-match", old.header("etag")).await.refused(412, "file_changed");
    save("if-none-match", "*").await.refused(412, "file_changed");
    api.put(&machine.file("/content", "/empty", "mode=600&modified_at=2001-02-03T04:05:06Z"), "").await.ok();
    assert_eq!(machine.sh("stat -c '%a %s %Y' /empty").await, "600 0 981173106");
    for (path, status, code) in [
        ("/nope/x", 404, "file_not_found"),
        ("/script/x", 400, "not_a_folder"),
        ("/etc", 400, "not_a_file"),
        ("/fifo", 400, "not_a_file"),
        ("/dev/zero", 400, "not_a_file"),
        ("", 400, "invalid_request"),
        ("a\0b", 400, "invalid_request"),
    ] {
        api.get(&at(path)).await.refused(status, code);
        api.put(&at(path), "x").await.refused(status, code);
    }
}

#[tokio::test]
async fn a_broken_upload_leaves_the_old_file_and_can_be_resumed() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    machine.sh("mkdir /d; printf old >/d/f").await;
    let partial = async || machine.sh("cat /d/.berth-upload-* 2>/dev/null || echo none").await;
    for (options, left) in [("", "none"), ("upload=k&size=10", "half")] {
        let (cut, is_cut) = tokio::sync::oneshot::channel::<()>();
        let broken = futures_util::stream::iter([Ok("half")]).chain(futures_util::stream::once(async {
            _ = is_cut.await;
            Err(std::io::Error::other("cut"))
        }));
        let request = api.request(Method::PUT, &machine.file("/content", "/d/f", options));
        let upload = tokio::spawn(request.body(reqwest::Body::wrap_stream(broken)).send());
        eventually("the upload has begun", async || partial().await == "half").await;
        drop(cut);
        assert!(upload.await.unwrap().is_err());
        eventually("the helper has ended", async || {
            machine.sh("ls -l /proc/*/fd 2>&1 | grep -c berth-upload || true").await == "0"
        })
        .await;
        eventually("only what can be resumed is left", async || partial().await == left).await;
        assert_eq!(machine.sh("cat /d/f").await, "old");
    }
    let arrived = async || api.get(&machine.file("/upload", "/d/f", "upload=k")).await.ok()["offset"].take();
    let send = async |offset: u64, bytes: &'static str| {
        api.put(&machine.file("/content", "/d/f", &format!("upload=k&size=10&offset={offset}")), bytes).await
    };
    assert_eq!(arrived().await, 4);
    send(5, "x").await.refused(416, "bad_range");
    assert_eq!((send(3, "f, a").await.status, arrived().await), (202, json!(7)));
    assert_eq!(send(7, "ll!").await.status, 204);
    assert_eq!(machine.sh("cat /d/f; ls -A /d").await, "half, all!f");
    send(0, "more than ten").await.refused(400, "invalid_request");
    send(0, "some").await.ok();
    api.delete(&machine.file("/upload", "/d/f", "upload=k")).await.ok();
    api.put(&machine.file("/content", "/d/f", "size=9"), "short").await.refused(400, "invalid_request");
    api.put(&machine.file("/content", "/d/f", "upload=../x&size=1"), "x").await.refused(400, "invalid_request");
    assert_eq!(machine.sh("cat /d/f; ls -A /d").await, "half, all!f");
}

#[tokio::test]
async fn folders_are_listed_changed_searched_and_watched() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    machine.sh(r"mkdir -p /d/sub; cd /d; touch a Report.TXT $'caf\xe9' sub/report.md; ln -s sub link; ln -s gone broken; mkfifo pipe").await;
    let (mut entries, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(after) = cursor {
        let page = api
            .get(&machine.file("", "/d/link/..", &format!("limit=2&cursor={}", after.replace('\0', "%00"))))
            .await
            .ok();
        assert_eq!(page["path"], "/d");
        entries.extend(page["items"].as_array().unwrap().clone());
        cursor = page["next_cursor"].as_str().map(Into::into);
    }
    assert_eq!(each(&entries, "name"), "Report.TXT a broken caf\0e9 link pipe sub");
    assert_eq!(each(&entries, "type"), "file file link file link fifo folder");
    assert_eq!(
        each(&entries[2..5], "link_target") + " " + &each(&entries[2..5], "target_type"),
        "gone null sub null null folder"
    );
    assert_eq!(
        ["mode", "owner", "group", "size"].map(|field| each(&entries[..1], field)),
        ["0644", "root", "root", "0"]
    );
    for name in [&b"/d/caf\xe9"[..], b"/d/caf\0e9"] {
        assert_eq!(api.get(&machine.file("/stat", name, "")).await.ok()["path"], "/d/caf\0e9");
    }
    let search =
        async |name: &str| each(&api.items(&machine.file("/search", "/d", &format!("name={name}"))).await, "path");
    assert_eq!(search("report").await, "/d/Report.TXT /d/sub/report.md");
    assert_eq!(search("*.m?").await, "/d/sub/report.md");

    let mut watch = Viewer::open(api.request(Method::GET, &machine.file("/watch", "/d", ""))).await;
    watch.until_message("unsure").await;
    let act = async |route: &str, path: &str, request| api.post(&machine.file(route, path, ""), request).await;
    act("/folder", "/d/new/deep", json!({})).await.ok();
    assert_eq!(watch.until_message("created").await["name"], "new");
    act("/folder", "/d/new", json!({})).await.refused(409, "file_exists");
    act("/copy", "/d/sub", json!({ "to": "/d/new/copy" })).await.ok();
    act("/copy", "/d/sub", json!({ "to": "/d/link/inside" })).await.refused(400, "invalid_request");
    act("/copy", "/d/sub", json!({ "to": "/d/link", "overwrite": true })).await.refused(400, "invalid_request");
    act("/copy", "/d/pipe", json!({ "to": "/d/pipe2" })).await.refused(400, "not_a_file");
    act("/move", "/d/a", json!({ "to": "/d/Report.TXT" })).await.refused(409, "file_exists");
    act("/move", "/d/a", json!({ "to": "/d/Report.TXT", "overwrite": true })).await.ok();
    assert_eq!(watch.until_message("deleted").await["name"], "a");
    let elsewhere = format!("/dev/shm/{}", machine.id);
    act("/move", "/d/new", json!({ "to": elsewhere })).await.ok();
    assert_eq!(api.patch(&machine.file("", "/d/sub", ""), json!({ "mode": "700" })).await.ok()["mode"], "0700");
    assert_eq!(watch.until_message("changed").await["name"], "sub");
    api.patch(&machine.file("", "/d/sub", ""), json!({ "mode": 700 })).await.refused(400, "invalid_request");
    api.delete(&machine.file("", "/d/sub", "")).await.refused(409, "folder_not_empty");
    api.delete(&machine.file("", "/d/link", "recursive=true")).await.ok();
    api.delete(&machine.file("", "/", "recursive=true")).await.refused(400, "invalid_request");
    let found = machine.sh(&format!("ls /d/sub; cd {elsewhere}; find . | sort | xargs; rm -r {elsewhere}")).await;
    assert_eq!(found, "report.md\n. ./copy ./copy/report.md ./deep");
    api.delete(&machine.file("", "/d", "recursive=true")).await.ok();
    watch.until_message("gone").await;
    let events = api.items(&machine.path("/events?type=file.*")).await;
    assert_eq!(
        each(&events, "type").replace("file.", ""),
        "deleted deleted mode_changed moved moved copied folder_made"
    );
}

#[tokio::test]
async fn cp_keeps_names_modes_times_and_links_both_ways() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    let laptop = Laptop::new(&machine);
    let describe =
        r"find . -type l -printf '%p %l\n' -o -printf '%p %m %Ts\n' | sort | sha256sum; cat sub/* | sha256sum";
    let make = r"mkdir -p tree/sub tree/empty; cd tree; seq 100000 >sub/$'caf\xe9 \n'$(printf 'x%.0s' {1..200}); ln -s ../nowhere link
        echo true >run; chmod 750 run; touch -d 2001-01-01 run sub; chmod 555 sub;";
    let original = laptop.sh(&format!("{make} {describe}")).await;
    laptop.fails("berth cp tree $M:/", "add -r").await;
    laptop.sh("berth cp -r tree $M:/; berth cp -r $M:/tree back; berth cp -r tree/. $M:/content").await;
    assert_eq!(
        machine.sh(&format!("cd /tree; {describe}; cd /content; {describe}")).await,
        format!("{original}\n{original}")
    );
    assert_eq!(laptop.sh(&format!("cd back; {describe}; chmod u+w sub ../tree/sub")).await, original);

    machine.sh("ln -s tree/run /alias").await;
    let single = "berth cp tree/run tree/sub/caf* $M:; mkdir one; berth cp $M:run $M:/alias one; stat -c '%a %Y %s' one/* tree/run | uniq -c";
    assert!(laptop.sh(single).await.starts_with("3 750"));
    assert_eq!(machine.sh("cat ~/caf* | wc -l").await, "100000");
    machine.sh("mkfifo /fifo").await;
    laptop.fails("berth cp $M:/fifo x", "not a regular file").await;
    laptop.fails("berth cp $M:/nope x", "does not exist").await;
    laptop.fails("berth cp tree/run $M:/no/such", "does not exist").await;
    laptop.fails("berth cp tree/run one", "one side must be").await;
    assert_eq!(laptop.sh("ls -A | grep -c berth-upload || true").await, "0");

    // GNU tar reads what the API gives, and writes what it takes.
    let (api, archive) = (&machine.api, |path: &str| machine.file("/archive", path, ""));
    let names = run("tar -t | cut -c-7 | xargs", &api.get(&archive("/tree")).await.body);
    assert_eq!(names, b". empty link run sub sub/caf\n");
    let packed =
        run(&format!("cd {}; ln tree/run tree/twin; tar --format=pax -c tree", laptop.path("").display()), b"");
    api.put(&archive("/by/tar"), packed.clone()).await.ok();
    assert_eq!(machine.sh("cd /by/tar/tree; stat -c %h twin; cat sub/* | wc -l").await, "2\n100000");
    assert!(
        api.put(&archive("/cut"), packed[..1536].to_vec())
            .await
            .refused(400, "invalid_request")
            .contains("not a whole")
    );
    assert!(
        api.put(&archive("/zip"), run("gzip", &packed)).await.refused(400, "invalid_request").contains("compressed")
    );
}

#[tokio::test]
async fn cp_resumes_after_a_lost_link() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    machine.sh("mkdir /d; cd /d; for n in 1 2 3; do head -c 3M /dev/urandom >$n; done").await;
    let (laptop, sums) = (Laptop::new(&machine), machine.sh("cd /d; sha256sum *").await);
    // Each connection is cut after 4 MB either way, so starting over would never get through.
    let url = Proxy::cutting(&server.address, 4_000_000).await;
    machine.sh("cat /d/* >/all").await;
    let copy = format!(
        "export BERTH_URL={url}; berth cp -r $M:/d d; berth cp $M:/all all; berth cp all $M:/back; cd d; sha256sum *"
    );
    assert_eq!(laptop.sh(&copy).await, sums);
    machine.sh("cmp /all /back && ! ls -A / | grep berth-upload").await;
}
