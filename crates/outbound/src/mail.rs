//! Email, through the server that the operator has named.

use std::time::Duration;

use anyhow::Context;
use berth_protocol::{Code, Fault};
use lettre::message::header::ContentType;
use lettre::message::{Mailbox, MultiPart};
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};

/// For the whole delivery.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

impl Mailer {
    pub fn new(url: &str, from: &str) -> anyhow::Result<Self> {
        crate::install_tls();
        let transport = AsyncSmtpTransport::<Tokio1Executor>::from_url(url.trim())
            .context("--smtp-url must look like smtps://user:password@host or smtp://host:587?tls=required")?;
        let from = from.trim().parse().context("--mail-from must look like Berth <berth@example.com>")?;
        Ok(Self { transport: transport.build(), from })
    }

    /// Sends plain text.
    pub async fn send(&self, to: &str, subject: &str, text: String) -> Result<(), Fault> {
        self.send_as(to, subject, text, None).await
    }

    /// The reader's program chooses between the two.
    pub async fn send_as(&self, to: &str, subject: &str, text: String, html: Option<String>) -> Result<(), Fault> {
        let failed =
            |cause: &dyn std::fmt::Display| Code::Unavailable.because(format!("The email was not sent: {cause}."));
        let to = Mailbox::new(None, to.parse().map_err(|error| failed(&error))?);
        let message = Message::builder().from(self.from.clone()).to(to).subject(subject).message_id(None);
        let message = match html {
            Some(html) => message.multipart(MultiPart::alternative_plain_html(text, html)),
            None => message.header(ContentType::TEXT_PLAIN).body(text),
        };
        let message = message.map_err(|error| failed(&error))?;
        let sent =
            tokio::time::timeout(PATIENCE, self.transport.send(message)).await.map_err(|error| failed(&error))?;
        sent.map(drop).map_err(|error| failed(&error))
    }
}
