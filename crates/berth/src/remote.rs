//! Which server a command uses, and as whom.

use std::process::Command;

use berth_client::{Client, DEFAULT_URL};

use crate::saved_login::{ContextName, is_same_server};

#[derive(Clone, Default, clap::Args)]
pub struct InContext {
    /// The saved login to use [default: the one of `berth context use`]
    #[arg(long, global = true, value_name = "CONTEXT", display_order = 900)]
    pub context: Option<ContextName>,
}

impl InContext {
    pub fn name(&self) -> ContextName {
        self.context.clone().unwrap_or_else(ContextName::current)
    }

    /// With the saved login, whatever the variables say.
    pub fn client(&self) -> anyhow::Result<Client> {
        Remote { within: self.clone(), ..Remote::default() }.client()
    }
}

#[derive(Default, clap::Args)]
pub struct Remote {
    /// The server's address [default: the context's]
    #[arg(long, global = true, display_order = 900)]
    pub url: Option<String>,
    /// A token to use instead of the saved login
    #[arg(long, global = true, display_order = 900)]
    pub token: Option<String>,
    #[command(flatten)]
    pub within: InContext,
}

impl Remote {
    pub fn client(&self) -> anyhow::Result<Client> {
        if let (Some(url), Some(token)) = (&self.url, &self.token) {
            return Ok(Client::new(url)?.with_token(token));
        }
        let context = self.context_for(self.url.as_deref());
        let url = match (&self.url, context.load()?) {
            (Some(url), _) => url.clone(),
            (None, Some(saved)) => saved.url,
            // What was meant for one server must not go to another.
            (None, None) if context != ContextName::default() => return Err(context.missing().into()),
            (None, None) => DEFAULT_URL.into(),
        };
        let client = Client::new(&url)?;
        if let Some(token) = &self.token {
            return Ok(client.with_token(token));
        }
        let anonymous = client.clone();
        Ok(client.with_token_source(move || context.clone().access_token(anonymous.clone(), url.clone())))
    }

    /// Unless one is named, an address finds the context that is signed in there.
    fn context_for(&self, url: Option<&str>) -> ContextName {
        let others = std::iter::once_with(ContextName::all).flatten().filter(|_| self.within.context.is_none());
        let mut candidates = [self.within.name()].into_iter().chain(others);
        url.and_then(|url| candidates.find(|context| context.is_for(url))).unwrap_or_else(|| self.within.name())
    }

    /// For what also works without signing in. A server that a link names gets no credential that is another's.
    pub fn client_or_stranger(&self, named_url: Option<&str>) -> anyhow::Result<Client> {
        let own = self.client();
        let url = match named_url {
            Some(url) => url.to_owned(),
            None => self.client()?.url().to_owned(),
        };
        match own {
            Ok(own) if self.token.is_some() && is_same_server(own.url(), &url) => Ok(own),
            _ if self.context_for(Some(&url)).is_for(&url) => {
                Self { url: Some(url), token: None, within: self.within.clone() }.client()
            }
            _ => Ok(Client::new(&url)?),
        }
    }

    /// Holds the choice, so that a `berth context use` elsewhere does not move a program that runs for long.
    pub fn pinned(mut self) -> Self {
        self.within.context = Some(self.context_for(self.url.as_deref()));
        self
    }

    /// Makes another `berth` choose the same.
    pub fn pass_to(&self, command: &mut Command) {
        let context = self.within.context.as_ref().map(ToString::to_string);
        for (name, value) in [("BERTH_URL", &self.url), ("BERTH_TOKEN", &self.token), ("BERTH_CONTEXT", &context)] {
            command.env(name, value.as_deref().unwrap_or_default());
        }
    }
}
