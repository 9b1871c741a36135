//! Saved logins, by name.

use std::time::Duration;

use berth_client::Code;
use serde::Serialize;

use crate::output;
use crate::remote::InContext;
use crate::saved_login::ContextName;

/// A server that is gone must not hold up the removal of its context.
const LOGOUT_PATIENCE: Duration = Duration::from_secs(5);

#[derive(clap::Subcommand)]
pub enum Contexts {
    /// List contexts
    Ls,
    /// Choose the context that commands use
    Use {
        #[arg(value_name = "CONTEXT")]
        name: ContextName,
    },
    /// Give a context another name
    Rename {
        #[arg(value_name = "CONTEXT")]
        name: ContextName,
        new_name: ContextName,
    },
    /// End a context's login, and forget it even if its server cannot be reached
    Rm {
        #[arg(value_name = "CONTEXT")]
        name: ContextName,
    },
}

#[derive(Serialize)]
struct Entry {
    name: ContextName,
    /// Null if the file is damaged.
    url: Option<String>,
    is_current: bool,
}

impl Contexts {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Ls => {
                let entry = |name: ContextName| Entry {
                    url: name.load().ok().flatten().map(|saved| saved.url),
                    is_current: name == ContextName::current(),
                    name,
                };
                let (entries, hint) =
                    (ContextName::all().into_iter().map(entry), "No contexts. `berth login` makes one.");
                output::list(entries.collect(), hint, ["NAME", "CURRENT", "URL"], |Entry { name, url, is_current }| {
                    [name.to_string(), if is_current { "*" } else { "" }.into(), url.unwrap_or("(damaged)".into())]
                })
            }
            Self::Use { name } => name.must_exist().and_then(|()| name.make_current()),
            Self::Rename { name, new_name } => name.rename(&new_name),
            Self::Rm { name } => {
                name.must_exist()?;
                if let Ok(client) = (InContext { context: Some(name.clone()) }).client()
                    && let Err(error) = client.with_timeout(LOGOUT_PATIENCE).log_out().await
                    && error.code() != Some(Code::Unauthorized)
                {
                    output::note(&format!("berth: the login was not ended on the server. {error}"));
                }
                name.forget()
            }
        }
    }
}
