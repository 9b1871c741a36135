//! Every call of Rexec's published client, against the server at `BERTH_URL`.

use std::env::var;
use std::fmt::Debug;
use std::time::Duration;

use rexec::{CreateSandboxRequest, Error, RexecClient, Terminal};

/// Only a terminal that hangs comes near it.
const PATIENCE: Duration = Duration::from_secs(60);

fn client_with(token: &str) -> RexecClient {
    RexecClient::new(var("BERTH_URL").expect("run compat/run.py"), token)
}

async fn sandbox(request: CreateSandboxRequest) -> (RexecClient, String) {
    let client = client_with(&var("BERTH_TOKEN").unwrap());
    let id = client.sandboxes().create(request).await.unwrap().id;
    (client, id)
}

fn host() -> CreateSandboxRequest {
    CreateSandboxRequest::new("host")
}

#[track_caller]
fn assert_refused(result: Result<impl Debug, Error>, status: u16, words: &str) {
    let is_so = matches!(&result, Err(Error::Api { status_code, message }) if *status_code == status && message.contains(words));
    assert!(is_so, "expected {status} with {words:?}, got {result:?}");
}

async fn read(terminal: &mut Terminal) -> Option<Vec<u8>> {
    tokio::time::timeout(PATIENCE, terminal.read()).await.expect("the terminal is silent").unwrap()
}

async fn run(terminal: &mut Terminal, command: &str, expected: &str) {
    terminal.write_str(&format!("{command}\n")).await.unwrap();
    let mut output = Vec::new();
    while !String::from_utf8_lossy(&output).contains(expected) {
        output.extend(read(terminal).await.expect("the terminal has closed"));
        println!("{:?}", String::from_utf8_lossy(&output));
    }
    assert!(!String::from_utf8_lossy(&output).contains("\"type\""), "a control message was shown or typed");
}

#[tokio::test]
async fn a_sandbox_is_created_listed_stopped_started_and_deleted() {
    let (client, id) = sandbox(host().name("life").env("GREETING", "a b=€").label("team", "blue")).await;
    let sandboxes = client.sandboxes();
    run(&mut client.terminal().connect(&id).await.unwrap(), "echo \"<$GREETING>\"", "<a b=€>").await;
    let found = sandboxes.get(&id).await.unwrap();
    assert_eq!([&found.name, &found.image, &found.status], ["life", "host", "running"]);
    assert_eq!([&found.environment["GREETING"], &found.labels["team"]], ["a b=€", "blue"]);
    assert!(found.created_at.ends_with('Z'));
    assert_eq!(sandboxes.get("life").await.unwrap().id, id);

    let newer = sandboxes.create(host()).await.unwrap().id;
    #[allow(deprecated)]
    let listed = client.containers().list().await.unwrap();
    let ours = listed.iter().map(|sandbox| &sandbox.id).filter(|listed| [&id, &newer].contains(listed));
    assert_eq!(Vec::from_iter(ours), [&newer, &id]);

    client.files().mkdir(&id, "/root/kept").await.unwrap();
    sandboxes.stop(&id).await.unwrap();
    assert_eq!(sandboxes.get(&id).await.unwrap().status, "stopped");
    sandboxes.start(&id).await.unwrap();
    assert_eq!(sandboxes.get(&id).await.unwrap().status, "running");
    assert!(client.files().list(&id, "/root/kept").await.unwrap().is_empty());

    sandboxes.delete(&id).await.unwrap();
    assert!(sandboxes.list().await.unwrap().iter().all(|sandbox| sandbox.id != id));
}

