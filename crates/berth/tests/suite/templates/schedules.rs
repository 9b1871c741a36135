use std::time::Duration;

use berth_protocol::Time;

use super::*;

const MINUTE: Duration = Duration::from_secs(60);

fn daily(time: Time) -> Value {
    json!({ "template": "barebone", "time": &time.to_string()[11..16] })
}

/// As if the server had been off since before this run.
async fn come_back(server: &mut Server, first_missed: Time) {
    server.kill();
    server.sql(&format!("UPDATE schedules SET next_run_at = {}", first_missed.0)).await;
    server.sql("UPDATE jobs SET run_at = 0 WHERE subject_id IN (SELECT id FROM schedules)").await;
    server.launch();
    let is_planned = async || {
        server.column(&format!("SELECT id FROM schedules WHERE next_run_at > {}", Time::now().0)).await.len() == 1
    };
    eventually("the next run is planned", is_planned).await;
}

#[tokio::test]
async fn a_run_fires_once_and_those_that_are_long_past_are_missed() {
    let mut server = Server::start().await;
    let due = Time(Time::now().0 / 60_000 * 60_000) - MINUTE;
    let mut rules = daily(due);
    (rules["command"], rules["delete_after_seconds"]) = ("echo morning".into(), 3600.into());
    let runs = format!("schedules/{}/runs", text(&server.api.post("schedules", rules).await.ok()["id"]));
    // On a shared database, a second server races for each run.
    let shared =
        server.database_url.clone().map(|url| Server::with(Options { database_url: Some(url), ..<_>::default() }));
    let _other = futures_util::future::OptionFuture::from(shared).await;
    come_back(&mut server, due - MINUTE * 60 * 48).await;
    come_back(&mut server, due).await;

    let (api, runs) = (&server.api, server.api.items(&runs).await);
    assert_eq!(runs.len(), 2, "{runs:?}");
    assert!(text(&runs[1]["fault"]).contains("missed") && runs[1]["batches"] == json!([]));
    let command = format!("batches/{}", text(&runs[0]["batches"][1]["id"]));
    api.until(&command, "state", "succeeded").await;
    assert_eq!(api.items(&format!("{command}/items")).await[0]["output"], "morning\n");
    let machines = api.items("machines").await;
    assert!(machines.len() == 1 && machines[0]["expires_at"].is_string());
}

#[tokio::test]
async fn a_class_has_its_sandboxes_ahead_and_they_stop_in_time() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    group_of(admin, "class", None, &[ANN, BOB]).await;
    let mut rules = daily(Time::now() + MINUTE * 10);
    (rules["group"], rules["prewarm_seconds"], rules["stop_after_seconds"]) = ("class".into(), 1800.into(), 600.into());
    ann.post("schedules", rules.clone()).await.refused(403, "forbidden");
    let runs = format!("schedules/{}/runs", text(&admin.post("schedules", rules).await.ok()["id"]));
    eventually("it fires", async || {
        admin.items(&runs).await.first().is_some_and(|run| run["batches"][0]["succeeded"] == 2)
    })
    .await;
    admin.delete("groups/class").await.refused(409, "in_use");
    let stop = admin.items(&runs).await[0]["batches"][1].clone();
    assert_eq!(stop["state"], "pending");
    let [anns, bobs] = [ann.items("machines").await, bob.items("machines").await];
    assert!(anns.len() == 1 && bobs.len() == 1 && anns[0]["id"] != bobs[0]["id"]);
    server.sql(&format!("UPDATE jobs SET run_at = 0 WHERE subject_id = '{}'", text(&stop["id"]))).await;
    // Any new job makes the server look again.
    admin.machine().await;
    ann.until(&format!("machines/{}", text(&anns[0]["id"])), "state", "stopped").await;
}

#[tokio::test]
async fn an_overlap_is_named_and_a_calendar_shows_the_runs() {
    let server = Server::start().await;
    let api = &server.api;
    let name = "Lab; für Anfänger, \\ mit einem Namen, der länger als eine Zeile ist: ééééééééééé";
    let end = Time::now() + MINUTE * 60 * 24 * 31;
    let rules = |name: &str, time: &str| {
        json!({ "name": name, "template": "barebone", "weekdays": ["mon"], "time": time, "timezone": "Asia/Kolkata",
            "stop_after_seconds": 3600, "date": &(Time::now() + MINUTE * 60 * 48).to_string()[..10], "end_date": &end.to_string()[..10] })
    };
    let first = api.post("schedules", rules(name, "09:00")).await.ok();
    assert!(api.post("schedules", rules("late", "09:30")).await.refused(409, "schedule_overlap").contains("Anfänger"));
    assert_eq!(api.post("schedules/preview", rules("next", "10:00")).await.ok()["overlaps"], json!([]));
    let mut late = rules("late", "09:30");
    late["allow_overlap"] = true.into();
    api.post("schedules", late).await.ok();
    assert!(api.post("schedules/late/disable", json!({})).await.ok()["next_run_at"].is_null());

    let url = text(&api.post("calendar-feed", json!({})).await.ok()["url"]);
    let feed = &url[url.find("calendar.ics").unwrap()..];
    let parse = "import icalendar, json, sys; events = icalendar.Calendar.from_ical(sys.stdin.buffer.read()).walk('VEVENT')
print(json.dumps([[e['summary'], e['dtstart'].dt.isoformat()[:16], (e['dtend'].dt - e['dtstart'].dt).seconds] for e in events]))";
    let events = run(&format!("/usr/bin/python3 -c \"{parse}\""), &api.stranger().get(feed).await.body);
    let expected =
        Vec::from_iter(first["next_runs"].as_array().unwrap().iter().map(|run| json!([name, &text(run)[..16], 3600])));
    assert_eq!(serde_json::from_slice::<Vec<Value>>(&events).unwrap(), expected);
    assert!(expected.len() >= 4 && text(&expected[0][1]).ends_with("T03:30"));
    api.delete("calendar-feed").await.ok();
    api.stranger().get(feed).await.refused(404, "not_found");
}
