//! The templates that come with Berth. Each start brings them in line with this version's.

use berth_protocol::api::{TemplateKind, VersionStatus};
use serde_json::json;

use super::{TemplateRecord, file, select};
use crate::access::Object;
use crate::{Actor, Control, Result};

/// Each after its parent.
const FILES: [&str; 10] = [
    include_str!("built_in/barebone.toml"),
    include_str!("built_in/standard.toml"),
    include_str!("built_in/python.toml"),
    include_str!("built_in/node.toml"),
    include_str!("built_in/go.toml"),
    include_str!("built_in/rust.toml"),
    include_str!("built_in/neovim.toml"),
    include_str!("built_in/devops.toml"),
    include_str!("built_in/agent.toml"),
    include_str!("built_in/desktop.toml"),
];

impl Control {
    pub(crate) async fn store_built_in_templates(&self) -> Result<()> {
        let mut db = self.store.write_access(&Actor::BERTH).await?;
        let mut known: Vec<TemplateRecord> =
            db.all(select().and("organization_id = ", Some(&self.platform_id))).await?;
        for text in FILES {
            let (mut recipe, _) = file::read(text, None)?;
            let named = |name: &String| known.iter().find(|record| record.template.name == *name).cloned();
            recipe.parent = recipe.parent.as_ref().and_then(named).map(|parent| parent.id().to_string());
            let mut record = named(&recipe.name)
                .unwrap_or_else(|| TemplateRecord::new(TemplateKind::BuiltIn, &self.platform_id, None, &recipe.name));
            let stored = db.version(record.id(), &record.template.default_version).await.ok();
            if stored.is_none_or(|stored| json!(stored.recipe) != json!(recipe)) {
                db.put_version(&mut record, recipe.clone(), VersionStatus::Stable, Some(&recipe)).await?;
                known.push(record);
            }
        }
        db.commit().await
    }
}
