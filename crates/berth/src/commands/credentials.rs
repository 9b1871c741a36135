//! Tokens and logins.

use berth_client::Client;
use berth_protocol::api::{CreateToken, Lifetime, Login, LoginQuery, Reason, RevokeLogins, Token, TokenQuery};

use super::for_each;
use crate::{format, output};

/// Without either, your own are meant.
#[derive(clap::Args)]
pub struct Whose {
    /// Those of this member
    #[arg(long)]
    user: Option<String>,
    /// Those of the whole organization
    #[arg(long)]
    everyone: bool,
}

impl From<Whose> for TokenQuery {
    fn from(whose: Whose) -> Self {
        Self { user_id: whose.user, all: Some(whose.everyone) }
    }
}

#[derive(clap::Subcommand)]
pub enum Tokens {
    /// List tokens
    Ls {
        #[command(flatten)]
        whose: Whose,
    },
    /// Make a token, and print it for the only time
    Create {
        name: String,
        /// Such as machines:read or machine.create; may be repeated [default: all of the owner's rights]
        #[arg(long, value_delimiter = ',')]
        scope: Vec<String>,
        /// Such as 30d [default: never]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
        #[arg(long, value_name = "COUNT")]
        requests_per_minute: Option<u64>,
        /// A service account to own it
        #[arg(long)]
        user: Option<String>,
    },
    /// Give a token a new secret, and print that
    Rotate { id: String },
    /// Revoke tokens
    Rm {
        #[arg(required = true)]
        ids: Vec<String>,
    },
}

#[derive(clap::Subcommand)]
pub enum Logins {
    /// List logins, with those that have lately ended
    Ls {
        #[command(flatten)]
        whose: Whose,
    },
    /// End logins
    Rm {
        #[arg(required = true)]
        ids: Vec<String>,
        #[arg(long)]
        reason: Option<String>,
    },
    /// End all logins but this one, and print how many
    Clear {
        #[command(flatten)]
        whose: Whose,
        #[arg(long)]
        reason: Option<String>,
    },
}

impl Tokens {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { whose } => {
                let tokens = client.tokens(&whose.into()).await?;
                let header = ["NAME", "OWNER", "PREFIX", "SCOPES", "EXPIRES", "USED", "USES", "ID"];
                output::list(tokens, "No tokens yet. `berth token create` makes one.", header, |token: Token| {
                    let scopes = format::or_all(&token.scopes);
                    let (end, used) =
                        (format::until(token.expires_at), token.last_used_at.map_or("never".into(), format::age));
                    [
                        token.name,
                        token.user_name,
                        token.prefix,
                        scopes,
                        end,
                        used,
                        token.use_count.to_string(),
                        token.id.to_string(),
                    ]
                })
            }
            Self::Create { name, scope, expires_in, requests_per_minute, user } => {
                let request = CreateToken {
                    name,
                    scopes: Some(scope),
                    expires_in: expires_in.map(Lifetime::Text),
                    requests_per_minute,
                    user_id: user,
                };
                output::line(client.create_token(&request).await?, |it| it.token.0)
            }
            Self::Rotate { id } => output::line(client.rotate_token(&id).await?, |it| it.token.0),
            Self::Rm { ids } => for_each(&ids, async |id| client.revoke_token(id).await).await,
        }
    }
}

impl Logins {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { whose } => {
                let logins = client
                    .logins(&LoginQuery { user_id: whose.user, all: Some(whose.everyone), ..<_>::default() })
                    .await?;
                let header = ["USER", "STATE", "CLIENT", "ADDRESS", "AGE", "SEEN", "ID"];
                output::list(logins, "No logins.", header, |login: Login| {
                    let state =
                        login.end_reason.map_or(if login.is_current { "current" } else { "open" }.into(), |reason| {
                            format!("ended: {reason}")
                        });
                    let software = Vec::from_iter(
                        [login.client.browser, login.client.os].iter().flatten().map(ToString::to_string),
                    )
                    .join(", ");
                    let address = login
                        .client
                        .place
                        .iter()
                        .fold(login.client.address, |address, place| format!("{address} {}", place.country));
                    [
                        login.user_name,
                        state,
                        software,
                        address,
                        format::age(login.created_at),
                        format::age(login.last_seen_at),
                        login.id.to_string(),
                    ]
                })
            }
            Self::Rm { ids, reason } => {
                for_each(&ids, async |id| client.revoke_login(id, &Reason { reason: reason.clone() }).await).await
            }
            Self::Clear { whose, reason } => {
                let ended = client
                    .revoke_logins(&RevokeLogins { user_id: whose.user, all: Some(whose.everyone), reason })
                    .await?;
                output::line(ended, |it| it.count)
            }
        }
    }
}
