use anyhow::Context;
use berth_client::{Client, Code};

use crate::console;
use crate::saved_login::{DEFAULT_URL, Remote, SavedLogin};

#[derive(clap::Args)]
#[command(after_help = "The password is asked for, or read from standard input.")]
pub struct Login {
    /// The server's address [default: the last one, else http://127.0.0.1:7600]
    #[arg(long)]
    url: Option<String>,
    /// Asked for if left out
    #[arg(long)]
    email: Option<String>,
}

#[derive(clap::Args)]
pub struct Logout {}

impl Login {
    pub async fn run(self) -> anyhow::Result<()> {
        let last_url = SavedLogin::load().ok().flatten().map(|saved| saved.url);
        let url = self.url.or(last_url).unwrap_or(DEFAULT_URL.into());
        let client = Client::new(&url)?;
        let email = match self.email {
            Some(email) => email,
            None => console::ask("Email", false).await?,
        };
        let tokens = client.log_in(&email, &console::ask("Password", true).await?).await?;
        SavedLogin::new(url.trim(), tokens).save().context("cannot save the login")?;
        eprintln!("Signed in to {url}.");
        Ok(())
    }
}

impl Logout {
    pub async fn run(self) -> anyhow::Result<()> {
        SavedLogin::load()?.context("you are not signed in")?;
        match Remote::default().client()?.log_out().await {
            Err(error) if error.code() != Some(Code::Unauthorized) => Err(error.into()),
            _ => SavedLogin::forget(),
        }
    }
}
