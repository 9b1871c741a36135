use super::*;

fn with(mut terms: Value, more: Value) -> Value {
    terms.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    terms
}

#[tokio::test]
async fn subscribers_keep_their_terms_until_they_renew() {
    let server = Server::start().await;
    let (api, mut events) = (&server.api, server.api.events("").await);
    let team = json!({
        "slug": "team", "name": "Team", "type": "recurring", "monthly_price": 900, "included_seats": 2, "trial_days": 7, "is_offered": true,
        "limits": { "max_cpu": 100, "max_running_machines": 0 }, "stripe": { "monthly": "price_team" },
    });
    for (wrong, cause) in [
        (json!({ "slug": "Team" }), "slug"),
        (json!({ "type": "free" }), "no prices"),
        (json!({ "monthly_price": null }), "monthly_price"),
        (json!({ "currency": "euro" }), "currency"),
        (json!({ "is_default": true }), "must be free"),
    ] {
        assert!(api.post("plans", with(team.clone(), wrong)).await.refused(400, "invalid_request").contains(cause));
    }
    api.post("plans", team.clone()).await.ok();
    api.set("plans/team", with(team.clone(), json!({ "slug": "other" }))).await.refused(400, "invalid_request");
    let pricing = api.stranger().get("pricing").await;
    assert!(pricing.ok()["plans"][0]["monthly_price"] == 900 && !pricing.text().contains("price_team"));
    api.post("billing/checkout", json!({ "plan": "team" })).await.refused(400, "unsupported");

    api.set("organizations/Berth/subscription", json!({ "plan": "team", "renews_at": "2099-01-31T00:00:00Z" }))
        .await
        .ok();
    let detail = api.post("machines", json!({})).await.refused(403, "quota_exceeded");
    assert!(detail.contains("set by the plan Team") && detail.ends_with("or change the plan."), "{detail}");
    assert_eq!(gauge(api, "max_cpu").await["most"], 100.0);
    api.add_member(ANN).await;
    assert_eq!(refusal(api.post("users", json!({ "email": BOB, "password": PASSWORD })).await), "max_members plan");

    api.set("plans/team", with(team, json!({ "limits": {}, "included_seats": 3, "is_retired": true }))).await.ok();
    assert_eq!(refusal(api.post("machines", json!({})).await), "max_running_machines plan");
    api.delete("plans/team").await.refused(409, "in_use");
    assert_eq!(api.get("pricing").await.ok()["plans"], json!([]));
    api.set("organizations/Berth/subscription", json!({ "plan": "team" })).await.refused(400, "invalid_request");
    server.sql("UPDATE subscriptions SET renews_at = 1").await;
    hasten(&server, "renew_subscription").await;
    assert_eq!(events.until_message("subscription.renewed").await["data"]["seats"], 3);
    api.machine().await;
    api.add_member(BOB).await;

    server.sql("UPDATE subscriptions SET ends_at = 1").await;
    hasten(&server, "renew_subscription").await;
    events.until_message("subscription.ended").await;
    api.delete("plans/team").await.ok();
}

#[tokio::test]
async fn a_plan_locks_the_features_that_it_leaves_out() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let terminal = machine.script("cat").await;
    let share = api.share(&terminal, json!({})).await;
    api.post("plans", json!({ "slug": "base", "name": "Base", "features": ["priority_support"], "is_default": true }))
        .await
        .ok();
    api.post("plans", json!({ "slug": "second", "name": "Second", "is_default": true })).await.refused(409, "in_use");
    let key = json!({ "public_key": berth_ssh::HostKey::from_seed(&[7; 32]).unwrap().public().to_string() });
    let attempts = async || {
        [
            api.post(&format!("terminals/{terminal}/shares"), json!({})).await,
            api.post(&format!("terminals/{terminal}/recording/start"), json!({})).await,
            api.post(&machine.path("/snapshots"), json!({})).await,
            api.set(&machine.path("/previews/80"), json!({ "audience": "link" })).await,
            api.post("ssh-keys", key.clone()).await,
            api.get("events/export").await,
        ]
    };
    for (reply, feature) in
        attempts().await.iter().zip(["sharing", "recordings", "snapshots", "previews", "ssh", "audit_export"])
    {
        assert!(reply.refused(403, "feature_locked").contains(&format!("(`{feature}`)")));
    }
    api.delete(&format!("shares/{}", text(&share["id"]))).await.ok();
    machine.fork().await;

    api.post("plans", json!({ "slug": "open", "name": "Open", "trial_days": 7, "is_offered": true })).await.ok();
    api.post("billing/checkout", json!({ "plan": "base" })).await.refused(404, "not_found");
    api.post("billing/checkout", json!({ "plan": "open" })).await.ok();
    attempts().await.iter().for_each(|reply| _ = reply.ok());
    let trial = api.set("organizations/Berth/subscription", json!({ "plan": "open", "is_trial": true })).await.ok();
    assert!(trial["status"] == "trialing" && text(&trial["ends_at"]) < text(&trial["renews_at"]));
    api.delete("organizations/Berth/subscription").await.ok();
    api.get("events/export").await.refused(403, "feature_locked");
}
