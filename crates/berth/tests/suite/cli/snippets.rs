//! Snippets and embed keys.

use super::*;

fn save(desk: &Desk, name: &str, steps: &[&str], flags: &str) -> Output {
    let steps = steps.iter().flat_map(|step| ["--step", step]);
    desk.run(&Vec::from_iter(["snippet", "save", name].into_iter().chain(steps).chain(flags.split_whitespace())), b"")
}

#[tokio::test]
async fn a_macro_is_saved_and_run_step_by_step() {
    let server = Server::start().await;
    let (desk, machine) = (Desk::at(&server), server.api.machine_with(json!({ "name": "box" })).await);
    let steps = ["cd /tmp; false", "printf '<%s>\\n' {{word}}; seq 2500", "(exit {{code}})", "touch last"];
    assert!(save(&desk, "deploy", &steps, "--param word --param code=0 --may-fail 1").status.success());
    assert_eq!(save(&desk, "deploy", &steps, "--may-fail 9").status.code(), Some(2));
    desk.says("snippet save deploy --shared --description Ships", "");
    assert!(desk.says("snippet ls", "").ends_with("yes Ships"));
    let shown = desk.says("snippet show deploy", "");
    assert!(shown.contains("word (required) code 0") && shown.contains("1 cd /tmp; false may fail"), "{shown}");

    let output = desk.run(&["snippet", "run", "deploy", "box", "word=a b'; touch $HOME/oops", "code=7"], b"");
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.code() == Some(7) && printed.contains("\n<a b'; touch $HOME/oops>\n"), "{printed}");
    assert!(printed.lines().filter_map(|line| line.parse::<u32>().ok()).eq(1..=2500), "{printed}");
    assert_eq!(machine.sh("ls /tmp ~ | grep -c 'last\\|oops' || true").await, "0");
    assert_eq!(desk.outcome("snippet run deploy box").0, 255);
    assert!(desk.says("snippet run deploy box word=x --dry-run", "").ends_with("touch last"));
    assert_eq!(desk.json("terminal ls box"), json!([]));

    desk.says("terminal open box --name mine", "");
    let run = desk.json("snippet run deploy box word=x --terminal mine");
    assert_eq!(each(run["steps"].as_array().unwrap(), "exit_code"), "1 0 0 0");
    assert!(desk.says("terminal screen box", "").contains("/tmp# touch last"));
    desk.says("terminal close box", "");

    // A colleague who saves under the same name gets their own.
    let member = Desk::new();
    server.api.add_member("member@example.com").await;
    member.says(&format!("login --url {} --email member@example.com", server.url()), PASSWORD);
    assert!(save(&member, "deploy", &["true"], "").status.success());
    desk.says("snippet rm deploy", "");
    assert_eq!((desk.json("snippet ls"), member.json("snippet ls")[0]["is_shared"].clone()), (json!([]), json!(false)));
}

#[tokio::test]
async fn a_step_shows_its_output_live_and_can_be_interrupted_time_out_or_run_on() {
    let server = Server::start().await;
    let (desk, machine) = (Desk::at(&server), server.api.machine_with(json!({ "name": "box" })).await);
    save(&desk, "serve", &["echo $((6 * 7)); sleep 999"], "");
    let mut running = desk.berth(&["snippet", "run", "serve", "box"]).spawn().unwrap();
    let mut lines = BufReader::new(running.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap() == "42"));
    rustix::process::kill_process(rustix::process::Pid::from_child(&running), rustix::process::Signal::INT).unwrap();
    assert_eq!(running.wait().unwrap().code(), Some(130));

    desk.says("snippet save serve --step-timeout 1=1s", "");
    assert_eq!((desk.outcome("snippet run serve box").0, desk.json("terminal ls box")), (124, json!([])));
    desk.says("snippet save serve --step-timeout 1=1m --wait-for 1=^42", "");
    assert!(desk.outcome("snippet run serve box").2.contains("It runs on"));
    eventually("only the last runs", async || machine.sh("pgrep -c sleep || true").await == "1").await;
}

#[tokio::test]
async fn embed_keys_are_made_listed_and_deleted() {
    let server = Server::start().await;
    let desk = Desk::at(&server);
    assert_eq!(desk.outcome("embed-key create docs --origin nonsense").0, 2);
    let key = desk.says("embed-key create docs --origin https://docs.example.com --max-sandboxes 3 --ttl 5m", "");
    let visit = server
        .api
        .stranger()
        .request(reqwest::Method::POST, "embed-visits")
        .header("origin", "https://docs.example.com");
    Reply::of(visit.json(&json!({ "key": key }))).await.ok();
    assert!(desk.says("embed-key ls", "").contains(&format!("1 of 3 never {key}")));
    assert_eq!(desk.json("embed-key ls")[0]["ttl_seconds"], 300);
    desk.says("embed-key rm docs", "");
    assert_eq!(desk.json("embed-key ls"), json!([]));
}
