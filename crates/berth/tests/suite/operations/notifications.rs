use std::time::Duration;

use berth_protocol::Time;

use super::*;

/// Waits for a notification whose title has these words.
async fn told(api: &Api, kind: &str, words: &str) -> Value {
    let mut found = None;
    eventually(&format!("{kind}: {words}"), async || {
        let all = api.items(&format!("notifications?kind={kind}")).await;
        found = all.into_iter().find(|it| text(&it["title"]).contains(words));
        found.is_some()
    })
    .await;
    found.unwrap()
}

async fn announce(api: &Api, title: &str, priority: &str) {
    api.post("announcements", json!({ "title": title, "priority": priority })).await.ok();
}

async fn choose(api: &Api, inbox: bool, email: &str, webhook: bool) {
    let channels = json!({ "inbox": inbox, "email": email, "webhook": webhook });
    let chosen = api.patch("notifications/preferences", json!({ "kinds": { "announcement": channels } })).await.ok();
    assert_eq!(chosen["kinds"]["announcement"], channels);
}

#[tokio::test]
async fn each_cause_reaches_those_whom_it_concerns() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    let brief = ann.machine_with(json!({ "name": "brief", "ttl_seconds": 6 })).await;
    // Without a cgroup nothing can be frozen.
    let can_sleep = ann.post("machines", json!({ "name": "drowsy", "sleep_after_seconds": 6 })).await.status == 201;
    assert!(can_sleep || !is_embedded() || !is_root());
    ann.post("templates", json!({ "name": "lab", "steps": [{ "name": "x", "run": "true" }] })).await.ok();
    let lab = ann.machine_with(json!({ "name": "bench", "template": "lab" })).await;
    assert_eq!(told(&ann, "sandbox_ready", "bench is ready").await["link"], lab.path(""));
    ann.post("templates", json!({ "name": "broken", "steps": [{ "name": "fetch", "run": "false" }] })).await.ok();
    ann.machine_with(json!({ "name": "wreck", "template": "broken" })).await;
    assert_eq!(told(&ann, "sandbox_ready", "wreck could not be set up").await["text"], "The step fetch failed.");

    group_of(admin, "team", None, &[ANN, BOB]).await;
    ann.set(&lab.path("/grants/team"), json!({ "level": "view" })).await.ok();
    assert_eq!(told(&bob, "shared", &format!("{ANN} shared bench with you")).await["link"], lab.path(""));
    ann.set(&format!("templates/lab/grants/{BOB}"), json!({ "level": "use" })).await.ok();
    told(&bob, "shared", "the template lab").await;
    ann.share(&lab.script("cat").await, json!({ "to": BOB })).await;
    told(&bob, "shared", "a live terminal on bench").await;
    admin.post("organizations", json!({ "name": "Second", "owner": BOB })).await.ok();
    let abroad = bob.log_in(BOB, PASSWORD).await;
    abroad.set("me/organization", json!({ "organization": "Second" })).await.ok();
    abroad.post("invitations", json!({ "email": ANN })).await.ok();
    told(&ann, "invited", "invites you to Second").await;
    assert!(abroad.items("notifications?kind=shared").await.is_empty());

    let limit = async |cores| admin.set(&format!("users/{BOB}/limits"), json!({ "max_total_cpu": cores })).await.ok();
    limit(5).await;
    bob.machine_with(json!({ "cpu": 4 })).await;
    assert_eq!(told(&bob, "quota", "80% of your limit").await["link"], "account/usage");
    limit(2).await;
    assert_eq!(told(&bob, "quota", "200% of your limit").await["priority"], "high");

    let soon = (Time::now() + Duration::from_secs(600)).to_string();
    let rules = json!({ "name": "class", "template": "barebone", "time": &soon[11..16], "prewarm_seconds": 1800 });
    admin.post("schedules", rules).await.ok();
    assert_eq!(told(admin, "schedule_result", "The schedule class has run").await["text"], "Sandboxes made: 1 of 1.");
    bob.set("me/password", json!({ "current_password": PASSWORD, "password": "another twelve letters" })).await.ok();
    assert_eq!(told(&bob, "security", "Your password was changed").await["priority"], "high");
    if is_root() {
        set(admin, "notifications.offline_after_seconds", 1).await;
        let computer = Computer::start();
        let (agent, host) = computer.join(&ann, "laptop").await;
        drop(agent);
        assert_eq!(told(&ann, "host_offline", "laptop is offline").await["link"], host.path(""));
    }
    assert_eq!(told(&ann, "sandbox_ending", "brief is about to be deleted").await["link"], brief.path(""));
    if can_sleep {
        told(&ann, "sandbox_ending", "drowsy is about to sleep").await;
    }
    for (api, kinds) in [(&ann, "shared quota security"), (admin, "shared invited sandbox_ending host_offline")] {
        let own = each(&api.items("notifications").await, "kind");
        assert!(kinds.split(' ').all(|kind| !own.contains(kind)), "{own}");
    }
}

