//! Plugins: WebAssembly filters. Each call reads one JSON object and writes one, and Berth carries out what it says.

mod calls;
mod entries;
mod hooks;
mod manifest;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use berth_protocol::api::{InstallPlugin, Page, Plugin, PluginManifest, PluginPermission, UpdatePlugin};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
pub(crate) use calls::Runners;
pub(crate) use manifest::is_manifest;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::access::{Ownership, Permission, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::settings::PLUGINS;
use crate::store::{Db, Json, from_row, sql};
use crate::{Actor, Control, Result, new_id};

/// Of one organization.
const MAX_PLUGINS: usize = 20;
const MAX_MODULE_BYTES: usize = 2 << 20;

from_row!(Plugin: id, is_enabled, is_required, fault, log, created_at; json manifest, settings, store);

fn may(plugin: &Plugin, permission: PluginPermission) -> bool {
    plugin.manifest.permissions.contains(&permission)
}

/// Nobody lets a plugin see or do what they may not.
fn must_hold_its_rights(actor: &Actor, manifest: &PluginManifest) -> Result<()> {
    let needed = manifest.permissions.iter().filter_map(|permission| match permission {
        PluginPermission::Veto | PluginPermission::Amend => Some(Permission::MachineManageAny),
        PluginPermission::Notify => Some(Permission::AnnouncementSend),
        PluginPermission::Routes | PluginPermission::Store => None,
    });
    actor.member()?.must_hold(needed.chain((!manifest.events.is_empty()).then_some(Permission::AuditRead)).collect())
}

impl Db<'_> {
    /// Oldest first, which is the order in which they are asked.
    async fn plugins(&mut self, organization_id: &Id) -> Result<Vec<Plugin>> {
        self.all(sql!("SELECT * FROM plugins WHERE organization_id = $1 ORDER BY created_at, id", organization_id))
            .await
    }

    async fn find_plugin(&mut self, reference: &str, permission: Permission) -> Result<Plugin> {
        let organization_id = &authorize_here(self.actor, permission)?.organization_id;
        let select = sql!(
            "SELECT * FROM plugins WHERE organization_id = $1 AND $2 IN (id, name)",
            organization_id,
            reference.to_owned()
        );
        self.optional(select).await?.ok_or_else(|| Fault::not_found("plugin"))
    }

    async fn must_run_plugins(&mut self) -> Result<()> {
        let is_on = self.settings().await?.get(&PLUGINS);
        is_on.then_some(()).ok_or_else(|| Code::Unsupported.because("Plugins are turned off on this server."))
    }

    /// Its settings and store may hold secrets.
    fn emit_plugin(&mut self, kind: &'static str, organization_id: &Id, plugin: &Plugin) {
        let Plugin {
            manifest: PluginManifest { name, version, sha256, permissions, .. },
            is_enabled,
            is_required,
            fault,
            ..
        } = plugin;
        let data = json!({
            "name": name, "version": version, "sha256": sha256, "permissions": permissions, "is_enabled": is_enabled,
            "is_required": is_required, "fault": fault,
        });
        self.emit(kind, Ownership::shared(organization_id), &plugin.id, &data);
    }
}

impl Control {
    pub async fn list_plugins(&self, actor: &Actor) -> Result<Page<Plugin>> {
        self.store
            .read(actor)
            .plugins(&authorize_here(actor, Permission::PluginManage)?.organization_id)
            .await
            .map(Page::whole)
    }

    pub async fn get_plugin(&self, actor: &Actor, reference: &str) -> Result<Plugin> {
        self.store.read(actor).find_plugin(reference, Permission::PluginManage).await
    }

