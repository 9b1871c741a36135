//! For whoever runs the server.

use std::path::PathBuf;

use berth_client::DEFAULT_URL;
use berth_control::{Recovery, recover_on_server};

use super::workplace::data_dir;
use crate::output;
use crate::remote::Remote;

#[derive(clap::Subcommand)]
pub enum Admin {
    /// On the server's computer: unblock an account, and print a link that sets its password
    Recover {
        email: String,
        #[arg(long)]
        remove_second_factors: bool,
        /// Delete the address rules that bind the user, and their organizations' rules on countries and devices
        #[arg(long)]
        lift_rules: bool,
        /// As for `berth serve`
        #[arg(long, value_name = "DIR")]
        data_dir: Option<PathBuf>,
        /// As for `berth serve`
        #[arg(long, value_name = "URL")]
        database_url: Option<String>,
        /// As for `berth serve`
        #[arg(long, value_name = "URL")]
        public_url: Option<url::Url>,
    },
    /// Encrypt all stored secrets with a new key
    RotateKey(Remote),
}

impl Admin {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Recover { email, remove_second_factors, lift_rules, data_dir: folder, database_url, public_url } => {
                let recovery = Recovery { remove_second_factors, lift_rules };
                let token =
                    recover_on_server(database_url.as_deref(), &data_dir(folder, "berth")?, &email, recovery).await?;
                let url = public_url.as_ref().map_or(DEFAULT_URL, url::Url::as_str).trim_end_matches('/');
                eprintln!("Open this link to choose a new password. It works once, for a day.");
                let url = format!("{url}/reset#token={}", token.0);
                output::line(serde_json::json!({ "url": url }), |_| &url)
            }
            Self::RotateKey(remote) => {
                let rotated = remote.client()?.rotate_key().await?;
                eprintln!("{} stored values have the new key. Back up secret.key again.", rotated.count);
                output::done(rotated)
            }
        }
    }
}
