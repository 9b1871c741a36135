//! Organizations, and the addresses that they admit.

use berth_client::Client;
use berth_protocol::api::{AddressRule, AddressRuleQuery, CreateAddressRule, CreateOrganization, Lifetime, Named};

use super::{Listing, for_each, holds};
use crate::{console, format};

#[derive(clap::Subcommand)]
pub enum Organizations {
    /// List your organizations, or all if you may see them
    Ls(Listing),
    /// Move this login to another organization
    Use { organization: String },
    /// Make an organization
    Create {
        name: String,
        /// An email address [default: you]
        #[arg(long)]
        owner: Option<String>,
    },
    /// Make another member the owner of this one
    Transfer { user: String },
}

#[derive(clap::Subcommand)]
pub enum Allowed {
    /// List the organization's and all members' rules, or else your own
    Ls(Listing),
    /// Put an address or a range on the organization's list
    Add {
        range: String,
        /// On the list for this member instead
        #[arg(long)]
        user: Option<String>,
        /// On your own list instead
        #[arg(long)]
        personal: bool,
        /// Such as 8h [default: never]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
        #[arg(long)]
        note: Option<String>,
    },
    /// Delete rules
    Rm {
        #[arg(required = true)]
        ids: Vec<String>,
    },
}

impl Organizations {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls(listing) => {
                let me = client.me().await?;
                let all = match holds(client, "organization.list").await? {
                    true => client
                        .organizations()
                        .await?
                        .into_iter()
                        .map(|found| Named { id: found.id, name: found.name })
                        .collect(),
                    false => me.organizations,
                };
                listing.print(all, "", ["NAME", "CURRENT", "ID"], |Named { id, name }| {
                    [name, if id == me.organization.id { "*" } else { "" }.into(), id.to_string()]
                })?;
            }
            Self::Use { organization } => _ = client.enter_organization(&organization).await?,
            Self::Create { name, owner } => {
                console::print_line(client.create_organization(&CreateOrganization { name, owner }).await?.id.as_str())?
            }
            Self::Transfer { user } => _ = client.transfer_organization(&user).await?,
        }
        Ok(())
    }
}

impl Allowed {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls(listing) => {
                let rules = client
                    .address_rules(&AddressRuleQuery { all: Some(holds(client, "organization.read").await?) })
                    .await?;
                listing.print(
                    rules,
                    "No rules, so every address is admitted.",
                    ["RANGE", "FOR", "EXPIRES", "NOTE", "ID"],
                    |rule: AddressRule| {
                        let whom = rule.user_id.map_or("everyone".into(), |id| {
                            format!("{id}{}", if rule.is_personal { " (own)" } else { "" })
                        });
                        [rule.range, whom, format::until(rule.expires_at), rule.note, rule.id.to_string()]
                    },
                )
            }
            Self::Add { range, user, personal, expires_in, note } => {
                let request = CreateAddressRule {
                    range,
                    note,
                    user_id: user,
                    is_personal: Some(personal),
                    expires_in: expires_in.map(Lifetime::Text),
                };
                Ok(console::print_line(client.create_address_rule(&request).await?.id.as_str())?)
            }
            Self::Rm { ids } => for_each(&ids, async |id| client.delete_address_rule(id).await).await,
        }
    }
}