    async fn obtain_plugin(&self, actor: &Actor, request: &InstallPlugin) -> Result<(PluginManifest, Vec<u8>)> {
        let (manifest, module) = match (&request.entry, &request.manifest, &request.module) {
            (Some(entry), None, None) => {
                let mut db = self.store.read(actor);
                let (entry, path) = db.find_plugin_entry(entry).await?;
                let source = db.source(&entry.source_id).await?;
                let module = self.fetch_named(&source, &path, &entry.manifest.module, MAX_MODULE_BYTES).await?;
                (entry.manifest, module)
            }
            (None, Some(text), Some(module)) => {
                let module = BASE64_STANDARD.decode(String::from_iter(module.split_whitespace()));
                (manifest::read(text.as_bytes())?, module.map_err(|_| Fault::invalid("`module` must be Base64."))?)
            }
            _ => return Err(Fault::invalid("Give `entry`, or `manifest` with `module`.")),
        };
        Fault::check_range("the module's bytes", module.len(), 1, MAX_MODULE_BYTES)?;
        let hash = hex::encode(Sha256::digest(&module));
        if let Some(wanted) =
            request.sha256.iter().chain([&manifest.sha256]).find(|wanted| !wanted.trim().eq_ignore_ascii_case(&hash))
        {
            return Err(Fault::invalid(format!("The module's hash is {hash}, not {wanted:.64}.")));
        }
        self.plugins.compile(module.clone()).await.map(|_| (manifest, module))
    }

    pub async fn install_plugin(&self, actor: &Actor, request: InstallPlugin) -> Result<Plugin> {
        let organization_id = &authorize_here(actor, Permission::PluginManage)?.organization_id;
        self.store.read(actor).must_run_plugins().await?;
        let (manifest, module) = self.obtain_plugin(actor, &request).await?;
        must_hold_its_rights(actor, &manifest)?;
        let mut db = self.store.write_access(actor).await?;
        let installed = db.plugins(organization_id).await?;
        let earlier = installed.iter().find(|plugin| plugin.manifest.name == manifest.name);
        if earlier.is_none() && installed.len() >= MAX_PLUGINS {
            return Err(Code::LimitReached.because(format!("An organization has at most {MAX_PLUGINS} plugins.")));
        }
        let mut settings = earlier.map(|plugin| plugin.settings.clone()).unwrap_or_default();
        settings.retain(|name, _| manifest.settings.iter().any(|setting| setting.name == *name));
        settings.extend(request.settings.unwrap_or_default());
        manifest::complete(&manifest, &settings)?;
        let plugin: Plugin = db.one(sql!(
            "INSERT INTO plugins (id, organization_id, name, manifest, settings, is_enabled, created_at) VALUES ($1, $2, $3, $4, $5, 1, $6)
             ON CONFLICT (organization_id, name) DO UPDATE SET manifest = $4, settings = $5, failures = 0, fault = NULL RETURNING *",
            new_id(IdKind::Plugin), organization_id, manifest.name.clone(), Json(manifest), Json(settings), Time::now(),
        ))
        .await?;
        let module = BASE64_STANDARD.encode(module);
        db.run(sql!(
            "INSERT INTO plugin_modules VALUES ($1, $2) ON CONFLICT (plugin_id) DO UPDATE SET base64 = $2",
            plugin.id,
            module
        ))
        .await?;
        db.emit_plugin("plugin.installed", organization_id, &plugin);
        db.commit().await.map(|()| plugin)
    }

    pub async fn update_plugin(&self, actor: &Actor, reference: &str, change: UpdatePlugin) -> Result<Plugin> {
        let (mut db, organization_id) = (self.store.write_access(actor).await?, &actor.member()?.organization_id);
        let plugin = db.find_plugin(reference, Permission::PluginManage).await?;
        must_hold_its_rights(actor, &plugin.manifest)?;
        let settings = change.settings.unwrap_or(plugin.settings);
        manifest::complete(&plugin.manifest, &settings)?;
        let plugin: Plugin = db.one(sql!(
            "UPDATE plugins SET settings = $2, is_enabled = $3, is_required = $4, failures = 0 WHERE id = $1 RETURNING *",
            plugin.id, Json(settings), change.is_enabled.unwrap_or(plugin.is_enabled), change.is_required.unwrap_or(plugin.is_required),
        ))
        .await?;
        db.enqueue_by(Kind::RunPlugin, Subject::apart(&plugin.id, organization_id), Time::now()).await?;
        db.emit_plugin("plugin.updated", organization_id, &plugin);
        db.commit().await.map(|()| plugin)
    }

    pub async fn remove_plugin(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let plugin = db.find_plugin(reference, Permission::PluginManage).await?;
        must_hold_its_rights(actor, &plugin.manifest)?;
        db.run(sql!("DELETE FROM plugins WHERE id = $1", plugin.id)).await?;
        db.emit_plugin("plugin.removed", &actor.member()?.organization_id, &plugin);
        db.commit().await.map(|()| self.plugins.forget(&plugin.id))
    }
}
