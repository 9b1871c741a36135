use std::time::{Duration, Instant};

use futures_util::future::join_all;
use reqwest::Method;

use super::*;

/// A rate of one a second, with a burst of an hour, leaves a test no time to matter.
const SLOW: u64 = 3600;

fn left(reply: &Reply) -> u64 {
    reply
        .header("ratelimit")
        .split(';')
        .find_map(|part| part.strip_prefix("r=")?.parse().ok())
        .unwrap_or_else(|| panic!("{reply:?}"))
}

/// What a request costs, give or take what its bucket gains meanwhile.
async fn assert_cost(probe: impl AsyncFn() -> Reply, request: impl Future<Output = Reply>, units: u64) {
    let (started, before) = (Instant::now(), left(&probe().await));
    request.await.ok();
    let cost = before as i64 - left(&probe().await) as i64 - 1;
    assert!(
        (units as i64 - 1 - started.elapsed().as_secs() as i64..=units as i64).contains(&cost),
        "{cost} for {units}"
    );
}

#[tokio::test]
async fn requests_cost_units_and_terminals_cost_nothing() {
    let server = Server::start().await;
    let (admin, machine) = (&server.api, server.api.machine().await);
    let (token, file) = (admin.with_new_token(json!({})).await, machine.path("/files/content?path=/f"));
    assert_eq!(token.get("me").await.header("ratelimit"), "");
    admin
        .patch("settings", json!({ "rates.token_read": 1, "rates.token_write": 1, "rates.burst_seconds": SLOW }))
        .await
        .ok();
    let (read, write) =
        (async || token.get("me").await, async || token.post(&machine.path("/keep-alive"), json!({})).await);
    assert_eq!(read().await.header("ratelimit-policy"), "\"read\";q=3600;w=3600");
    assert_eq!(admin.get("me").await.header("ratelimit"), "");

    assert_cost(write, token.put(&file, vec![b'x'; 400 * 1024 + 1]), 401).await;
    assert_cost(read, token.get(&file), 101).await;
    let pieces = futures_util::stream::iter((0..200).map(|_| Ok::<_, std::io::Error>(vec![b'x'; 1000])));
    assert_cost(write, token.put(&file, reqwest::Body::wrap_stream(pieces)), 196).await;
    let terminal = machine.held_script("seq 100000; echo done; read").await;
    let watch = async {
        let mut viewer = token.attach(&terminal, "").await;
        viewer.type_in("\r").await;
        viewer.until_line("done").await;
        token.get(&format!("terminals/{terminal}/snapshot")).await
    };
    assert_cost(read, watch, 2).await;

    let detail = Reply::of(token.request(Method::PUT, &file).header("content-length", 3600 * 1024 + 1))
        .await
        .refused(413, "too_large");
    assert!(detail.contains("never fit") && detail.contains("3686400 bytes"), "{detail}");
    token.put(&file, vec![0; 1024 * (left(&write().await) as usize - 1)]).await.ok();
    let refused = Reply::of(token.request(Method::PUT, &file).header("content-length", 1000 * 1024)).await;
    assert!(refused.refused(429, "write_rate_exceeded").contains("this token"));
    let wait: u64 = refused.header("retry-after").parse().unwrap();
    assert!(
        (900..=1000).contains(&wait) && refused.header("ratelimit") == format!("\"write\";r=0;t={wait}"),
        "{refused:?}"
    );
    read().await.ok();
    admin.with_new_token(json!({})).await.put(&file, vec![0; 9000]).await.ok();
}

#[tokio::test]
async fn each_rate_works_alone_and_none_keeps_anyone_from_leaving() {
    let server = Server::with_arguments(&["--trusted-proxy", "127.0.0.0/8"]).await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    let (machine, spare) = (ann.machine().await, ann.machine().await);
    let flood = async |api: &Api, path: &str| {
        join_all((0..40).map(|_| api.get(path))).await.into_iter().find(|reply| reply.status == 429)
    };
    let rates = async |server: u64, address: u64| {
        admin
            .patch(
                "settings",
                json!({ "rates.server_read": server, "rates.address": address, "rates.burst_seconds": 1 }),
            )
            .await
            .ok()
    };
    rates(0, 1).await;
    let [here, there] = ["192.0.2.1", "192.0.2.2"].map(|address| admin.stranger().coming_from(address, "test"));
    assert!(flood(&here, "pricing").await.unwrap().refused(429, "rate_limited").contains("this address"));
    there.get("pricing").await.ok();
    assert!(flood(&there.holding(&json!("berth_token_wrong")), "me").await.is_some());
    assert!(flood(&ann.coming_from("192.0.2.1", "test"), "me").await.is_none());

    rates(1, 0).await;
    assert!(flood(&ann, "me").await.unwrap().refused(429, "read_rate_exceeded").contains("this server"));
    let patient =
        join_all((0..3).map(|_| Reply::of(ann.request(Method::GET, "me").header("prefer", "respond-async, wait=30"))))
            .await;
    assert_eq!(patient.iter().map(|reply| reply.status).collect::<Vec<_>>(), [200; 3]);

    rates(0, 0).await;
    admin.set("organizations/Berth/pool", json!({ "max_read_rate": 1 })).await.ok();
    assert!(flood(&ann, "me").await.unwrap().refused(429, "read_rate_exceeded").contains("the organization"));
    admin.set("organizations/Berth/pool", json!({ "max_write_rate": 0, "max_read_rate": 0 })).await.ok();
    ann.post("machines", json!({})).await.refused(413, "too_large");
    assert_eq!(ann.items("machines").await.len(), 2);
    assert_eq!(spare.act("stop").await, "stopped");
    ann.delete(&machine.path("")).await.ok();
    ann.post("auth/logout", json!({})).await.ok();
    admin.set("organizations/Berth/pool", json!({})).await.ok();
}

