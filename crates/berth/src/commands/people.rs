//! Members and roles.

use berth_client::Client;
use berth_protocol::api::{
    CreateInvitation, CreateRole, CreateServiceAccount, CreateUser, Invitation, PermissionInfo, Role, Secret,
    UpdateRole, UpdateUser, User,
};

use super::for_each;
use crate::{console, format, output};

#[derive(clap::Args)]
pub struct Newcomer {
    /// An email address, or a service account's name
    who: String,
    /// [default: member]
    #[arg(long)]
    role: Option<String>,
}

#[derive(clap::Subcommand)]
pub enum Users {
    /// List members
    Ls,
    /// Invite someone, and print the link
    Invite(Newcomer),
    /// List the invitations that are open
    Invitations,
    /// Revoke invitations
    Uninvite {
        #[arg(required = true)]
        ids: Vec<String>,
    },
    /// Add a member. Their password is asked for, or read from standard input
    Add(Newcomer),
    /// Add a service account
    AddService(Newcomer),
    /// Change a member
    Set {
        user: String,
        #[arg(long)]
        role: Option<String>,
        /// All that they hold beside their role's; may be repeated, or empty
        #[arg(long, value_delimiter = ',', num_args = 0..)]
        permission: Option<Vec<String>>,
        #[arg(long, value_name = "BOOL")]
        disabled: Option<bool>,
    },
    /// Remove members
    Rm {
        #[arg(required = true)]
        users: Vec<String>,
    },
}

#[derive(clap::Subcommand)]
pub enum Roles {
    /// List roles
    Ls,
    /// List all permissions
    Permissions,
    /// Make a role
    Create {
        role: String,
        permissions: Vec<String>,
        /// It holds across organizations
        #[arg(long)]
        platform: bool,
    },
    /// Replace a role's permissions
    Set {
        role: String,
        #[arg(required = true)]
        permissions: Vec<String>,
    },
    /// Return a built-in role to its template
    Reset { role: String },
    /// Delete roles
    Rm {
        #[arg(required = true)]
        roles: Vec<String>,
    },
}

impl Users {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let user = match self {
            Self::Ls => {
                let header = ["EMAIL", "NAME", "ROLE", "STATE", "SECOND FACTOR", "AGE", "ID"];
                return output::list(
                    client.users().await?,
                    "No members.",
                    header,
                    |User { account, role, is_disabled, .. }| {
                        let state = if is_disabled || account.is_blocked { "disabled" } else { "active" };
                        let (email, factor) = (
                            account.email.unwrap_or("(service)".into()),
                            if account.has_second_factor { "yes" } else { "no" },
                        );
                        [
                            email,
                            account.name,
                            role,
                            state.into(),
                            factor.into(),
                            format::age(account.created_at),
                            account.id.to_string(),
                        ]
                    },
                );
            }
            Self::Invite(Newcomer { who, role }) => {
                let invitation = client.invite(&CreateInvitation { email: who, role, expires_in: None }).await?;
                invitation
                    .mail_fault
                    .iter()
                    .for_each(|fault| output::note(&format!("{fault} Pass the link on yourself.")));
                return output::line(invitation, |it| it.url.0);
            }
            Self::Invitations => {
                let row = |it: Invitation| [it.email, it.role, format::until(Some(it.expires_at)), it.id.to_string()];
                return output::list(
                    client.invitations().await?,
                    "No invitations.",
                    ["EMAIL", "ROLE", "EXPIRES", "ID"],
                    row,
                );
            }
            Self::Uninvite { ids } => return for_each(&ids, async |id| client.revoke_invitation(id).await).await,
            Self::Add(Newcomer { who, role }) => {
                client
                    .create_user(&CreateUser {
                        email: who,
                        password: Secret(console::ask("Password", true).await?),
                        name: None,
                        role,
                    })
                    .await?
            }
            Self::AddService(Newcomer { who, role }) => {
                client.create_service_account(&CreateServiceAccount { name: who, role }).await?
            }
            Self::Set { user, role, permission, disabled } => {
                client
                    .update_user(&user, &UpdateUser { role, extra_permissions: permission, is_disabled: disabled })
                    .await?
            }
            Self::Rm { users } => return for_each(&users, async |user| client.delete_user(user).await).await,
        };
        output::line(user, |it| it.account.id)
    }
}

impl Roles {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let set = async |role: &str, permissions| {
            client.update_role(role, &UpdateRole { permissions: Some(permissions), ..<_>::default() }).await
        };
        match self {
            Self::Ls => output::list(
                client.roles().await?,
                "No roles.",
                ["NAME", "OF", "PERMISSIONS", "DESCRIPTION"],
                |role: Role| {
                    [
                        role.name,
                        if role.is_platform { "platform" } else { "organization" }.into(),
                        role.permissions.len().to_string(),
                        role.description,
                    ]
                },
            )?,
            Self::Permissions => {
                let all = client.permissions().await?.into_iter().flat_map(|area| area.permissions).collect();
                output::list(all, "", ["NAME", "SCOPE", "DESCRIPTION"], |info: PermissionInfo| {
                    [info.name, info.scope, info.description]
                })?;
            }
            Self::Create { role, permissions, platform } => {
                let request = CreateRole { name: role, description: None, permissions, is_platform: Some(platform) };
                output::done(client.create_role(&request).await?)?;
            }
            Self::Set { role, permissions } => output::done(set(&role, Some(permissions)).await?)?,
            Self::Reset { role } => output::done(set(&role, None).await?)?,
            Self::Rm { roles } => for_each(&roles, async |role| client.delete_role(role).await).await?,
        }
        Ok(())
    }
}
