//! Accounts, across organizations.

use berth_client::Client;
use berth_protocol::api::{RecoverAccount, UpdateAccount, UserQuery};

use crate::output;

#[derive(clap::Subcommand)]
pub enum Accounts {
    /// List accounts, or those with this in their name or address
    Ls { search: Option<String> },
    /// Block an account, or give it a role across organizations
    Set {
        account: String,
        #[arg(long, value_name = "BOOL")]
        blocked: Option<bool>,
        /// Empty for none
        #[arg(long, value_name = "ROLE")]
        platform_role: Option<String>,
    },
    /// Print a link that sets an account's password
    Recover {
        account: String,
        #[arg(long)]
        remove_second_factors: bool,
    },
}

impl Accounts {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { search } => {
                let accounts = client.accounts(&UserQuery { q: search, kind: None }).await?;
                output::list(accounts, "No accounts match.", ["EMAIL", "NAME", "STATE", "PLATFORM ROLE", "ID"], |it| {
                    let state = if it.is_blocked { "blocked" } else { "active" }.into();
                    [
                        it.email.unwrap_or_default(),
                        it.name,
                        state,
                        it.platform_role.unwrap_or_default(),
                        it.id.to_string(),
                    ]
                })
            }
            Self::Set { account, blocked, platform_role } => {
                let platform_role = platform_role.map(|role| Some(role).filter(|role| !role.is_empty()));
                output::done(
                    client.update_account(&account, &UpdateAccount { platform_role, is_blocked: blocked }).await?,
                )
            }
            Self::Recover { account, remove_second_factors } => {
                let request = RecoverAccount { remove_second_factors: Some(remove_second_factors) };
                output::line(client.recover_account(&account, &request).await?, |it| it.url.0)
            }
        }
    }
}
