use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, bail};
use berth_control::{Config, Control, DataDir, LicenceVerifier, LockedSettings, Places};
use berth_gateway::{Assets, Site};
use berth_outbound::stripe::Stripe;
use berth_outbound::{Mailer, Outbound};
use berth_protocol::api::Secret;
use futures_util::future::OptionFuture;
use ipnet::IpNet;
use tokio::net::TcpListener;
use url::Url;

use super::backup::RecordingsPlace;
use super::daemon::{Daemon, range};
use super::workplace::Workplace;
use crate::embedded::WEB;

#[derive(clap::Args)]
pub struct Serve {
    /// The address to serve on
    #[arg(long, default_value = "127.0.0.1:7600", value_name = "ADDR")]
    listen: String,
    /// Also take SSH, at an address such as 0.0.0.0:2222
    #[arg(long, value_name = "ADDR")]
    ssh_listen: Option<String>,
    #[command(flatten)]
    workplace: Workplace,
    /// A postgres:// address [default: SQLite, in the data folder]
    #[arg(long, value_name = "URL")]
    database_url: Option<String>,
    /// The address at which people reach the server; its path is the prefix of every route
    #[arg(long, value_name = "URL")]
    public_url: Option<Url>,
    /// A domain whose every name leads here, for previews [default: localhost, for a server on this computer]
    #[arg(long, value_name = "DOMAIN")]
    preview_domain: Option<String>,
    /// The image of a sandbox that names none [default: host, or ubuntu on Docker]
    #[arg(long, value_name = "IMAGE")]
    default_image: Option<String>,
    /// 64 hex digits that encrypt stored secrets; better given as a variable [default: a key in the data folder]
    #[arg(long, value_name = "KEY")]
    secret_key: Option<String>,
    /// A key that was used before; what it encrypted is moved to the present one. May be repeated
    #[arg(long, value_name = "KEY", value_delimiter = ',')]
    old_secret_key: Vec<String>,
    #[command(flatten)]
    recordings: RecordingsPlace,
    /// The mail server, such as smtps://user:password@host or smtp://host:587?tls=required
    #[arg(long, value_name = "URL")]
    smtp_url: Option<String>,
    /// The sender of email, such as "Berth <berth@example.com>"
    #[arg(long, value_name = "ADDRESS")]
    mail_from: Option<String>,
    /// A MaxMind country or city database, for the places of logins and for rules on countries
    #[arg(long, value_name = "FILE")]
    geoip_file: Option<PathBuf>,
    /// A YAML file of profiles, which is read again when it changes
    #[arg(long, value_name = "FILE")]
    policy_file: Option<PathBuf>,
    /// Stripe's secret key, with which plans are paid for; better given as a variable
    #[arg(long, value_name = "KEY")]
    stripe_key: Option<String>,
    /// The signing secret of Stripe's webhook
    #[arg(long, value_name = "SECRET")]
    stripe_webhook_secret: Option<String>,
    /// Where Stripe's API is
    #[arg(long, value_name = "URL", default_value = "https://api.stripe.com")]
    stripe_url: String,
    /// The public key of whoever issues licence keys for this server
    #[arg(long, value_name = "KEY")]
    licence_public_key: Option<String>,
    /// A proxy whose X-Forwarded headers are believed; may be repeated
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = range)]
    trusted_proxy: Vec<IpNet>,
    /// The address at which other servers on the same database reach this one [default: from --listen]
    #[arg(long, value_name = "URL")]
    peer_url: Option<Url>,
    /// Holds agents for other architectures, or of another version, named like berth-aarch64
    #[arg(long, value_name = "DIR")]
    agent_dir: Option<PathBuf>,
    /// With --admin-password, creates the first administrator in an empty database
    #[arg(long, value_name = "EMAIL")]
    admin_email: Option<String>,
    /// Better given as a variable, which other users cannot see
    #[arg(long, value_name = "PASSWORD")]
    admin_password: Option<String>,
    /// Fix a setting, such as audit.keep_seconds=366d; may be repeated. In a config file, a table [settings]
    #[arg(long, value_name = "KEY=VALUE", value_delimiter = '\n')]
    settings: Vec<String>,
    #[command(flatten)]
    daemon: Daemon,
    /// Serve the web app from this folder instead of the built-in one
    #[arg(long, value_name = "DIR")]
    web_dir: Option<PathBuf>,
}

