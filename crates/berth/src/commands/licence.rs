//! Issuing licence keys, which needs no server, and giving one to a server.

use std::time::Duration;

use berth_control::LicenceSigner;
use berth_protocol::Time;
use berth_protocol::api::{Licence, LicenceKey, LicenceReport, Secret};
use serde_json::json;

use crate::remote::Remote;
use crate::{console, format, output};

#[derive(clap::Subcommand)]
pub enum Licences {
    /// Show the server's licence, with what it counts
    Show(Remote),
    /// Check a key with the server, and change nothing
    Validate(Key),
    /// Activate a key, or renew with a later one
    Activate(Key),
    /// Take the licence off the server
    Rm(Remote),
    /// Print a new signing key and its public key
    Keygen,
    /// Print a new licence key
    Issue(Issue),
}

#[derive(clap::Args)]
pub struct Key {
    key: String,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Issue {
    /// From keygen; better given as a variable
    #[arg(long, value_name = "KEY")]
    licence_signing_key: String,
    #[arg(long)]
    licensee: String,
    #[arg(long)]
    tier: String,
    /// Only these features, with commas between them [default: all]
    #[arg(long, value_delimiter = ',', num_args = 0..)]
    features: Option<Vec<String>>,
    #[arg(long)]
    max_users: Option<u64>,
    /// Running sandboxes and hosts
    #[arg(long)]
    max_machines: Option<u64>,
    #[arg(long)]
    max_nodes: Option<u64>,
    /// Such as 365d
    #[arg(long, value_name = "DURATION", value_parser = format::seconds, default_value = "never")]
    expires_in: u64,
}

fn summary(licence: &Licence) -> String {
    format!("{}, for {}. It expires {}.", licence.tier, licence.licensee, format::until(licence.expires_at))
}

fn print(report: LicenceReport) -> anyhow::Result<()> {
    let Some(licence @ Licence { max_users, max_machines, max_nodes, .. }) = report.licence else {
        return Ok(console::print_line("There is no licence, so nothing is capped.")?);
    };
    console::print_line(&summary(&licence))?;
    let counts = [
        ("users", report.used.users, max_users),
        ("machines", report.used.machines, max_machines),
        ("nodes", report.used.nodes, max_nodes),
    ];
    let row = |(what, used, most): (&str, u64, Option<u64>)| {
        [what.into(), used.to_string(), most.map_or("unlimited".into(), |most| most.to_string())]
    };
    output::table(["COUNTED", "USED", "MOST"], counts.map(row).into())?;
    report.warnings.iter().for_each(|warning| output::note(&warning.message));
    Ok(())
}

impl Licences {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Show(remote) => output::show(remote.client()?.licence().await?, print),
            Self::Rm(remote) => Ok(remote.client()?.remove_licence().await?),
            Self::Validate(Key { key, remote }) => {
                output::line(remote.client()?.validate_licence(&LicenceKey { key: Secret(key) }).await?, |it| {
                    summary(&it)
                })
            }
            Self::Activate(Key { key, remote }) => {
                output::show(remote.client()?.activate_licence(&LicenceKey { key: Secret(key) }).await?, print)
            }
            Self::Keygen => {
                let signer = LicenceSigner::generate()?;
                let (secret, public) = (signer.secret().0, signer.public_key());
                output::line(json!({ "signing_key": secret, "public_key": public }), |_| {
                    format!("BERTH_LICENCE_SIGNING_KEY={secret}\nBERTH_LICENCE_PUBLIC_KEY={public}")
                })
            }
            Self::Issue(Issue {
                licence_signing_key,
                licensee,
                tier,
                features,
                max_users,
                max_machines,
                max_nodes,
                expires_in,
            }) => {
                let issued_at = Time::now();
                let expires_at = (expires_in > 0).then(|| issued_at + Duration::from_secs(expires_in));
                let licence =
                    Licence { licensee, tier, features, max_users, max_machines, max_nodes, issued_at, expires_at };
                let key = LicenceSigner::parse(&licence_signing_key)?.issue(licence)?;
                output::line(json!({ "key": key }), |_| &key)
            }
        }
    }
}
