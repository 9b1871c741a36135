//! The preview proxy. The browser tests add a real Vite server.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::support::*;

/// Repeats the request's head. It also sets cookies, streams events and takes upgrades.
const MIRROR: &str = r#"$head .= $_ while ($_ = <STDIN>) ne "\r\n";
    if ($head =~ /^upgrade:/mi) { print "HTTP/1.1 101 x\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n\x82\x02hi"; <STDIN> while !eof; exit }
    print "HTTP/1.0 200 OK\r\nLocation: http://localhost:3000/next\r\nSet-Cookie: domain=1; Domain=example.net; Path=/\r\n";
    print "Clear-Site-Data: \"*\"\r\nSet-Cookie: __Host-berth_preview=x\r\n\r\n$head"; <STDIN> if $head =~ /events/"#;

struct Site {
    api: Api,
    host: String,
}

impl Site {
    fn get(&self, path: &str, headers: &[(&str, &str)]) -> RequestBuilder {
        let request = self.api.http.get(format!("{}{path}", self.api.url)).header("host", &self.host);
        headers.iter().fold(request, |request, (name, value)| request.header(*name, *value))
    }

    async fn status(&self, cookie: &str) -> u16 {
        Reply::of(self.get("/", &[("cookie", cookie)])).await.status
    }

    async fn follow(&self, url: &Value) -> Reply {
        Reply::of(self.get(text(url).split_once(&self.host).unwrap().1, &[])).await
    }

    /// Gives the cookie.
    async fn enter(&self, url: &Value) -> String {
        self.follow(url).await.header("set-cookie").split(';').next().unwrap().into()
    }
}

async fn set_up() -> (Server, Machine, Site) {
    let server =
        Server::with_arguments(&["--public-url", "https://berth.example.com/", "--preview-domain", "p.example.net"])
            .await;
    let machine = server.api.add_member("owner@example.com").await.machine().await;
    machine.serve("127.0.0.1", 3000, MIRROR).await;
    let site = Site { api: Api::new(&server.url()), host: format!("3000-{}.p.example.net", machine.id) };
    (server, machine, site)
}

#[tokio::test]
async fn a_preview_is_private_and_never_sees_berths_credentials() {
    let (server, machine, site) = set_up().await;
    let (api, tickets) = (&machine.api, machine.path("/previews/3000/tickets"));
    Reply::of(site.get("/api/v1/me", &[])).await.refused(401, "unauthorized");
    let gate = Reply::of(site.get("/a?b=c", &[("accept", "text/html")])).await;
    assert_eq!(
        gate.header("location"),
        format!("https://berth.example.com/preview?machine={}&port=3000&path=%2Fa%3Fb%3Dc", machine.id)
    );
    let stranger = server.api.add_member("stranger@example.com").await;
    stranger.post(&tickets, json!({})).await.refused(404, "not_found");
    Reply::of(site.get("/", &[]).bearer_auth(&stranger.token)).await.refused(404, "not_found");

    let ticket = api.post(&tickets, json!({ "path": "//evil.example/x" })).await.ok()["url"].take();
    let entered = site.follow(&ticket).await;
    assert_eq!(entered.header("location"), format!("https://{}/evil.example/x", site.host));
    let (cookie, attributes) = entered.header("set-cookie").split_once("; ").unwrap();
    assert!(
        cookie.starts_with("__Host-berth_preview=")
            && attributes.starts_with("Path=/;")
            && attributes.ends_with("Secure")
    );
    site.follow(&ticket).await.refused(401, "unauthorized");

    let (cookies, bearer) = (format!("a=1; {cookie}; b=2"), format!("Bearer {}", api.token));
    for (headers, kept) in [
        ([("cookie", &*cookies), ("authorization", "Basic its-own")], "cookie: a=1; b=2"),
        ([("authorization", &*bearer), ("x-forwarded-for", "1.2.3.4")], "x-forwarded-for: 127."),
        ([("berth-authorization", &*bearer), ("authorization", "Bearer its-own")], "authorization: Bearer its-own"),
    ] {
        let reply = Reply::of(site.get("/api/v1/me?q=1", &headers)).await;
        let head = reply.text();
        assert!(
            head.starts_with("GET /api/v1/me?q=1 ") && head.contains(kept) && head.contains("host: localhost:3000"),
            "{head}"
        );
        assert!(!head.contains("berth_") && !head.contains("1.2.3.4"), "{head}");
        assert_eq!(Vec::from_iter(reply.headers.get_all("set-cookie")), ["domain=1; Path=/"]);
        assert!(!reply.headers.contains_key("clear-site-data"));
        assert_eq!(
            (reply.header("location"), reply.header("cache-control")),
            (&*format!("https://{}/next", site.host), "private")
        );
    }

    // A pass opens nothing else, and another machine's page cannot ride on it.
    api.holding(&cookie.split_once('=').unwrap().1.into()).get("me").await.refused(401, "unauthorized");
    let closed = Site { api: site.api.clone(), host: site.host.replace("3000-", "3001-") };
    assert_eq!(closed.status(cookie).await, 401);
    Reply::of(closed.get("/", &[("authorization", &bearer)])).await.refused(502, "port_closed");
    for (origin, status) in
        [("https://80-mch-aaaaaaaaaaaaaaaa.p.example.net", 401), (&format!("https://{}", closed.host), 200)]
    {
        assert_eq!(
            Reply::of(site.get("/", &[("cookie", cookie), ("origin", origin), ("sec-fetch-site", "same-site")]))
                .await
                .status,
            status
        );
    }

    let mut events = site.get("/events", &[("cookie", cookie)]).send().await.unwrap();
    assert!(events.chunk().await.unwrap().unwrap().starts_with(b"GET /events"));
    let mut socket = Viewer::open(site.get("/", &[("cookie", cookie)])).await;
    socket.until(|socket| socket.stream == b"hi").await;
    api.post("auth/logout", json!({})).await.ok();
    socket.until_closed().await;
    patiently(async { while let Ok(Some(_)) = events.chunk().await {} }).await.expect("the stream goes on");
    assert_eq!(site.status(cookie).await, 401);
}

