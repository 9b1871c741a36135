use super::*;

async fn offer(api: &Api, mut terms: Value) {
    (terms["name"], terms["is_offered"]) = (terms["slug"].clone(), true.into());
    api.post("plans", terms).await.ok();
}

/// The last checkout's fields whose names hold this, as Stripe got them.
async fn asked(stripe: &Stripe, part: &str) -> String {
    let checkout = stripe.received("checkout/sessions").await.pop().unwrap();
    let fields = checkout.as_object().unwrap().iter().filter(|(name, _)| name.contains(part));
    let mut fields = Vec::from_iter(fields.map(|(name, value)| format!("{name}={}", text(value))));
    fields.sort();
    fields.join(" ")
}

fn event_about(object: &Value) -> Value {
    json!({ "type": "customer.subscription.updated", "data": { "object": object } })
}

#[tokio::test]
async fn a_subscription_follows_stripe_whatever_its_webhooks_say() {
    let stripe = Stripe::start().await;
    let server = stripe.with_server().await;
    let (api, mut events) = (&server.api, server.api.events("").await);
    let mut team = json!({ "slug": "team", "type": "per_seat", "monthly_price": 500, "trial_days": 14, "limits": { "max_hosts": 7 }, "stripe": { "monthly": "price_team" } });
    offer(api, team.clone()).await;
    offer(
        api,
        json!({ "slug": "flat", "type": "recurring", "yearly_price": 9000, "stripe": { "yearly": "price_flat" } }),
    )
    .await;
    offer(
        api,
        json!({ "slug": "twin", "type": "per_seat", "monthly_price": 1, "stripe": { "monthly": "price_team" } }),
    )
    .await;
    stripe.add_price("price_team", "month", 500).await;
    stripe.add_price("price_flat", "year", 9000).await;
    api.post("billing/checkout", json!({ "plan": "team", "interval": "year" })).await.refused(400, "unsupported");
    let next = api.post("billing/checkout", json!({ "plan": "team", "seats": 2 })).await.ok();
    assert_eq!(next["url"], "https://stripe.example/v1/checkout/sessions");
    assert_eq!(asked(&stripe, "line_items").await, "line_items[0][price]=price_team line_items[0][quantity]=2");
    assert_eq!(
        asked(&stripe, "subscription_data").await,
        "subscription_data[metadata][berth_plan]=team subscription_data[trial_period_days]=14"
    );
    assert_eq!(api.get("billing").await.ok()["subscription"], json!(null));

    let paid = stripe.pay().await;
    let (started, path) = (
        events.until_message("subscription.started").await["data"].take(),
        format!("v1/subscriptions/{}", text(&paid["id"])),
    );
    assert_eq!(
        json!([started["terms"]["slug"], started["status"], started["seats"], started["is_at_stripe"]]),
        json!(["team", "active", 2, true])
    );
    api.post("billing/checkout", json!({ "plan": "flat", "interval": "year" })).await.refused(409, "in_use");
    api.delete("organizations/Berth/subscription").await.refused(409, "in_use");
    api.add_member(ANN).await;
    assert_eq!(refusal(api.post("users", json!({ "email": BOB, "password": PASSWORD })).await), "max_members plan");
    api.set("billing/seats", json!({ "seats": 1 })).await.refused(400, "invalid_request");
    assert_eq!(api.set("billing/seats", json!({ "seats": 3 })).await.ok()["subscription"]["seats"], 3);
    assert_eq!(stripe.call("GET", &path, json!({})).await["quantity"], 3);
    let invoices = api.items("billing/invoices").await;
    assert_eq!(json!([invoices.len(), invoices[0]["total"], invoices[0]["status"]]), json!([1, 1000, "paid"]));
    api.post("billing/portal", json!({})).await.ok();
    assert_eq!(stripe.received("billing_portal/sessions").await[0]["customer"], paid["customer"]);

    (team["name"], team["limits"], team["monthly_price"]) = (json!("Team"), json!({ "max_hosts": 8 }), json!(600));
    team["is_offered"] = true.into();
    api.set("plans/team", team).await.ok();
    let terms = async || api.get("billing").await.ok()["subscription"]["terms"].take();
    assert_eq!(terms().await["limits"]["max_hosts"], 7);
    stripe.call("POST", &format!("_config/next-period/{}", text(&paid["id"])), json!({})).await;
    stripe.send(api, &event_about(&paid), 301, None).await.refused(401, "unauthorized");
    stripe.send(api, &event_about(&paid), 0, Some("whsec_other")).await.refused(401, "unauthorized");
    // No webhook that is accepted tells of it, so this is the hourly look.
    hasten(&server, "poll_stripe").await;
    events.until_message("subscription.renewed").await;
    assert_eq!(json!([terms().await["limits"]["max_hosts"], terms().await["monthly_price"]]), json!([8, 500]));

    // As the portal changes a plan.
    stripe.call("POST", &path, json!({ "items": [{ "plan": "price_flat" }], "cancel_at_period_end": true })).await;
    stripe.send(api, &event_about(&paid), 0, None).await.ok();
    events.until(|events| events.count("subscription.started") == 2).await;
    let changed = api.get("billing").await.ok()["subscription"].take();
    assert!(
        changed["terms"]["slug"] == "flat"
            && changed["interval"] == "year"
            && changed["ends_at"] == changed["renews_at"],
        "{changed}"
    );

    stripe.call("DELETE", &path, json!({})).await;
    events.until_message("subscription.ended").await;
    for _ in 0..2 {
        stripe.send(api, &event_about(&paid), 0, None).await.ok();
    }
    stripe.send(api, &event_about(&json!({ "customer": "cus_unknown" })), 0, None).await.ok();
    eventually("they are dealt with", async || {
        server.column("SELECT kind FROM jobs WHERE kind = 'sync_billing'").await.is_empty()
    })
    .await;
    assert_eq!(api.get("billing").await.ok()["subscription"], json!(null));
    api.post("billing/checkout", json!({ "plan": "team" })).await.ok();
    assert_eq!(
        (asked(&stripe, "trial").await, asked(&stripe, "quantity").await),
        (String::new(), "line_items[0][quantity]=2".into())
    );
    assert!(!server.all_written().contains("sk_test_x"));
}

