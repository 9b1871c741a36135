//! One's inbox, and announcements.

use berth_client::Client;
use berth_protocol::api::{
    Announce, ClearNotifications, DigestInterval, EmailChoice, MarkNotifications, NotificationKind,
    NotificationPreferences, NotificationQuery, Priority,
};

use super::set;
use crate::format::{age, name_of, named};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Notifications {
    /// List notifications
    Ls {
        #[arg(long)]
        unread: bool,
    },
    /// Mark these as read, or all
    Read { ids: Option<Vec<String>> },
    /// Take these out of the inbox, or all
    Clear { ids: Option<Vec<String>> },
    /// Show where each kind goes, and change that for the kinds that are named
    Channels {
        #[arg(value_parser = named::<NotificationKind>)]
        kinds: Vec<NotificationKind>,
        #[arg(long, value_name = "true|false", requires = "kinds")]
        inbox: Option<bool>,
        /// off, at_once or digest
        #[arg(long, value_name = "WHEN", value_parser = named::<EmailChoice>, requires = "kinds")]
        mail: Option<EmailChoice>,
        #[arg(long, value_name = "true|false", requires = "kinds")]
        webhook: Option<bool>,
        /// hourly, daily or weekly
        #[arg(long, value_parser = named::<DigestInterval>)]
        digest: Option<DigestInterval>,
    },
    /// Send yourself an email
    TestEmail,
    /// Tell all members something
    Announce {
        title: String,
        text: Option<String>,
        /// With a high priority
        #[arg(long)]
        urgent: bool,
        /// In all organizations
        #[arg(long)]
        everywhere: bool,
    },
}

impl Notifications {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { unread } => {
                let all =
                    client.notifications(&NotificationQuery { unread: unread.then_some(true), kind: None }).await?;
                output::list(all, "No notifications.", ["AGE", "UNREAD", "PRIORITY", "TITLE", "TEXT", "ID"], |it| {
                    [
                        age(it.created_at),
                        if it.is_read { "" } else { "yes" }.into(),
                        name_of(it.priority),
                        it.title,
                        it.text,
                        it.id.to_string(),
                    ]
                })
            }
            Self::Read { ids } => {
                output::done(client.mark_notifications(&MarkNotifications { ids, is_read: None }).await?)
            }
            Self::Clear { ids } => output::done(client.clear_notifications(&ClearNotifications { ids }).await?),
            Self::Channels { kinds, inbox, mail, webhook, digest } => {
                let mut preferences = client.notification_preferences().await?;
                if !kinds.is_empty() || digest.is_some() {
                    preferences.kinds.retain(|kind, _| kinds.contains(kind));
                    for channels in preferences.kinds.values_mut() {
                        set(&mut channels.inbox, inbox);
                        set(&mut channels.email, mail);
                        set(&mut channels.webhook, webhook);
                    }
                    preferences = client
                        .change_notification_preferences(&NotificationPreferences { digest, ..preferences })
                        .await?;
                }
                output::show(preferences, |NotificationPreferences { kinds, digest }| {
                    let rows = kinds.into_iter().map(|(kind, it)| {
                        let email = if it.email == EmailChoice::Digest {
                            format!("{} digest", name_of(digest))
                        } else {
                            name_of(it.email)
                        };
                        [name_of(kind), it.inbox.to_string(), email, it.webhook.to_string()]
                    });
                    output::table(["KIND", "INBOX", "EMAIL", "WEBHOOK"], rows.collect())
                })
            }
            Self::TestEmail => Ok(client.send_test_email().await?),
            Self::Announce { title, text, urgent, everywhere } => {
                let request =
                    Announce { title, text, priority: urgent.then_some(Priority::High), everywhere: Some(everywhere) };
                output::line(client.announce(&request).await?, |told| format!("Sent to {} people.", told.count))
            }
        }
    }
}
