//! Issuing licence keys, which needs no server, and giving one to a server.

use std::time::Duration;

use berth_control::LicenceSigner;
use berth_protocol::Time;
use berth_protocol::api::{Licence, LicenceKey, LicenceReport, Secret};

use crate::saved_login::Remote;
use crate::{console, format};

#[derive(clap::Subcommand)]
pub enum Licences {
    /// Show the server's licence, with what it counts
    Show(Remote),
    /// Check a key with the server, and change nothing
    Validate(Key),
    /// Activate a key, or renew with a later one
    Activate(Key),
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

fn print(report: LicenceReport) -> anyhow::Result<()> {
    let Some(Licence { licensee, tier, max_users, max_machines, max_nodes, expires_at, .. }) = report.licence else {
        return Ok(console::print_line("There is no licence, so nothing is capped.")?);
    };
    console::print_line(&format!("{tier}, for {licensee}. It expires {}.", format::until(expires_at)))?;
    let counts = [
        ("users", report.used.users, max_users),
        ("machines", report.used.machines, max_machines),
        ("nodes", report.used.nodes, max_nodes),
    ];
    let row = |(what, used, most): (&str, u64, Option<u64>)| {
        [what.into(), used.to_string(), most.map_or("unlimited".into(), |most| most.to_string())]
    };
    console::table(["COUNTED", "USED", "MOST"], counts.map(row).into())?;
    report.warnings.iter().for_each(|warning| eprintln!("{}", console::printable(&warning.message)));
    Ok(())
}

impl Licences {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Show(remote) => print(remote.client()?.licence().await?),
            Self::Validate(Key { key, remote }) => {
                Ok(console::print_json(&remote.client()?.validate_licence(&LicenceKey { key: Secret(key) }).await?)?)
            }
            Self::Activate(Key { key, remote }) => {
                print(remote.client()?.activate_licence(&LicenceKey { key: Secret(key) }).await?)
            }
            Self::Keygen => {
                let signer = LicenceSigner::generate()?;
                console::print_line(&format!("BERTH_LICENCE_SIGNING_KEY={}", signer.secret().0))?;
                Ok(console::print_line(&format!("BERTH_LICENCE_PUBLIC_KEY={}", signer.public_key()))?)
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
                Ok(console::print_line(&LicenceSigner::parse(&licence_signing_key)?.issue(licence)?)?)
            }
        }
    }
}