#[tokio::test]
async fn refusals_arrive_with_their_status_and_words() {
    let (client, id) = sandbox(host().name("taken")).await;
    let (sandboxes, files) = (client.sandboxes(), client.files());
    assert_refused(sandboxes.create(host().name("taken")).await, 409, "taken");
    assert_refused(sandboxes.create(host().name("a b")).await, 400, "name");
    assert_refused(sandboxes.create(CreateSandboxRequest::new("custom")).await, 400, "custom_image");
    assert_refused(sandboxes.get("none").await, 404, "no such machine");
    for result in [sandboxes.start("none").await, sandboxes.stop("none").await, sandboxes.delete("none").await] {
        assert_refused(result, 404, "no such machine");
    }
    assert_refused(files.list(&id, "/none").await, 404, "/none");
    assert_refused(files.delete(&id, "/none").await, 404, "/none");
    assert_refused(files.mkdir(&id, "").await, 400, "path");
    // This call never looks at the status, and gives the error as the file's bytes.
    assert!(String::from_utf8(files.download(&id, "/none").await.unwrap()).unwrap().contains("file_not_found"));

    let stranger = client_with("berth_token_wrong");
    assert_refused(stranger.sandboxes().list().await, 401, "unauthorized");
    for (client, id, status) in [(&stranger, id.as_str(), "401"), (&client, "none", "404")] {
        let refused = client.terminal().connect(id).await.err();
        assert!(matches!(&refused, Some(Error::Connection(why)) if why.contains(status)), "{refused:?}");
    }
}

#[tokio::test]
async fn files_keep_odd_names_and_all_bytes() {
    let (client, id) = sandbox(host()).await;
    let (files, folder) = (client.files(), "/tmp/a b+c");
    let mut names = ["-rf", "100%20", "a\nb", "a  b", "a&path=b#c?", "a+b", "it's \"$(x)\"", "€😀"];
    files.mkdir(&id, folder).await.unwrap();
    for name in names {
        files.mkdir(&id, &format!("{folder}/{name}")).await.unwrap();
    }
    let fill = r#"for d in '/tmp/a b+c'/*; do printf '\0\377\r\n' >"$d/f"; chmod 640 "$d/f"; done; echo $((6 * 7))!"#;
    run(&mut client.terminal().connect(&id).await.unwrap(), fill, "42!").await;

    let mut listed = files.list(&id, folder).await.unwrap();
    listed.sort_by(|one, other| one.name.cmp(&other.name));
    names.sort();
    assert_eq!(Vec::from_iter(listed.iter().map(|entry| &entry.name)), names);
    for entry in listed {
        assert!(entry.is_dir && entry.mode.starts_with("drwx"), "{entry:?}");
        assert_eq!(entry.path, format!("{folder}/{}", entry.name));
        let [file] = &files.list(&id, &entry.path).await.unwrap()[..] else { panic!("{entry:?} lacks its file") };
        assert_eq!((file.size, file.mode.as_str(), file.is_dir), (4, "-rw-r-----", false));
        assert!(file.mod_time.ends_with('Z'));
        assert_eq!(files.download(&id, &file.path).await.unwrap(), b"\0\xff\r\n");
        files.delete(&id, &entry.path).await.unwrap();
    }
    assert!(files.list(&id, folder).await.unwrap().is_empty());
}

#[tokio::test]
async fn a_folder_is_made_with_its_parents_and_may_exist() {
    let (client, id) = sandbox(host()).await;
    for _ in 0..2 {
        client.files().mkdir(&id, "/tmp/a/b/c").await.unwrap();
    }
    assert_eq!(client.files().list(&id, "/tmp/a/b").await.unwrap()[0].name, "c");
    assert_refused(client.files().mkdir(&id, "/etc/passwd").await, 409, "exists");
}

#[tokio::test]
async fn the_terminal_is_resized_outlives_its_socket_and_ends_with_the_shell() {
    let (client, id) = sandbox(host()).await;
    let mut terminal = client.terminal().connect_with_size(&id, 100, 30).await.unwrap();
    run(&mut terminal, "kept=$((6 * 7)); stty size", "30 100").await;
    terminal.resize(132, 43).await.unwrap();
    run(&mut terminal, "stty size", "43 132").await;
    terminal.close().await.unwrap();
    assert!(matches!(terminal.write(b"x").await, Err(Error::TerminalClosed)));

    let mut terminal = client.terminal().connect(&id).await.unwrap();
    run(&mut terminal, "echo $kept $(stty size)", "42 24 80").await;
    run(&mut terminal, "sh -c 'echo $((6 * 7))?; exec sleep 1000'", "42?").await;
    terminal.write(b"\x03").await.unwrap();
    run(&mut terminal, "echo status $?", "status 130").await;
    terminal.write_str("exit\n").await.unwrap();
    while read(&mut terminal).await.is_some() {}
    assert!(terminal.is_closed());
}
