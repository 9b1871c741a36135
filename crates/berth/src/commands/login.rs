//! Signing in and out, and who one is.

use std::io::IsTerminal;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, ensure};
use berth_client::{Client, Code, DEFAULT_URL, Error};
use berth_protocol::api::{
    ChallengeMethod, ChangePassword, LoginTokens, PermissionQuery, Secret, SignIn, Verification,
};

use crate::remote::{InContext, Remote};
use crate::saved_login;
use crate::{console, output};

const POLL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(after_help = "On a terminal, and without --email, you approve the sign-in in a browser. \
    Passwords and codes are asked for, or read from standard input.")]
pub struct Login {
    /// The server's address [default: the context's, else http://127.0.0.1:7600]
    #[arg(long)]
    url: Option<String>,
    /// Sign in as this user, with a password
    #[arg(long)]
    email: Option<String>,
    /// Use a code sent by email instead of the password
    #[arg(long)]
    mail_code: bool,
    /// Print a code to approve on another device, and open no browser
    #[arg(long, conflicts_with = "mail_code")]
    device: bool,
    /// Do not ask for the second factor on this computer for a while
    #[arg(long)]
    trust: bool,
    #[command(flatten)]
    within: InContext,
}

#[derive(clap::Args)]
pub struct Logout {
    #[command(flatten)]
    within: InContext,
}

#[derive(clap::Args)]
pub struct Passwd {
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Verify {
    /// Do not ask for the second factor on this computer for a while
    #[arg(long)]
    trust: bool,
    #[command(flatten)]
    within: InContext,
}

#[derive(clap::Args)]
pub struct Whoami {
    /// List what you may do on this machine
    machine: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

async fn ask_secret(question: &'static str) -> anyhow::Result<Option<Secret>> {
    Ok(Some(Secret(console::ask(question, true).await?)))
}

/// Nothing is lost if none opens, because the link is printed too.
fn open_browser(url: &str) {
    let has_desktop = ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some());
    if let Some(program) = std::env::var_os("BROWSER").or(has_desktop.then(|| "xdg-open".into())) {
        _ = Command::new(program).arg(url).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    }
}

impl Login {
    pub async fn run(self) -> anyhow::Result<()> {
        let context = self.within.name();
        let from_variable = || std::env::var("BERTH_URL").ok().filter(|url| !url.is_empty());
        let last_url = context.load().ok().flatten().map(|saved| saved.url).or_else(from_variable);
        let url = self.url.clone().or(last_url).unwrap_or(DEFAULT_URL.into());
        let (url, client) = (url.trim(), Client::new(&url)?);
        let base = SignIn {
            device_token: saved_login::device_token(url),
            trust_device: Some(self.trust),
            ..SignIn::default()
        };
        let is_in_browser = self.device || (self.email.is_none() && !self.mail_code && std::io::stdin().is_terminal());
        let tokens =
            if is_in_browser { self.in_browser(&client, url, base).await? } else { self.here(&client, base).await? };
        context.start(url, tokens).and_then(|()| context.make_current()).context("cannot save the login")?;
        eprintln!("Signed in to {url}.");
        Ok(())
    }

    async fn in_browser(&self, client: &Client, url: &str, base: SignIn) -> anyhow::Result<LoginTokens> {
        let started = client.start_device_code().await?;
        // A server without --public-url does not know the address at which it was reached.
        let (page, code) = (format!("{}/device", url.trim_end_matches('/')), console::printable(&started.user_code));
        eprintln!("Open {page} and enter the code {code}");
        if !self.device {
            open_browser(&format!("{page}#code={code}"));
        }
        let request = SignIn { device_code: Some(started.device_code), ..base };
        loop {
            tokio::time::sleep(POLL).await;
            match client.sign_in(&request).await {
                Err(error) if error.code() == Some(Code::AuthorizationPending) => {}
                outcome => return Ok(outcome?),
            }
        }
    }

    async fn here(&self, client: &Client, base: SignIn) -> anyhow::Result<LoginTokens> {
        let email = match &self.email {
            Some(email) => email.clone(),
            None => console::ask("Email", false).await?,
        };
        let first = if self.mail_code {
            client.send_sign_in_email(&email).await?;
            SignIn { code: ask_secret("Code from the email").await?, ..base.clone() }
        } else {
            SignIn { password: ask_secret("Password").await?, ..base.clone() }
        };
        let challenge = match client.sign_in(&SignIn { email: Some(email), ..first }).await {
            Err(Error::Challenged(challenge)) => challenge,
            outcome => return Ok(outcome?),
        };
        let question = match &challenge.methods[..] {
            [ChallengeMethod::Email] => "Code from the email",
            methods if methods.contains(&ChallengeMethod::Totp) => "Code",
            _ => "Backup code (for a passkey, sign in with --device)",
        };
        Ok(client
            .sign_in(&SignIn { challenge: Some(challenge.token), code: ask_secret(question).await?, ..base })
            .await?)
    }
}

impl Logout {
    pub async fn run(self) -> anyhow::Result<()> {
        let context = self.within.name();
        context.load()?.ok_or_else(|| Code::Unauthorized.because("You are not signed in."))?;
        match self.within.client()?.log_out().await {
            Err(error) if error.code() != Some(Code::Unauthorized) => Err(error.into()),
            _ => context.forget(),
        }
    }
}

impl Passwd {
    pub async fn run(self) -> anyhow::Result<()> {
        let current_password = Secret(console::ask("Current password", true).await?);
        let password = Secret(console::ask("New password", true).await?);
        if std::io::stdin().is_terminal() {
            ensure!(console::ask("New password again", true).await? == password.0, "the two differ");
        }
        Ok(self.remote.client()?.change_password(&ChangePassword { current_password, password }).await?)
    }
}

impl Verify {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.within.client()?;
        ensure!(client.me().await?.account.has_second_factor, "you have no second factor; set one up in the browser");
        Ok(client
            .verify(&Verification { code: ask_secret("Code").await?, trust_device: Some(self.trust), ..<_>::default() })
            .await?)
    }
}

impl Whoami {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        if self.machine.is_some() {
            let allowance = client.allowance(&PermissionQuery { machine: self.machine }).await?;
            return output::line(allowance, |it| it.permissions.join("\n"));
        }
        output::line(client.me().await?, |me| {
            let roles = Vec::from_iter(me.role.into_iter().chain(me.account.platform_role)).join(", ");
            format!("{} ({roles}) in {}", me.account.email.unwrap_or(me.account.name), me.organization.name)
        })
    }
}
