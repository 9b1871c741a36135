//! Templates and versions from files.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;
use berth_client::Client;
use berth_protocol::api::{ImportTemplateQuery, ImportedTemplate, VersionStatus};

use super::Versioned;
use crate::output;

/// The server takes no more, and says so.
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(clap::Args)]
pub struct Add {
    file: PathBuf,
    /// In place of the file's own
    #[arg(long)]
    name: Option<String>,
    /// Read the file, and store nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(clap::Args)]
pub struct AddVersion {
    #[arg(value_name = "TEMPLATE[@DRAFT]")]
    template: Versioned,
    file: PathBuf,
}

async fn import(client: &Client, path: &Path, query: ImportTemplateQuery) -> anyhow::Result<ImportedTemplate> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    let imported = client.import_template(&query, bytes).await.with_context(|| path.display().to_string())?;
    if !imported.ignored.is_empty() {
        output::note(&format!("Ignored: {}", imported.ignored.join(", ")));
    }
    Ok(imported)
}

impl Add {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let query = ImportTemplateQuery { name: self.name, dry_run: Some(self.dry_run) };
        let imported = import(client, &self.file, query).await?;
        if let Some(template) = &imported.template {
            // A file that names no version gets the highest.
            let (versions, named) = (client.template_versions(template.id.as_str()).await?, &imported.recipe.version);
            let added = versions.into_iter().find(|it| named.iter().all(|named| *named == it.version));
            if let Some(draft) = added.filter(|it| it.status == VersionStatus::Draft) {
                let (name, version) = (&template.name, draft.version);
                output::note(&format!("It is a draft. `berth template publish {name} {version}` makes it stable."));
            }
        }
        output::line(imported, |it| it.recipe.name)
    }
}

impl AddVersion {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let template = client.template(&self.template.name).await?;
        let query = ImportTemplateQuery { name: Some(template.name), dry_run: Some(true) };
        let recipe = import(client, &self.file, query).await?.recipe;
        let draft = match &self.template.version {
            Some(version) => client.replace_draft(template.id.as_str(), version, &recipe).await,
            None => client.create_draft(template.id.as_str(), &recipe).await,
        };
        output::line(draft?, |it| it.version)
    }
}
