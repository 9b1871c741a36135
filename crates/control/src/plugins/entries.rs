//! Plugins in the catalog. Its sources list them beside templates.

use std::collections::BTreeMap;

use berth_protocol::api::{Page, PageQuery, PluginEntry, PluginManifest};
use berth_protocol::{Fault, Id, IdKind, Time};

use super::manifest;
use crate::access::{Permission, authorize_here};
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::{Actor, Control, Result, new_id};

impl FromRow for PluginEntry {
    fn from_row(row: &Row) -> Result<Self> {
        let (reviews, stars): (u64, Option<u64>) = (row.get("reviews")?, row.get("stars")?);
        Ok(Self {
            id: row.get("id")?,
            source_id: row.get("source_id")?,
            manifest: row.json("manifest")?,
            rating: stars.map(|stars| stars as f64 / reviews as f64),
            reviews,
            installed_version: row
                .get::<Option<Json<PluginManifest>>>("installed")?
                .map(|installed| installed.0.version),
            created_at: row.get("created_at")?,
        })
    }
}

fn select(actor: &Actor) -> Result<Sql> {
    Ok(sql!(
        "SELECT *, path AS value, (SELECT COUNT(*) FROM reviews WHERE subject_id = entries.id) AS reviews,
           (SELECT CAST(SUM(rating) AS BIGINT) FROM reviews WHERE subject_id = entries.id) AS stars,
           (SELECT manifest FROM plugins WHERE organization_id = $1 AND name = entries.name) AS installed
         FROM plugin_entries AS entries WHERE organization_id = $1",
        authorize_here(actor, Permission::PluginManage)?.organization_id
    ))
}

impl Db<'_> {
    /// With its manifest's path.
    pub async fn find_plugin_entry(&mut self, reference: &str) -> Result<(PluginEntry, String)> {
        let select = select(self.actor)?.then(" AND ").bind(&reference.to_owned()).then(" IN (id, name)");
        let mut found: Vec<_> = self.all(select).await?;
        match (found.pop(), found.is_empty()) {
            (Some(only), true) => Ok(only),
            (Some(_), false) => Err(Fault::invalid("Several sources have a plugin of that name. Give its id.")),
            (None, _) => Err(Fault::not_found("plugin in the catalog")),
        }
    }

    /// Makes these a source's entries. Gives the files that were refused, with why; their entries stay as they were.
    pub async fn store_plugin_entries(
        &mut self,
        source_id: &Id,
        files: Vec<(String, Result<Vec<u8>>)>,
    ) -> Result<BTreeMap<String, String>> {
        let (organization_id, mut names, mut refused) =
            (&self.actor.member()?.organization_id, Vec::new(), BTreeMap::new());
        for (path, content) in files {
            match content.and_then(|content| manifest::read(&content)) {
                Err(fault) => _ = refused.insert(path, fault.message),
                Ok(PluginManifest { name, .. }) if names.contains(&name) => {
                    refused.insert(path, format!("Another file has the name {name:?} too."));
                }
                Ok(manifest) => {
                    names.push(manifest.name.clone());
                    self.run(sql!(
                        "INSERT INTO plugin_entries VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (source_id, name) DO UPDATE SET path = $5, manifest = $6",
                        new_id(IdKind::Plugin), organization_id, source_id, manifest.name.clone(), path, Json(manifest), Time::now(),
                    ))
                    .await?;
                }
            }
        }
        let gone = sql!("DELETE FROM plugin_entries WHERE source_id = $1 AND NOT name", source_id).among(names);
        let gone: Vec<Id> =
            self.all(gone.then(" AND NOT path").among(refused.keys()).then(" RETURNING id AS value")).await?;
        self.run(sql!("DELETE FROM reviews WHERE subject_id").among(gone)).await.map(|_| refused)
    }
}

impl Control {
    pub async fn list_plugin_entries(&self, actor: &Actor, page: &PageQuery) -> Result<Page<PluginEntry>> {
        self.store.read(actor).page(select(actor)?, page).await
    }
}