#[tokio::test]
async fn a_preview_opens_to_the_organization_a_link_or_everyone() {
    let (server, machine, site) = set_up().await;
    let (api, path, colleague) =
        (&machine.api, machine.path("/previews/3000"), server.api.add_member("colleague@example.com").await);
    let open = async |audience: &str| api.set(&path, json!({ "audience": audience })).await.ok()["url"].take();

    open("organization").await;
    let pass = site.enter(&colleague.post(&format!("{path}/tickets"), json!({})).await.ok()["url"]).await;
    assert_eq!((site.status(&pass).await, site.status("").await), (200, 401));
    colleague.post(&machine.path("/previews/3001/tickets"), json!({})).await.refused(404, "not_found");

    let link = open("link").await;
    let of_link = site.enter(&link).await;
    assert_eq!((site.status(&of_link).await, site.status(&pass).await, site.status("").await), (200, 404, 401));
    assert!(!api.get(&machine.path("/previews")).await.text().contains("berth_"));
    assert!(!server.all_written().contains(of_link.split_once('=').unwrap().1));
    let mut socket = Viewer::open(site.get("/", &[("cookie", &of_link)])).await;
    Laptop::new(&machine).sh("berth port unshare $M 3000").await;
    socket.until_closed().await;
    assert_eq!((site.status(&of_link).await, site.follow(&link).await.status), (401, 401));

    open("everyone").await;
    assert_eq!(site.status("").await, 200);
    server.sql("UPDATE credentials SET expires_at = 1 WHERE kind = 'preview'").await;
    assert_eq!(site.status("").await, 401);

    // It lasts only as long as its maker could open it again.
    open("everyone").await;
    let mut socket = Viewer::open(site.get("/", &[])).await;
    server.api.patch("users/owner@example.com", json!({ "role": "guest" })).await.ok();
    socket.until_closed().await;
    assert_eq!(site.status("").await, 401);
    api.set(&path, json!({ "audience": "link" })).await.refused(403, "forbidden");
    Reply::of(api.request(Method::DELETE, &machine.path("/previews/0"))).await.refused(403, "forbidden");
}
