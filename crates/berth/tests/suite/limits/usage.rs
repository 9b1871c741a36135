use super::*;

const DAY: i64 = 86_400_000;

#[tokio::test]
async fn time_is_booked_to_its_day_and_consumer_across_a_crash() {
    let mut server = Server::start().await;
    let ann = server.api.add_member(ANN).await;
    group_of(&server.api, "=class", None, &[ANN]).await;
    let machine = ann.machine_with(json!({ "cpu": 0.5, "memory": "2Gi" })).await;
    machine.sh("true").await;
    let recording = ann.import_cast("{\"version\": 2, \"width\": 9, \"height\": 9}\n[0, \"o\", \"x\"]").await.ok();
    // It has run for three days, and the server was dead at the end of them.
    server.kill();
    let age = format!("UPDATE meters SET since = since - {}", 3 * DAY);
    server.sql(&age).await;
    server.launch();
    let (admin, machine) = (&server.api, Machine { api: ann.reconnected(), ..machine });
    let hours =
        |consumed: &Value| ["cpu_hours", "memory_gib_hours"].map(|field| consumed[field].as_f64().unwrap().round());
    let report = async |query: &str| admin.get(&format!("usage?{query}")).await.ok();
    let running = report("").await;
    assert_eq!(
        (hours(&running["total"]), hours(&running["days"][27]), hours(&running["days"][0])),
        ([36.0, 144.0], [12.0, 48.0], [0.0; 2])
    );
    let stored = running["days"][27]["storage_gib_hours"].as_f64().unwrap() / 24.0 * f64::from(1 << 30);
    assert_eq!(stored.round(), recording["stored_bytes"].as_f64().unwrap());

    // Paused it holds only memory, and stopped nothing.
    machine.act("pause").await;
    assert_eq!(hours(&report("").await["total"]), [36.0, 144.0]);
    server.sql(&age).await;
    machine.act("stop").await;
    server.sql(&age).await;
    for (by, name) in [("user", ANN), ("group", "=class"), ("image", "host"), ("organization", "Berth")] {
        let first = &report(&format!("by={by}")).await["consumers"][0];
        assert_eq!((text(&first["name"]).as_str(), hours(first)), (name, [36.0, 288.0]));
    }
    let day = text(&running["days"][27]["day"]);
    assert_eq!(hours(&report(&format!("since={day}&until={day}")).await["total"]), [12.0, 96.0]);
    let csv = admin.get("usage/export?by=group").await.text();
    assert!(csv.starts_with("\u{feff}day,key,name,cpu_hours,") && csv.contains(&format!("\"{day:.10}\",")), "{csv}");
    assert!(csv.contains(r#","'=class","12.000000","96.000000","#), "{csv}");

    let ann = &machine.api;
    assert_eq!(each(ann.get("usage?user=me").await.ok()["consumers"].as_array().unwrap(), "name"), ANN);
    ann.get("usage").await.refused(403, "forbidden");
    admin.add_as(BOB, "admin").await.get("usage?by=organization").await.refused(403, "forbidden");
    for span in ["since=2001-01-01T00:00:00Z", "since=2101-01-01T00:00:00Z"] {
        admin.get(&format!("usage?{span}")).await.refused(400, "invalid_request");
    }
}
