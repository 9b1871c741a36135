//! An event as a chat or paging service takes it. Users' text goes only where it cannot be a mention or markup.

use berth_protocol::api::{Event, Secret, WebhookFormat};
use serde_json::{Value, json};

/// In characters. Escaped, it still fits Discord's 2,000.
const MAX_TITLE: usize = 300;
const MAX_TEXT: usize = 500;
/// A section takes 3,000, and an escaped character up to five.
const MAX_SLACK_SECTION: usize = 600;
const DISCORD_SUPPRESS_EMBEDS: u32 = 1 << 2;

struct Story {
    title: String,
    text: String,
    /// Made of nothing that a user wrote.
    link: String,
}

impl Story {
    fn of(event: &Event, public_url: &str) -> Self {
        let field = |name: &str| event.data[name].as_str().filter(|text| !text.is_empty());
        let (resource, verb) = event.kind.split_once('.').unwrap_or_default();
        let happened = format!("{resource} {verb}").replace('_', " ");
        let name = ["title", "name", "email", "path"].into_iter().find_map(field).unwrap_or(event.object_id.as_str());
        let title = if resource == "notification" { name.into() } else { format!("{happened}: {name}") };
        let by = event.actor_name.as_ref().map(|actor| format!("By {actor}"));
        let details = ["text", "reason", "fault"].into_iter().filter_map(field).chain(by.as_deref());
        let page = match (resource, &event.machine_id) {
            (_, Some(id)) => format!("machines/{id}"),
            ("notification", _) => field("link").unwrap_or("notifications").into(),
            ("alert", _) => "admin/alerts".into(),
            _ => String::new(),
        };
        Self {
            title: format!("{title:.MAX_TITLE$}"),
            text: format!("{:.MAX_TEXT$}", Vec::from_iter(details).join("\n")),
            link: format!("{public_url}{page}"),
        }
    }

    fn lines(&self) -> String {
        format!("{}\n{}", self.title, self.text).trim_end().into()
    }
}

/// Slack reads `<…>` as a mention or a link.
fn for_slack(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// A backslash takes its meaning from any mark.
fn for_discord(text: &str) -> String {
    text.chars().flat_map(|c| c.is_ascii_punctuation().then_some('\\').into_iter().chain([c])).collect()
}

/// A text run has no Markdown, and a mention needs an entity. That leaves functions such as `{{DATE(…)}}`.
fn for_teams(text: &str) -> String {
    text.replace('{', "{\u{200b}")
}

pub(super) fn write(format: WebhookFormat, event: &Event, public_url: &str, routing_key: Option<&Secret>) -> Value {
    let story = Story::of(event, public_url);
    match format {
        WebhookFormat::Json => json!(event),
        WebhookFormat::Slack => json!({
            "text": for_slack(&story.title),
            "mrkdwn": false,
            "unfurl_links": false,
            "blocks": [
                { "type": "section", "text": { "type": "plain_text", "text": for_slack(&format!("{:.MAX_SLACK_SECTION$}", story.lines())), "emoji": false } },
                { "type": "context", "elements": [{ "type": "mrkdwn", "text": format!("<{}|Open in Berth>", story.link) }] },
            ],
        }),
        WebhookFormat::Discord => json!({
            "content": format!("**{}**\n{}\n<{}>", for_discord(&story.title), for_discord(&story.text), story.link).replace("\n\n", "\n"),
            "allowed_mentions": { "parse": [] },
            "flags": DISCORD_SUPPRESS_EMBEDS,
        }),
        WebhookFormat::Teams => {
            let block = |(text, weight): (&String, &str)| json!({ "type": "RichTextBlock", "inlines": [{ "type": "TextRun", "text": for_teams(text), "weight": weight }] });
            let parts =
                [(&story.title, "bolder"), (&story.text, "default")].into_iter().filter(|(text, _)| !text.is_empty());
            let card = json!({
                "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
                "type": "AdaptiveCard",
                "version": "1.2",
                "body": Vec::from_iter(parts.map(block)),
                "actions": [{ "type": "Action.OpenUrl", "title": "Open in Berth", "url": story.link }],
            });
            let kind = "application/vnd.microsoft.card.adaptive";
            json!({ "type": "message", "attachments": [{ "contentType": kind, "contentUrl": null, "content": card }] })
        }
        WebhookFormat::Pagerduty => for_pagerduty(event, story, public_url, routing_key),
    }
}

/// An alert's incident follows it. Any other event is an incident of its own, once, however often it is delivered.
fn for_pagerduty(event: &Event, story: Story, public_url: &str, routing_key: Option<&Secret>) -> Value {
    let is_alert = event.kind.starts_with("alert.");
    let action = match event.kind.as_str() {
        "alert.acknowledged" => "acknowledge",
        "alert.resolved" => "resolve",
        _ => "trigger",
    };
    let is_trouble =
        ["failed", "failing", "offline", "unhealthy", "exceeded"].iter().any(|end| event.kind.ends_with(end));
    let severity =
        event.data["severity"].as_str().filter(|_| is_alert).unwrap_or(if is_trouble { "error" } else { "info" });
    json!({
        "routing_key": routing_key,
        "event_action": action,
        "dedup_key": if is_alert { event.object_id.to_string() } else { format!("{}-{}", event.object_id, event.id) },
        "payload": {
            "summary": story.title,
            "source": public_url,
            "severity": severity,
            "timestamp": event.time,
            "class": event.kind,
            "custom_details": { "text": story.text, "event_id": event.id },
        },
        "client": "Berth",
        "client_url": story.link,
    })
}