#[tokio::test]
async fn the_inbox_and_a_personal_webhook_follow_their_owners_choices() {
    let (receiver, mut server) = (Receiver::start(), Server::with_arguments(&Receiver::FLAGS).await);
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    hook(&ann, json!({ "url": receiver.url("ann"), "events": ["notification.created"] })).await;
    ann.post("announcements", json!({ "title": "No" })).await.refused(403, "forbidden");
    ann.post("notifications/test-email", json!({})).await.refused(400, "unsupported");
    for (title, inbox, webhook) in
        [("both", true, true), ("inbox", true, false), ("none", false, false), ("hook", false, true)]
    {
        choose(&ann, inbox, "off", webhook).await;
        announce(admin, title, "high").await;
    }
    let posts = Vec::from_iter(receiver.until("ann", 2).await.iter().map(|post| post.json()["data"].take()));
    assert_eq!(each(&posts, "title"), "both hook");
    let (own, others) = (ann.items("notifications").await, admin.items("notifications").await);
    assert_eq!([each(&own, "title"), each(&own, "priority")], ["inbox both", "high high"]);

    let unread = async |action, body| ann.post(&format!("notifications/{action}"), body).await.ok()["unread"].take();
    assert_eq!(unread("mark", json!({ "ids": [own[0]["id"], others[0]["id"]] })).await, 1);
    assert_eq!(each(&ann.items("notifications?unread=true").await, "title"), "both");
    assert_eq!(unread("mark", json!({ "is_read": false })).await, 2);
    assert_eq!(unread("clear", json!({ "ids": [] })).await, 2);
    assert_eq!(unread("clear", json!({ "ids": [own[1]["id"]] })).await, 1);
    assert_eq!(unread("clear", json!({})).await, 0);
    assert!(ann.items("notifications").await.is_empty());
    assert_eq!(admin.get("notifications/inbox").await.ok()["unread"], 4);

    set(admin, "notifications.keep_seconds", 8 * 86_400).await;
    server.kill();
    server.sql("UPDATE notifications SET created_at = created_at - 9 * 86400000 WHERE title <> 'hook'").await;
    server.launch();
    server.api.until("notifications/inbox", "unread", 1).await;
}

#[tokio::test]
async fn email_is_text_and_html_at_once_or_in_a_digest() {
    let mailbox = Mailbox::start().await;
    let mut server = Server::with_arguments(&mailbox.flags()).await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    ann.post("notifications/test-email", json!({})).await.ok();
    let test = mailbox.take_notification().await;
    assert_eq!([&test["To"], &test["Subject"]], [ANN, "A test from Berth"]);

    choose(admin, true, "off", true).await;
    let (title, body) = ("<b>Zoë</b> & \"co\"", "<script>x</script>\n.\nBcc: eve@example.com");
    let forged = json!({ "title": "Hello\r\nBcc: eve@example.com" });
    admin.post("announcements", forged).await.refused(400, "invalid_request");
    admin.post("announcements", json!({ "title": title, "text": body })).await.ok();
    let mail = mailbox.take_notification().await;
    assert_eq!([&mail["X-RcptTo"], &mail["Subject"]], [ANN, title]);
    assert!(mail["Bcc"].is_null() && text(&mail["plain"]).starts_with(&format!("{title}\n{body}\n")), "{mail}");
    assert_has(text(&mail["html"]), "&lt;b&gt;Zoë&lt;/b&gt; &amp; &quot;co&quot;</strong><br>&lt;script&gt;");
    assert_has(&mail["plain"], &format!("{}/account/notifications", server.url()));

    choose(&ann, false, "digest", false).await;
    ann.patch("notifications/preferences", json!({ "digest": "weekly" })).await.ok();
    for (title, priority) in [("first", "normal"), ("second", "low"), ("urgent", "high")] {
        announce(admin, title, priority).await;
    }
    assert_eq!(mailbox.take_notification().await["Subject"], "urgent");
    let waiting = "SELECT title FROM notifications WHERE email_at IS NOT NULL ORDER BY title";
    eventually("it is noted as sent", async || server.column(waiting).await == ["first", "second"]).await;
    server.kill();
    server.sql("UPDATE notifications SET email_at = 1 WHERE email_at IS NOT NULL").await;
    server.sql("UPDATE jobs SET run_at = 0, leased_until = 0 WHERE kind = 'send_email'").await;
    server.launch();
    let digest = mailbox.take_notification().await;
    assert_eq!(digest["Subject"], "2 notifications from Berth");
    assert!(text(&digest["plain"]).starts_with("first\n\nsecond\n"), "{digest}");
    drop(mailbox);
    server.api.post("notifications/test-email", json!({})).await.refused(503, "unavailable");
}
