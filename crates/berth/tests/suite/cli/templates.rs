//! Templates, and what is built on them.

use super::*;

const COURSE: &str = r#"
name = "course"
parameters = [{ name = "WORD", default = "plain" }, { name = "COUNT", type = "number", default = 1 }]
steps = [{ name = "greet", run = "echo making $WORD; echo $WORD$COUNT > ~/word" }]
tests = [{ name = "has-word", type = "functional", run = "cat ~/word", expect = "^plain1" }]
"#;

fn file(desk: &Desk, name: &str, text: &str) -> String {
    let path = desk.home.path().join(name);
    std::fs::write(&path, text).unwrap();
    path.display().to_string()
}

#[track_caller]
fn fails(desk: &Desk, line: &str, code: i32, text: &str) -> String {
    let (found, output, errors) = desk.outcome(line);
    assert!(found == code && errors.contains(text), "{line}: {found} {output} {errors}");
    output
}

#[track_caller]
fn shows(desk: &Desk, line: &str, text: &str) {
    let shown = desk.says(line, "");
    assert!(shown.contains(text), "{line}: {shown}");
}

async fn with_course() -> (Server, Desk) {
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8"]).await;
    let desk = Desk::at(&server);
    assert_eq!(desk.says(&format!("template add {}", file(&desk, "course.toml", COURSE)), ""), "course");
    (server, desk)
}

#[tokio::test]
async fn a_template_is_tested_published_rolled_back_and_shared() {
    let (server, desk) = with_course().await;
    fails(&desk, &format!("template add {}", file(&desk, "bad.toml", "name = 'bad'\ncpus = 2")), 2, "Line 2");
    let container = file(&desk, "devcontainer.json", "{ // a comment\n\"image\": \"host\", \"runArgs\": [\"-x\"], }");
    assert_eq!(fails(&desk, &format!("template add {container} --name dev"), 0, "Ignored: runArgs"), "dev\n");
    shows(&desk, "template show course", "parameter COUNT (number, default 1)");

    desk.says("template set course --requires-tests true", "");
    let changed = file(&desk, "changed.toml", &COURSE.replace("$WORD$COUNT", "other"));
    fails(&desk, &format!("template add {changed}"), 0, "publish course 1.1.0");
    assert!(fails(&desk, "template test course@1.1.0", 1, "==> has-word\nother").contains("has-word"));
    fails(&desk, "template publish course 1.1.0", 5, "tests");
    let mended = file(&desk, "mended.toml", &COURSE.replace("making", "writing"));
    assert_eq!(desk.says(&format!("template add-version course@1.1.0 {mended}"), ""), "1.1.0");
    assert_eq!(desk.json("template test course@1.1.0")["state"], "succeeded");
    assert_eq!(each(desk.json("template tests course").as_array().unwrap(), "state"), "succeeded failed");
    desk.says("template stage course 1.1.0 testing", "");
    desk.says("template publish course 1.1.0", "");
    shows(&desk, "template versions course", "1.1.0 stable, default succeeded");
    shows(&desk, "template diff course 1.0.0", "+run = \"echo writing");
    desk.says("template default course 1.0.0", "");
    shows(&desk, "template export course", "echo making");
    desk.says("template default course 1.1.0", "");
    assert_eq!(desk.says("template rollback course", ""), "1.0.0");
    desk.says("template rm course@1.1.0 dev", "");
    assert_eq!(desk.json("template versions course").as_array().unwrap().len(), 1);

    let member = server.api.add_member("member@example.com").await;
    desk.says("template clone course copy", "");
    desk.says("template share copy member@example.com --level view", "");
    shows(&desk, "template share copy", "member@example.com view");
    assert_eq!(each(&member.items("templates?kind=custom").await, "name"), "copy");
    desk.says("template unshare copy member@example.com", "");
    assert!(member.items("templates?kind=custom").await.is_empty());

    let id = text(&desk.json("template show copy")["template"]["id"]);
    assert_eq!(desk.json("limit-policy save small max_cpu=1 --template copy")["templates"], json!([id]));
    assert_eq!(desk.json("recording-policy save all --template copy")["rules"]["templates"], json!([id]));
}

