//! Every type of event that a change can have.

use berth_protocol::api::{EventTypes, Page};

use crate::{Actor, Control, Result};

/// The resource of the events that programs add.
pub(super) const CUSTOM: &str = "custom";

/// A resource, what it is, and its verbs.
const TYPES: &[(&str, &str, &str)] = &[
    (
        "machine",
        "Sandboxes and hosts",
        "created starting running idle paused stopped failed offline expiring updated transferred restored out_of_memory out_of_processes deleted removed",
    ),
    ("setup", "A template's steps in a sandbox", "succeeded failed retried"),
    (CUSTOM, "What programs add to a machine's timeline", ""),
    ("terminal", "Terminals", "created updated typed exited deleted"),
    ("viewer", "Connections to terminals", "joined ended"),
    ("command", "Commands outside a terminal", "started signalled deleted"),
    ("file", "Files in machines", "read written copied moved linked mode_changed folder_made deleted"),
    ("listing", "Folders in machines", "read"),
    ("port", "Forwarded ports", "forwarded listening"),
    ("preview", "Previews of ports", "opened visited closed"),
    ("desktop", "Desktops", "joined"),
    ("ssh", "Connections by SSH", "connected agent_forwarded"),
    ("share", "Live shares", "created updated invited ended"),
    ("attendee", "People in shares", "joined updated"),
    ("grant", "Access to machines, templates and groups", "set removed"),
    (
        "recording",
        "Recordings",
        "started stopped ended imported updated redacted viewed searched downloaded linked unlinked deleted",
    ),
    ("recording_approval", "Requests to play a recording", "asked decided"),
    ("recording_policy", "Recording policies", "created updated deleted"),
    ("image", "Images", "created ready failed deleted"),
    ("snapshot", "Snapshots", "created ready failed deleted"),
    ("volume", "Volumes", "created deleted"),
    ("secret", "Secrets", "stored deleted"),
    ("template", "Templates", "created updated tested deleted"),
    ("catalog_source", "The catalog's sources", "created synced deleted"),
    ("warm_pool", "Warm pools", "updated scaled deleted"),
    ("schedule", "Schedules", "created updated fired missed deleted"),
    ("calendar_feed", "Calendar feeds", "created deleted"),
    ("batch", "Bulk actions", "created updated ended"),
    ("snippet", "Snippets", "created updated run deleted"),
    (
        "agent",
        "The agents of hosts",
        "joined approved connected disconnected cloned updated upgraded upgrade_failed key_rotated revoked removed",
    ),
    ("host", "Hosts' labels", "labelled"),
    ("host_access", "Access to hosts", "created deleted"),
    (
        "node",
        "Nodes",
        "joined approved online offline healthy unhealthy cordoned uncordoned draining updated key_rotated revoked removed",
    ),
    ("join_token", "Tokens that join a computer", "created revoked"),
    ("organization", "Organizations", "created updated transferred deleted"),
    ("member", "Members", "added updated removed"),
    ("invitation", "Invitations", "created accepted revoked"),
    ("group", "Groups", "created updated deleted"),
    ("role", "Roles", "created updated deleted"),
    ("user", "Accounts", "updated recovered"),
    ("preferences", "Preferences", "updated"),
    ("login", "Signing in", "created challenged verified approved denied mailed moved ended"),
    ("password", "Passwords", "changed mailed"),
    ("factor", "Second factors", "added removed"),
    ("backup_code", "Backup codes", "issued used"),
    ("device", "Trusted devices", "trusted forgotten"),
    ("identity", "Accounts at identity providers", "linked"),
    ("security", "Signs of an attack on an account", "new_device new_country repeated_failures"),
    ("token", "Tokens", "created rotated revoked"),
    ("ssh_key", "SSH keys", "added deleted"),
    ("embed_key", "Embed keys", "created deleted"),
    ("address_rule", "Allow-lists", "created deleted"),
    ("provider", "Identity providers", "created updated deleted"),
    ("quota", "Usage against limits", "warning exceeded ok"),
    ("limits", "Limits", "changed"),
    ("limit_policy", "Limit policies", "created updated deleted"),
    ("profile", "Profiles", "created updated deleted file_refused"),
    ("plan", "Plans", "created updated deleted"),
    ("checkout", "Payments", "started"),
    ("subscription", "Subscriptions", "started updated renewed ended"),
    ("licence", "The licence", "activated renewed warning removed"),
    ("notification", "One's own notifications", "created marked cleared"),
    ("announcement", "Announcements", "sent"),
    ("alert", "Alerts", "raised acknowledged resolved"),
    ("alert_rule", "Alert rules", "created updated deleted"),
    ("webhook", "Webhooks", "created updated failing recovered deleted"),
    ("plugin", "Plugins", "installed updated failed removed"),
    ("plugin_entry", "Plugins in the catalog", "reviewed"),
    ("settings", "The server's settings", "changed"),
    ("key", "The key of stored secrets", "rotated"),
    ("backup", "Backups", "restored"),
    ("audit", "The audit log", "exported trimmed"),
];

/// Also takes `resource.*`.
pub(super) fn is_listed(kind: &str) -> bool {
    let (resource, verb) = kind.split_once('.').unwrap_or_default();
    let verbs = TYPES.iter().find(|(name, ..)| *name == resource).map(|(.., verbs)| verbs);
    verbs.is_some_and(|verbs| verb == "*" || resource == CUSTOM || verbs.split(' ').any(|known| known == verb))
}

impl Control {
    pub async fn list_event_types(&self, actor: &Actor) -> Result<Page<EventTypes>> {
        let describe = |(resource, description, verbs): &(&str, &str, &str)| EventTypes {
            resource: resource.to_string(),
            description: description.to_string(),
            types: verbs.split_whitespace().map(|verb| format!("{resource}.{verb}")).collect(),
        };
        actor.member().map(|_| Page::whole(TYPES.iter().map(describe).collect()))
    }
}
