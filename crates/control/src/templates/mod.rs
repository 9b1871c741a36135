//! Templates: one versioned recipe, whether it is built in, a member's, an entry of the catalog or an application.

mod built_in;
mod cache;
mod devcontainer;
pub(crate) mod file;
mod launch;
mod listing;
mod packages;
mod pools;
pub(crate) mod recipe;
mod record;
mod scaling;
mod setup;
mod sharing;
mod trials;
mod versions;

use berth_protocol::Code;
use berth_protocol::api::{
    CreateSnapshot, ImportTemplateQuery, ImportedTemplate, Level, Machine, NameTemplate, Recipe, Template,
    TemplateKind, VersionStatus,
};
pub(crate) use launch::{Launch, check_category_size};
pub(crate) use listing::Count;
pub(crate) use record::{TemplateRecord, select, select_in};
pub(crate) use setup::failure;
pub(crate) use trials::TEST_LABEL;

use crate::access::{Object, Permission, authorize_here};
use crate::images::ImageRecord;
use crate::machines::names;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

impl Db<'_> {
    /// Saves it, and gives it as the actor now sees it.
    pub async fn commit_template(
        mut self,
        kind: &'static str,
        record: TemplateRecord,
        change: &str,
    ) -> Result<Template> {
        self.save_template(&record).await?;
        self.refresh_template(record.id()).await?;
        self.emit_template(kind, &record, change);
        let mut template = Template { level: record.template.level, ..self.template(record.id()).await?.template };
        template.statistics = self.statistics(Some(&template.id)).await?.remove(&template.id).unwrap_or_default().0;
        self.commit().await.map(|()| template)
    }

    /// Whether another template inherits from it, or a schedule starts it.
    pub async fn is_template_needed(&mut self, record: &TemplateRecord) -> Result<bool> {
        self.exists(sql!("SELECT 1 FROM template_versions WHERE parent_id = $1 UNION ALL SELECT 1 FROM schedules WHERE template_id = $1", record.id())).await
    }

    /// Only its owner's own templates count, so that nobody's clone keeps them from deleting their files.
    pub async fn keep_for_templates(&mut self, snapshot: &ImageRecord) -> Result<()> {
        let select = sql!(
            "SELECT name AS value FROM templates JOIN template_versions ON template_id = id WHERE owner_id = $1 AND recipe LIKE $2 LIMIT 1",
            snapshot.ownership().owner_id,
            format!("%\"snapshot\":\"{}\"%", snapshot.id()),
        );
        let refusal =
            |name| Code::InUse.because(format!("The template {name} starts from this snapshot. Delete that first."));
        self.optional::<String>(select).await?.map_or(Ok(()), |name| Err(refusal(name)))
    }

    pub async fn remove_template(&mut self, record: &TemplateRecord) -> Result<()> {
        self.empty_pools_of(record.id(), None).await?;
        self.run(sql!("DELETE FROM grants WHERE object_id = $1", record.id())).await?;
        self.run(sql!("DELETE FROM reviews WHERE subject_id = $1", record.id())).await?;
        self.run(sql!("DELETE FROM templates WHERE id = $1", record.id())).await?;
        self.emit_template("template.deleted", record, "it is deleted");
        Ok(())
    }
}

fn own_template(actor: &Actor, name: &str) -> Result<TemplateRecord> {
    let member = authorize_here(actor, Permission::TemplateCreate)?;
    Ok(TemplateRecord::new(
        TemplateKind::Custom,
        &member.organization_id,
        Some(&member.user_id),
        &names::checked(name)?,
    ))
}

impl Control {
    pub async fn create_template(&self, actor: &Actor, recipe: Recipe) -> Result<Template> {
        let (mut record, mut db) = (own_template(actor, &recipe.name)?, self.store.write_access(actor).await?);
        db.put_version(&mut record, recipe, VersionStatus::Stable, None).await?;
        db.commit_template("template.created", record, "it is made").await
    }

    pub async fn import_template(
        &self,
        actor: &Actor,
        query: ImportTemplateQuery,
        file: &[u8],
    ) -> Result<ImportedTemplate> {
        let (member, text) = (authorize_here(actor, Permission::TemplateCreate)?, file::text_of(file)?);
        let (recipe, ignored) = file::read(&text, query.name)?;
        if query.dry_run == Some(true) {
            let (blank, mut db) = (own_template(actor, &recipe.name)?, self.store.read(actor));
            db.check_references(&blank, &mut recipe.clone(), &[]).await.map_err(|fault| file::locate(&text, fault))?;
            return Ok(ImportedTemplate { template: None, recipe, ignored });
        }
        let stored = async {
            let mut db = self.store.write_access(actor).await?;
            // An administrator's file must not land in a member's template of the same name.
            let is_meant = |record: &TemplateRecord| {
                record.template.owner_id.as_ref() == Some(&member.user_id)
                    || member.rights.levels.contains_key(record.id())
            };
            let Some(mut record) =
                db.find_template(&recipe.name, Permission::TemplateCreate, Level::Manage).await.ok().filter(is_meant)
            else {
                drop(db);
                return self.create_template(actor, recipe.clone()).await;
            };
            db.put_draft(&mut record, None, recipe.clone()).await?;
            db.commit().await?;
            self.get_template(actor, record.id().as_str()).await
        };
        let template = stored.await.map_err(|fault| file::locate(&text, fault))?;
        Ok(ImportedTemplate { template: Some(template), recipe, ignored })
    }

    pub async fn clone_template(
        &self,
        actor: &Actor,
        reference: &str,
        NameTemplate { name }: NameTemplate,
    ) -> Result<Template> {
        let mut db = self.store.write_access(actor).await?;
        let original = db.find_template(reference, Permission::TemplateRead, Level::Use).await?;
        let (mut record, version) = (own_template(actor, &name)?, db.visible_version(&original, "default").await?);
        let notes = Some(format!("Cloned from {} {}.", original.template.name, version.version));
        let recipe = Recipe { name, version: None, title: None, notes, ..version.recipe.clone() };
        db.put_version(&mut record, recipe, VersionStatus::Stable, Some(&version.recipe)).await?;
        db.commit_template("template.created", record, "it is cloned").await
    }

    /// It has a snapshot of the sandbox's files, and none of its variables, which often hold secrets.
    pub async fn create_template_from_machine(
        &self,
        actor: &Actor,
        machine: &str,
        NameTemplate { name }: NameTemplate,
    ) -> Result<Template> {
        let Machine { id, cpu, memory, disk, options, .. } = self.get_machine(actor, machine).await?;
        own_template(actor, &name)?;
        let snapshot_id = self.create_snapshot(actor, id.as_str(), CreateSnapshot::default()).await?.id;
        let recipe = Recipe {
            name,
            snapshot: Some(snapshot_id.to_string()),
            cpu: Some(cpu),
            memory: Some(memory),
            disk: Some(disk),
            network: Some(options.network),
            desktop: options.desktop,
            ports: options.template.map(|template| template.ports).unwrap_or_default(),
            ..Recipe::default()
        };
        let created = self.create_template(actor, recipe).await;
        if created.is_err() {
            _ = self.delete_snapshot(actor, snapshot_id.as_str()).await;
        }
        created
    }

    pub async fn delete_template(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_template(reference, Permission::TemplateCreate, Level::Manage).await?;
        if db.is_template_needed(&record).await? {
            return Err(Code::InUse.because(
                "Other templates inherit from this one, or a schedule starts it. Delete those first, or switch it off.",
            ));
        }
        db.remove_template(&record).await?;
        db.commit().await
    }
}
