//! Groups, and who may use a machine.

use berth_client::Client;
use berth_protocol::api::{Grant, Group, GroupFields, Level};

use super::for_each;
use crate::format::{name_of, named};
use crate::output;

#[derive(clap::Args)]
pub struct Fields {
    group: String,
    /// The group that it is inside; empty for none
    #[arg(long)]
    parent: Option<String>,
    /// What its members hold beside their own; empty for none
    #[arg(long)]
    role: Option<String>,
}

#[derive(clap::Args)]
pub struct Colleagues {
    /// A name or id
    #[arg(value_name = "OF")]
    object: String,
    /// Email addresses, names or ids
    #[arg(required = true)]
    who: Vec<String>,
}

#[derive(clap::Args)]
pub struct Granting {
    #[command(flatten)]
    colleagues: Colleagues,
    /// view, use or manage
    #[arg(long, default_value = "use", value_parser = named::<Level>)]
    level: Level,
}

#[derive(clap::Subcommand)]
pub enum Groups {
    /// List groups, or the members of one
    Ls { group: Option<String> },
    /// Make a group
    Create(Fields),
    /// Move a group, or change its role
    Set(Fields),
    /// Put users in a group
    Add(Granting),
    /// Take users out of a group
    Remove(Colleagues),
    /// Delete groups
    Rm {
        #[arg(required = true)]
        groups: Vec<String>,
    },
}

#[derive(clap::Subcommand)]
pub enum Access {
    /// List those with whom a machine is shared
    Ls { machine: String },
    /// Share a machine with users or groups
    Add(Granting),
    /// Stop sharing a machine with users or groups
    Remove(Colleagues),
}

pub fn print_grants(grants: Vec<Grant>) -> anyhow::Result<()> {
    output::list(grants, "Nobody yet.", ["WHO", "LEVEL", "ID"], |Grant { to, level }| {
        [to.email.unwrap_or(to.name), name_of(level), to.id.to_string()]
    })
}

impl Fields {
    fn request(&self) -> GroupFields {
        let or_none = |text: &Option<String>| text.clone().map(|text| Some(text).filter(|text| !text.is_empty()));
        GroupFields { name: None, parent: or_none(&self.parent), role: or_none(&self.role) }
    }
}

impl Groups {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { group: Some(group) } => print_grants(client.group_members(&group).await?),
            Self::Ls { .. } => {
                let groups = client.groups().await?;
                output::list(
                    groups.clone(),
                    "No groups yet. `berth group create` makes one.",
                    ["NAME", "PARENT", "ROLE", "MEMBERS", "ID"],
                    |group: Group| {
                        let parent = groups
                            .iter()
                            .find(|other| Some(&other.id) == group.parent_id.as_ref())
                            .map(|parent| parent.name.clone());
                        [
                            group.name,
                            parent.unwrap_or_default(),
                            group.role.unwrap_or_default(),
                            group.member_count.to_string(),
                            group.id.to_string(),
                        ]
                    },
                )
            }
            Self::Create(fields) => output::done(
                client.create_group(&GroupFields { name: Some(fields.group.clone()), ..fields.request() }).await?,
            ),
            Self::Set(fields) => output::done(client.update_group(&fields.group, &fields.request()).await?),
            Self::Add(Granting { colleagues: Colleagues { object, who }, level }) => {
                for_each(&who, async |user| client.set_group_member(&object, user, level).await).await
            }
            Self::Remove(Colleagues { object, who }) => {
                for_each(&who, async |user| client.delete_group_member(&object, user).await).await
            }
            Self::Rm { groups } => for_each(&groups, async |group| client.delete_group(group).await).await,
        }
    }
}

impl Access {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { machine } => print_grants(client.grants(&machine).await?),
            Self::Add(Granting { colleagues: Colleagues { object, who }, level }) => {
                for_each(&who, async |who| client.set_grant(&object, who, level).await).await
            }
            Self::Remove(Colleagues { object, who }) => {
                for_each(&who, async |who| client.delete_grant(&object, who).await).await
            }
        }
    }
}
