//! `berth search`

use berth_protocol::Fault;
use berth_protocol::api::{FindQuery, PreferencesPatch, SavedSearch};
use serde_json::json;

use crate::format::name_of;
use crate::output;
use crate::remote::Remote;

#[derive(clap::Args)]
pub struct Search {
    /// Words that must all occur, and the filters kind:, owner:, state: and label:NAME=VALUE
    #[arg(required_unless_present = "saved")]
    words: Vec<String>,
    /// Up to 100 [default: 20]
    #[arg(long, value_name = "COUNT")]
    limit: Option<u32>,
    /// Start with the words of this saved search
    #[arg(long, value_name = "NAME")]
    saved: Option<String>,
    /// Keep the search in your preferences
    #[arg(long, value_name = "NAME")]
    save: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

impl Search {
    pub async fn run(mut self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        if let Some(name) = self.saved {
            let saved = client.preferences().await?.saved_searches.into_iter().find(|it| it.name == name);
            self.words.insert(0, saved.ok_or_else(|| Fault::not_found("saved search"))?.q);
        }
        let query = FindQuery { q: self.words.join(" "), limit: self.limit };
        let findings = client.search(&query).await?;
        if let Some(name) = self.save {
            let mut all = client.preferences().await?.saved_searches;
            all.retain(|it| it.name != name);
            all.push(SavedSearch { name, q: query.q });
            client.update_preferences(&PreferencesPatch(json!({ "saved_searches": all }))).await?;
        }
        output::list(findings.items, "Nothing matches.", ["KIND", "NAME", "ID", "DETAIL"], |it| {
            [name_of(it.kind), it.name, it.id.to_string(), it.detail]
        })?;
        if findings.has_more {
            output::note("There are more. Add words, or raise --limit.");
        }
        Ok(())
    }
}
