//! The catalog: templates that are synced from sources, installed as applications, and reviewed.

mod fetch;
mod install;
mod reviews;

use std::collections::BTreeMap;

use berth_protocol::api::{CatalogKind, CatalogSource, CreateCatalogSource, Page, Recipe, TemplateKind, VersionStatus};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
pub use reviews::Reviewed;
use serde_json::json;

use crate::access::{Object, Ownership, Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::plugins::is_manifest;
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::templates::{TemplateRecord, file, select};
use crate::text::{checked_name, checked_note};
use crate::throttle::HOUR;
use crate::{Actor, Control, Result, new_id, to_the_end};

const MAX_SOURCES: usize = 20;
const MAX_URL_BYTES: usize = 2000;

/// A file's path and text, and the recipe in it.
type Entry = (String, String, Recipe);

impl FromRow for CatalogSource {
    fn from_row(row: &Row) -> Result<Self> {
        let CreateCatalogSource { name, kind, url, branch, folder } = row.json("place")?;
        let (id, entries, synced_at, fault) =
            (row.get("id")?, row.get("entries")?, row.get("synced_at")?, row.get("fault")?);
        Ok(Self {
            id,
            name,
            kind,
            url,
            branch,
            folder,
            entries,
            synced_at,
            fault,
            refused: row.json("refused")?,
            created_at: row.get("created_at")?,
        })
    }
}

fn select_sources() -> Sql {
    sql!(
        "SELECT *, organization_id AS value, (SELECT COUNT(*) FROM templates WHERE source_id = catalog_sources.id)
           + (SELECT COUNT(*) FROM plugin_entries WHERE source_id = catalog_sources.id) AS entries FROM catalog_sources WHERE 1 = 1"
    )
}

fn read_entry(path: &str, content: Result<Vec<u8>>) -> Result<Entry> {
    let text = file::text_of(&content?)?;
    let (recipe, _) = file::read(&text, None)?;
    if recipe.snapshot.is_some() {
        return Err(file::locate(&text, Fault::invalid("`snapshot` means nothing on another server. Name an image.")));
    }
    Ok((path.into(), text, recipe))
}

impl Db<'_> {
    async fn sources(&mut self) -> Result<Vec<CatalogSource>> {
        let member = authorize_here(self.actor, Permission::TemplateManage)?;
        self.all(select_sources().and("organization_id = ", Some(&member.organization_id)).then(" ORDER BY created_at"))
            .await
    }

    pub async fn source(&mut self, id: &Id) -> Result<CatalogSource> {
        self.optional(select_sources().and("id = ", Some(id))).await?.ok_or_else(|| Fault::not_found("source"))
    }

    async fn find_source(&mut self, reference: &str) -> Result<CatalogSource> {
        let found =
            self.sources().await?.into_iter().find(|source| [source.id.as_str(), &source.name].contains(&reference));
        found.ok_or_else(|| Fault::not_found("source"))
    }

    async fn entries_of(&mut self, source_id: &Id) -> Result<Vec<TemplateRecord>> {
        self.all(select().and("source_id = ", Some(source_id))).await
    }

    /// The source has the last word, also on a version that it has published before.
    async fn store_entry(&mut self, source_id: &Id, mut recipe: Recipe) -> Result<()> {
        let named =
            |name: &String| select().and("source_id = ", Some(source_id)).and("name = ", Some(name.trim().to_owned()));
        if let Some(parent) = recipe.parent.clone() {
            let built_in = select().and("kind = ", Some(TemplateKind::BuiltIn)).and("name = ", Some(&parent));
            let sibling: Option<TemplateRecord> =
                self.optional(named(&parent)).await?.filter(|_| parent != recipe.name);
            let unknown = || Fault::invalid("`parent` must be a built-in template, or another entry of this source.");
            recipe.parent = Some(sibling.or(self.optional(built_in).await?).ok_or_else(unknown)?.id().to_string());
        }
        recipe.version.get_or_insert("1.0.0".into());
        let known: Option<TemplateRecord> = self.optional(named(&recipe.name)).await?;
        if let Some(known) = known.as_ref().filter(|known| known.template.is_enabled)
            && json!(self.version(known.id(), &known.template.default_version).await?.recipe) == json!(recipe)
        {
            return Ok(());
        }
        let (kind, organization_id) = (
            if known.is_some() { "template.updated" } else { "template.created" },
            &self.actor.member()?.organization_id,
        );
        let mut record =
            known.unwrap_or_else(|| TemplateRecord::new(TemplateKind::Catalog, organization_id, None, &recipe.name));
        (record.template.source_id, record.template.is_enabled) = (Some(source_id.clone()), true);
        let version = self.put_version(&mut record, recipe, VersionStatus::Stable, None).await?;
        self.emit_template(kind, &record, &format!("{version} is synced"));
        Ok(())
    }

    /// Each after its parent. Gives the files that were refused, with why.
    async fn store_entries(&mut self, source_id: &Id, mut entries: Vec<Entry>) -> Result<BTreeMap<String, String>> {
        let mut refused = BTreeMap::new();
        while !entries.is_empty() {
            let waits = |recipe: &Recipe| {
                entries
                    .iter()
                    .any(|(_, _, other)| other.name != recipe.name && recipe.parent.as_ref() == Some(&other.name))
            };
            let (path, text, recipe) =
                entries.remove(entries.iter().position(|(_, _, recipe)| !waits(recipe)).unwrap_or(0));
            match self.store_entry(source_id, recipe).await {
                Err(fault) if fault.code.is_transient() => return Err(fault),
                Err(fault) => _ = refused.insert(path, file::locate(&text, fault).message),
                Ok(()) => {}
            }
        }
        Ok(refused)
    }

    /// One that an application or a schedule needs stays, switched off.
    async fn drop_entries(&mut self, mut gone: Vec<TemplateRecord>) -> Result<()> {
        // An heir that goes too no longer needs its parent.
        let mut count = usize::MAX;
        while gone.len() < std::mem::replace(&mut count, gone.len()) {
            for record in std::mem::take(&mut gone) {
                if self.is_template_needed(&record).await? {
                    gone.push(record)
                } else {
                    self.remove_template(&record).await?
                }
            }
        }
        for mut record in gone.into_iter().filter(|record| record.template.is_enabled) {
            record.template.is_enabled = false;
            self.save_template(&record).await?;
            self.emit_template("template.updated", &record, "its source no longer has it");
        }
        Ok(())
    }
}