impl Serve {
    pub async fn run(self) -> anyhow::Result<()> {
        let stopped = self.daemon.start("berth")?;
        let locked_settings = LockedSettings::parse(&self.settings).context("--settings")?;
        let site = Site::new(self.public_url, self.trusted_proxy)?;
        let sender = || self.mail_from.as_deref().context("--smtp-url needs --mail-from");
        let mailer = self.smtp_url.map(|url| Mailer::new(&url, sender()?)).transpose()?;
        let places = self.geoip_file.as_deref().map(Places::open).transpose()?;
        let webhook_secret =
            || self.stripe_webhook_secret.clone().map(Secret).context("--stripe-key needs --stripe-webhook-secret");
        let stripe =
            self.stripe_key.map(|key| Stripe::new(&self.stripe_url, Secret(key), &webhook_secret()?)).transpose()?;
        // A build that is made with a key takes no other.
        let issuer = option_env!("BERTH_BUILT_IN_LICENCE_PUBLIC_KEY").or(self.licence_public_key.as_deref());
        let licence_verifier = issuer.map(LicenceVerifier::parse).transpose()?;
        let data_dir = DataDir::open(&self.workplace.data_dir_named("berth")?)?;
        let archive = self.recordings.open(data_dir.path())?;
        let listener = listen("--listen", &self.listen).await?;
        let ssh_listener = OptionFuture::from(self.ssh_listen.as_ref().map(|address| listen("--ssh-listen", address)))
            .await
            .transpose()?;
        let ssh_address = ssh_listener.as_ref().map(TcpListener::local_addr).transpose()?;
        let runtime = self.workplace.open_runtime(data_dir.path(), data_dir.node_id()).await?;
        runtime.offer().notices.iter().for_each(|notice| tracing::warn!("{} {}", notice.message, notice.fix));
        let url = site.url(listener.local_addr()?);
        let config = Config {
            data_dir,
            database_url: self.database_url,
            runtime: runtime.clone(),
            outbound: Outbound::new(&self.daemon.allow_outbound)?,
            secret_key: self.secret_key.map(Secret),
            old_secret_keys: self.old_secret_key.into_iter().map(Secret).collect(),
            default_image: self.default_image,
            public_url: url.clone(),
            peer_url: self.peer_url.map_or(format!("http://{}", listener.local_addr()?), Into::into),
            preview_domain: self.preview_domain,
            ssh_port: ssh_address.map(|address| address.port()),
            agent_dir: self.agent_dir,
            mailer,
            places,
            archive,
            policy_file: self.policy_file,
            stripe,
            licence_verifier,
            locked_settings,
        };
        let (control, warming) = (Control::start(config).await?, runtime.clone());
        tokio::spawn(async move { warming.warm_up().await });
        if self.daemon.telemetry.is_some() {
            tokio::spawn(control.clone().export_metrics_forever());
        }

        let setup_token = first_administrator(&control, self.admin_email, self.admin_password).await?;
        if let Some((listener, address)) = ssh_listener.zip(ssh_address) {
            tracing::info!(
                "SSH is at {address}, with the host key {}",
                control.host_key().await?.public().fingerprint()
            );
            tokio::spawn(berth_gateway::serve_ssh(listener, control.clone()));
        }
        println!("Berth is ready at {url}");
        if let Some(Secret(token)) = setup_token {
            // Browsers keep a fragment to themselves, so the secret reaches no proxy's log.
            println!(
                "\nOpen this link to create the first administrator. It works once.\n\n  {url}setup#token={token}\n"
            );
        }
        let assets = self.web_dir.map_or(Assets::Embedded(WEB), Assets::Folder);
        tokio::select! {
            never = berth_gateway::serve(listener, control.clone(), site, assets) => match never {},
            () = stopped => {}
        }
        tracing::info!("stopping; sandboxes keep running");
        _ = control.store_uses().await;
        runtime.close().await;
        Ok(())
    }
}

async fn listen(flag: &str, address: &str) -> anyhow::Result<TcpListener> {
    match TcpListener::bind(address).await {
        Err(error) if error.kind() == ErrorKind::AddrInUse => {
            bail!("the address {address} is already in use; stop what uses the port, or choose another with {flag}")
        }
        bound => bound.with_context(|| format!("cannot listen on {address:?}; {flag} takes the form 127.0.0.1:7600")),
    }
}

/// Gives the secret of a set-up link if one is needed.
async fn first_administrator(
    control: &Control,
    email: Option<String>,
    password: Option<String>,
) -> anyhow::Result<Option<Secret>> {
    if !control.needs_setup().await? {
        return Ok(None);
    }
    match (email, password) {
        (None, None) => Ok(Some(control.issue_setup_token().await?)),
        (Some(email), Some(password)) => {
            control
                .create_first_admin(&email, &Secret(password))
                .await
                .context("cannot create the first administrator")?;
            Ok(None)
        }
        _ => bail!("set both BERTH_ADMIN_EMAIL and BERTH_ADMIN_PASSWORD, or neither"),
    }
}
