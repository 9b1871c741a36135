//! Organizations, and the addresses that they admit.

use berth_client::Client;
use berth_protocol::api::{
    AddressRule, AddressRuleQuery, CreateAddressRule, CreateOrganization, Lifetime, Named, Organization,
    UpdateOrganization,
};

use super::{for_each, holds, set};
use crate::{format, output};

#[derive(clap::Subcommand)]
pub enum Organizations {
    /// List your organizations, or all if you may see them
    Ls,
    /// Move this login to another organization
    Use { organization: String },
    /// Make an organization
    Create {
        name: String,
        /// An email address [default: you]
        #[arg(long)]
        owner: Option<String>,
    },
    /// Show this organization and what it asks of those who come in
    Show,
    /// Change this organization's name, or what it asks
    Set(Changes),
    /// Make another member the owner of this one
    Transfer { user: String },
}

#[derive(clap::Args)]
pub struct Changes {
    #[arg(long)]
    name: Option<String>,
    #[arg(long, value_name = "BOOL")]
    require_second_factor: Option<bool>,
    /// A new device, a new country or repeated failures ask for a second factor
    #[arg(long, value_name = "BOOL")]
    challenge_risky_logins: Option<bool>,
    /// Shares work only for members
    #[arg(long, value_name = "BOOL")]
    require_account: Option<bool>,
    /// Two-letter codes; with none, all
    #[arg(long, value_name = "CODE", value_delimiter = ',', num_args = 0..)]
    allowed_countries: Option<Vec<String>>,
    #[arg(long, value_name = "CODE", value_delimiter = ',', num_args = 0..)]
    denied_countries: Option<Vec<String>>,
}

impl Changes {
    async fn apply(self, client: &Client) -> berth_client::Result<Organization> {
        let mut policy = client.organization().await?.policy;
        set(&mut policy.require_second_factor, self.require_second_factor);
        set(&mut policy.challenge_risky_logins, self.challenge_risky_logins);
        set(&mut policy.require_account, self.require_account);
        set(&mut policy.allowed_countries, self.allowed_countries);
        set(&mut policy.denied_countries, self.denied_countries);
        client.update_organization(&UpdateOrganization { name: self.name, policy: Some(policy) }).await
    }
}

fn print(organization: Organization) -> anyhow::Result<()> {
    let facts = format::fields(&organization.policy).chain([["members".into(), organization.member_count.to_string()]]);
    output::table([&organization.name, organization.id.as_str()], facts.collect())
}

#[derive(clap::Subcommand)]
pub enum Allowed {
    /// List the organization's and all members' rules, or else your own
    Ls,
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
            Self::Ls => {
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
                output::list(all, "", ["NAME", "CURRENT", "ID"], |Named { id, name }| {
                    [name, if id == me.organization.id { "*" } else { "" }.into(), id.to_string()]
                })?;
            }
            Self::Show => output::show(client.organization().await?, print)?,
            Self::Set(changes) => output::done(changes.apply(client).await?)?,
            Self::Use { organization } => output::done(client.enter_organization(&organization).await?)?,
            Self::Create { name, owner } => {
                output::line(client.create_organization(&CreateOrganization { name, owner }).await?, |it| it.id)?
            }
            Self::Transfer { user } => output::done(client.transfer_organization(&user).await?)?,
        }
        Ok(())
    }
}

impl Allowed {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let rules = client
                    .address_rules(&AddressRuleQuery { all: Some(holds(client, "organization.read").await?) })
                    .await?;
                output::list(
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
                output::line(client.create_address_rule(&request).await?, |it| it.id)
            }
            Self::Rm { ids } => for_each(&ids, async |id| client.delete_address_rule(id).await).await,
        }
    }
}