#[tokio::test]
async fn sandboxes_start_from_templates_preferences_and_pools() {
    let (_server, desk) = with_course().await;
    fails(&desk, "create --template course --param COUNT=many", 2, "COUNT");
    let line = "create --name box --template course@1.0.0 --param WORD=a=b --param COUNT=7 --wait";
    assert_eq!(fails(&desk, line, 0, "==> greet\nmaking a=b\n"), "box\n");
    assert_eq!(desk.says("exec box -- cat /root/word", ""), "a=b7");
    shows(&desk, "status box", "course@1.0.0, set-up succeeded");
    desk.says("template from box frozen", "");
    shows(&desk, "run --template frozen -- cat /root/word", "frozen | a=b7");
    shows(&desk, "run --template course --param WORD=b -- cat /root/word", "course | b1");

    let picky = "name = 'picky'\nsteps = [{ name = 'look', run = 'echo looking; test -e /go', cache = false }]";
    desk.says(&format!("template add {}", file(&desk, "picky.toml", picky)), "");
    assert_eq!(fails(&desk, "create --name p --template picky --wait", 1, "\"look\" has failed"), "p\n");
    assert_eq!(fails(&desk, "setup p --no-wait", 1, "has failed"), "==> look\nlooking\n");
    fails(&desk, "run --template picky -- true", 1, "picky | looking");
    desk.says("exec p -- touch /go", "");
    assert_eq!(desk.json("setup p --retry")["state"], "succeeded");

    desk.says("template pool set course --max 3 --scale-by manual", "");
    eventually("the pool is filled", async || desk.json("template pool show course")["ready"] == 1).await;
    assert_eq!(desk.json("template pool set course --step-up 1")["rules"]["max"], 3);
    assert_eq!(desk.says("template pool scale course 2", ""), "2");
    assert_eq!(desk.json("template pool history course")[0]["to"], 2);
    desk.says("template pool off course", "");
    assert_eq!(desk.outcome("template pool show course").0, 4);

    for change in ["default_template course", "default_memory 384Mi", "terminal.font_size 16"] {
        desk.says(&format!("preferences set {change}"), "");
    }
    fails(&desk, "preferences set terminal.font_size big", 2, "font_size");
    let made = desk.json("create");
    assert_eq!(made["template"]["name"], "course");
    shows(&desk, &format!("status {}", text(&made["name"])), "of 384Mi");
    assert_eq!(desk.json("create --template=")["template"], Value::Null);
    assert_eq!(desk.json("preferences reset default_template")["default_template"], Value::Null);
    shows(&desk, "preferences show", "terminal.font_size 16");
    assert_eq!(desk.json("preferences reset")["terminal"]["font_size"], 14);

    assert_eq!(each(desk.json("search kind:machine box --save mine").as_array().unwrap(), "name"), "box");
    shows(&desk, "search --saved mine", "machine box");
}

#[tokio::test]
async fn a_class_gets_an_entry_of_the_catalog_in_batches_and_on_a_schedule() {
    let (server, desk) = with_course().await;
    let files = axum::Router::new()
        .route("/index.json", axum::routing::get(r#"{"templates": ["good.toml", "bad.toml"]}"#))
        .route("/good.toml", axum::routing::get(COURSE.replace("course", "entry")))
        .route("/bad.toml", axum::routing::get("name ="));
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let index = format!("http://{}/index.json", listener.local_addr().unwrap());
    listener.set_nonblocking(true).unwrap();
    // The commands block this thread.
    std::thread::spawn(move || {
        let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener)?, files).await };
        tokio::runtime::Runtime::new()?.block_on(serve)
    });
    fails(&desk, &format!("catalog sources add school {index}"), 0, "Left out bad.toml");
    assert_eq!(desk.json("catalog sources sync school")[0]["entries"], 1);
    desk.says("catalog review entry 4 Good", "");
    assert_eq!(desk.says("catalog install entry --name app --param WORD=set", ""), "app");
    shows(&desk, "catalog ls", "4.0 (1) 1");
    desk.says("catalog unreview entry", "");
    assert_eq!(desk.json("catalog reviews entry"), json!([]));
    desk.says("catalog sources rm school", "");

    server.api.add_member("ada@example.com").await;
    server.api.add_member("bob@example.com").await;
    desk.says("group create class", "");
    desk.says("group add class ada@example.com bob@example.com", "");
    let made = desk.json("batch run create --group class --template app --label year=1");
    assert_eq!(each(made["items"].as_array().unwrap(), "state"), "succeeded succeeded");
    let first = text(&made["items"][0]["made_id"]);
    desk.says(&format!("setup {first}"), "");
    shows(&desk, "batch run exec --with-label year=1 -- cat /root/word", "| set1");
    fails(&desk, "batch run delete", 2, "--everything");
    assert_eq!(desk.json("batch run delete --everything --dry-run").as_array().unwrap().len(), 2);
    assert!(fails(&desk, &format!("batch run stop {first} missing"), 1, "1 failed").contains("succeeded"));
    let id = desk.says("batch run delete --with-state stopped --detach", "");
    assert_eq!(desk.json(&format!("batch show {id} --wait"))["items"][0]["target"], first);
    assert_eq!(desk.json(&format!("batch cancel {id}"))[0]["cancelled"], 0);
    shows(&desk, "batch ls", "stop failed 1 of 2 1");

    desk.says("preferences set timezone Europe/Berlin", "");
    let mondays = "schedule add course --weekdays mon --time 09:00 --date 2090-01-01 --stop-after 2h";
    shows(&desk, &format!("{mondays} --except 2090-01-09"), "Mon 2090-01-02 09:00 CET next run Mon 2090-01-16");
    fails(&desk, &format!("{mondays} --name second --dry-run"), 0, "overlaps course");
    fails(&desk, &format!("{mondays} --name second"), 5, "--allow-overlap");
    desk.says(&format!("{mondays} --name second --allow-overlap"), "");
    desk.says("schedule disable course second", "");
    shows(&desk, "schedule ls", "second course weekly disabled");
    desk.says("schedule enable course", "");
    assert_eq!(desk.json("schedule show course")["next_run_at"], "2090-01-02T08:00:00.000Z");
    assert_eq!(desk.json("schedule runs course"), json!([]));
    let feed = desk.says("schedule feed", "");
    let calendar = async || server.api.stranger().get(feed.split_once("/api/v1/").unwrap().1).await.text();
    assert!(calendar().await.starts_with("BEGIN:VCALENDAR"));
    desk.says("schedule feed --revoke", "");
    assert!(!calendar().await.starts_with("BEGIN:VCALENDAR"));
    desk.says("schedule rm course second", "");
    assert_eq!(desk.json("schedule ls"), json!([]));
}