#[tokio::test]
async fn the_months_requests_run_out_and_come_back() {
    let server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    admin.set(&format!("users/{ANN}/limits"), json!({ "max_monthly_requests": 6 })).await.ok();
    for _ in 0..5 {
        ann.get("secrets").await.ok();
    }
    // This stores the count, so the sixth does not meet one that is half stored.
    admin.get("usage").await.ok();
    let machine = ann.machine().await;
    assert_eq!(refusal(ann.get("secrets").await), "max_monthly_requests user");
    assert_eq!(ann.items("machines").await.len(), 1);
    ann.delete(&machine.path("")).await.ok();
    assert_eq!(ann.get("usage?user=me").await.ok()["total"]["requests"], 9);
    admin.get("secrets").await.ok();
    server.sql("UPDATE tallies SET month = month - 86400000").await;
    ann.get("secrets").await.ok();
}

/// Asks so many times a second until told to stop. Gives when each request that was admitted came back.
async fn ask(api: &Api, per_second: u32, stop: &tokio::sync::watch::Sender<bool>) -> Vec<Instant> {
    let (mut ticks, mut requests) =
        (tokio::time::interval(Duration::from_secs(1) / per_second), tokio::task::JoinSet::new());
    while !*stop.borrow() {
        let api = api.clone();
        requests.spawn(async move { (api.get("me/permissions").await.status == 200).then(Instant::now) });
        ticks.tick().await;
    }
    requests.join_all().await.into_iter().flatten().collect()
}

#[tokio::test]
async fn two_servers_hold_an_organization_to_its_rate_under_uneven_load() {
    let busy = Server::start().await;
    if busy.database_url.is_none() {
        return eprintln!("skipped: this needs PostgreSQL");
    }
    let quiet = Server::with(Options { database_url: busy.database_url.clone(), ..Default::default() }).await;
    busy.api.patch("settings", json!({ "rates.burst_seconds": 5 })).await.ok();
    busy.api.set("organizations/Berth/pool", json!({ "max_read_rate": 20 })).await.ok();
    let stop = tokio::sync::watch::Sender::new(false);
    // Even halves would admit 16 a second, and no sharing 26.
    let span = async {
        let has_settled = async || {
            let shares = busy
                .column("SELECT CAST(share AS TEXT) FROM rate_shares WHERE is_write = 0 ORDER BY rate_shares.share")
                .await;
            let shares = Vec::from_iter(shares.iter().map(|share| share.parse::<u64>().unwrap()));
            matches!(shares[..], [less, more] if less < 400 && (970..1030).contains(&(less + more)))
        };
        let mut ticks = tokio::time::interval(Duration::from_millis(500));
        eventually("the shares settle", async || (ticks.tick().await, has_settled().await).1).await;
        // With the bucket empty at both ends, a stall in between loses nothing.
        let when_empty = async || {
            eventually("the bucket is empty", async || busy.api.get("me/permissions").await.status == 429).await;
            Instant::now()
        };
        let start = when_empty().await;
        tokio::time::sleep(Duration::from_secs(15)).await;
        (start..when_empty().await, stop.send_replace(true)).0
    };
    let (on_busy, on_quiet, span) = tokio::join!(ask(&busy.api, 40, &stop), ask(&quiet.api, 6, &stop), span);
    let rate = on_busy.iter().chain(&on_quiet).filter(|time| span.contains(time)).count() as f64
        / (span.end - span.start).as_secs_f64();
    assert!((18.0..=22.0).contains(&rate), "{rate}");
}