#[tokio::test]
async fn usage_is_reported_once_and_a_lifetime_plan_starts_when_paid() {
    let stripe = Stripe::start().await;
    let server = stripe.with_server().await;
    let (api, mut events) = (&server.api, server.api.events("").await);
    let seats = json!({ "monthly": "price_base", "monthly_seat": "price_seat" });
    offer(api, json!({ "slug": "seats", "type": "recurring", "monthly_price": 900, "included_seats": 3, "seat_price": 200, "stripe": seats })).await;
    offer(api, json!({ "slug": "metered", "type": "usage", "usage_price": 5, "stripe": { "usage": "price_cpu", "meter": "cpu" } })).await;
    offer(
        api,
        json!({ "slug": "once", "type": "lifetime", "lifetime_price": 50000, "stripe": { "lifetime": "price_once" } }),
    )
    .await;
    api.post("billing/checkout", json!({ "plan": "seats", "seats": 5 })).await.ok();
    let lines = "line_items[0][price]=price_base line_items[0][quantity]=1 line_items[1][price]=price_seat line_items[1][quantity]=2";
    assert_eq!(asked(&stripe, "line_items").await, lines);

    let machine = api.machine_with(json!({ "cpu": 2 })).await;
    let run_for_hours = async |hours: u64| {
        machine.act("start").await;
        server.sql(&format!("UPDATE meters SET since = since - {}", hours * 3_600_000)).await;
        machine.act("stop").await;
    };
    run_for_hours(100).await;
    stripe.add_price("price_cpu", "month", 0).await;
    api.post("billing/checkout", json!({ "plan": "metered" })).await.ok();
    assert_eq!(asked(&stripe, "line_items").await, "line_items[0][price]=price_cpu");
    assert_eq!(stripe.received("checkout/sessions/cs_1/expire").await.len(), 1);
    let paid = stripe.pay().await;
    events.until_message("subscription.started").await;
    let sync = async || {
        stripe.send(api, &event_about(&paid), 0, None).await.ok();
        eventually("it is dealt with", async || {
            server.column("SELECT kind FROM jobs WHERE kind = 'sync_billing'").await.is_empty()
        })
        .await;
        stripe.received("billing/meter_events").await
    };
    run_for_hours(10).await;
    let reports = sync().await;
    let seconds: u64 = reports.iter().map(|report| text(&report["payload[value]"]).parse::<u64>().unwrap()).sum();
    assert_eq!(
        json!([seconds / 3600, reports[0]["event_name"], reports[0]["payload[stripe_customer_id]"]]),
        json!([20, "cpu", paid["customer"]])
    );
    assert_eq!(sync().await, reports);
    // The server died before it could note that Stripe had the last.
    let last = reports.last().unwrap();
    server.sql(&format!("UPDATE customers SET reported = reported - {}", text(&last["payload[value]"]))).await;
    assert_eq!(sync().await[reports.len()..], *std::slice::from_ref(last));
    assert_eq!(last["idempotency_key"], last["identifier"]);

    stripe.call("DELETE", &format!("v1/subscriptions/{}", text(&paid["id"])), json!({})).await;
    events.until_message("subscription.ended").await;
    api.post("billing/checkout", json!({ "plan": "once" })).await.ok();
    assert_eq!(asked(&stripe, "mode").await, "mode=payment");
    sync().await;
    assert_eq!(api.get("billing").await.ok()["subscription"], json!(null));
    stripe.call("POST", "_config/pay-once", json!({})).await;
    // Its webhook is lost.
    hasten(&server, "poll_stripe").await;
    events.until(|events| events.count("subscription.started") == 2).await;
    for _ in 0..2 {
        sync().await;
        let now = api.get("billing").await.ok()["subscription"].take();
        assert_eq!(json!([now["terms"]["slug"], now["renews_at"]]), json!(["once", null]));
    }
}