impl Control {
    pub async fn list_catalog_sources(&self, actor: &Actor) -> Result<Page<CatalogSource>> {
        self.store.read(actor).sources().await.map(Page::whole)
    }

    pub async fn create_catalog_source(&self, actor: &Actor, request: CreateCatalogSource) -> Result<CatalogSource> {
        let (member, mut db) =
            (authorize_here(actor, Permission::TemplateManage)?, self.store.write_access(actor).await?);
        Fault::check_range("url's bytes", request.url.len(), 1, MAX_URL_BYTES)?;
        let (name, url, sources) =
            (checked_name(&request.name)?, self.outbound.check(&request.url)?, db.sources().await?);
        let given = |field, text: &Option<String>| {
            checked_note(field, text).map(|text| Some(text).filter(|text| !text.is_empty()))
        };
        let (branch, folder) = (given("branch", &request.branch)?, given("folder", &request.folder)?);
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Fault::invalid("`url` must hold no user or password."));
        }
        if request.kind == CatalogKind::Index && (branch.is_some() || folder.is_some()) {
            return Err(Fault::invalid("`branch` and `folder` are for Git."));
        }
        if sources.iter().any(|source| source.name == name) {
            return Err(Code::NameTaken.because(format!("A source named {name:?} exists.")));
        }
        if sources.len() >= MAX_SOURCES {
            return Err(Code::LimitReached.because(format!("An organization has at most {MAX_SOURCES} sources.")));
        }
        let (id, place) =
            (new_id(IdKind::Source), CreateCatalogSource { name, url: url.into(), branch, folder, ..request });
        db.emit("catalog_source.created", Ownership::shared(&member.organization_id), &id, &place);
        db.run(sql!(
            "INSERT INTO catalog_sources (id, organization_id, place, created_at) VALUES ($1, $2, $3, $4)",
            id,
            member.organization_id,
            Json(place),
            Time::now()
        ))
        .await?;
        db.enqueue(Kind::SyncCatalog, Subject::apart(&id, &member.organization_id), Time::now() + HOUR).await?;
        db.commit().await?;
        self.sync_catalog_source(actor, id.as_str()).await
    }

    pub async fn sync_catalog_source(&self, actor: &Actor, reference: &str) -> Result<CatalogSource> {
        let (id, control) = (self.store.read(actor).find_source(reference).await?.id, self.clone());
        to_the_end(async move { control.sync_catalog(&id).await }).await?;
        self.store.read(actor).find_source(reference).await
    }

    pub async fn delete_catalog_source(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let source = db.find_source(reference).await?;
        let entries = db.entries_of(&source.id).await?;
        db.drop_entries(entries).await?;
        db.store_plugin_entries(&source.id, Vec::new()).await?;
        db.run(sql!("DELETE FROM catalog_sources WHERE id = $1", source.id)).await?;
        db.emit(
            "catalog_source.deleted",
            Ownership::shared(&actor.member()?.organization_id),
            &source.id,
            &json!({ "name": source.name }),
        );
        db.commit().await
    }

    /// A file that cannot be read may be the one of any entry, so entries go only in a sync that reads them all.
    pub(crate) async fn sync_catalog(&self, id: &Id) -> Result<()> {
        let this = || select_sources().and("id = ", Some(id));
        let Some((source, organization_id)) =
            self.store.read(&Actor::BERTH).optional::<(CatalogSource, Id)>(this()).await?
        else {
            return Ok(());
        };
        let (files, keeper) = (self.fetch_entries(&source).await, self.keeper(&organization_id).await?);
        let (fault, mut entries, mut refused) =
            (files.as_ref().err().map(ToString::to_string), Vec::<Entry>::new(), BTreeMap::new());
        let (manifests, recipes): (Vec<_>, Vec<_>) =
            files.unwrap_or_default().into_iter().partition(|(path, _)| is_manifest(path));
        for (path, content) in recipes {
            match read_entry(&path, content) {
                Ok((_, _, recipe)) if entries.iter().any(|(_, _, other)| other.name == recipe.name) => {
                    refused.insert(path, format!("Another file has the name {:?} too.", recipe.name));
                }
                Ok(entry) => entries.push(entry),
                Err(fault) => _ = refused.insert(path, fault.message),
            }
        }
        let mut db = self.store.write_access(&keeper).await?;
        if !db.exists(this()).await? {
            return Ok(());
        }
        let mut gone = db.entries_of(id).await?;
        gone.retain(|record| {
            fault.is_none()
                && refused.is_empty()
                && !entries.iter().any(|(_, _, recipe)| recipe.name.trim() == record.template.name)
        });
        refused.extend(db.store_entries(id, entries).await?);
        db.drop_entries(gone).await?;
        if fault.is_none() {
            refused.extend(db.store_plugin_entries(id, manifests).await?);
        }
        db.emit(
            "catalog_source.synced",
            Ownership::shared(&organization_id),
            id,
            &json!({ "name": source.name, "fault": fault, "refused": refused.len() }),
        );
        db.run(sql!(
            "UPDATE catalog_sources SET synced_at = $2, fault = $3, refused = $4 WHERE id = $1",
            id,
            Time::now(),
            fault,
            Json(refused)
        ))
        .await?;
        db.enqueue(Kind::SyncCatalog, Subject::apart(id, &organization_id), Time::now() + HOUR).await?;
        db.commit().await
    }
}
