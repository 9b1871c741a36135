//! Who may see which event, and how much of it.

use berth_protocol::api::{Event, Outcome};

use super::{EventRecord, resource_of};
use crate::Control;
use crate::access::{KEEPER, Member, Permission};

#[derive(Clone, Copy)]
pub(super) enum Sight {
    Whole,
    /// Without the address, client and credential of whoever caused it.
    WithoutOrigin,
}

impl EventRecord {
    pub(super) fn in_sight(&self, sight: Sight) -> Event {
        match sight {
            Sight::Whole => self.event.clone(),
            Sight::WithoutOrigin => self.without_origin(),
        }
    }

    pub fn without_origin(&self) -> Event {
        Event { address: None, client: None, credential_id: None, ..self.event.clone() }
    }
}

impl Control {
    /// An event as this member may see it, if they may.
    pub(crate) fn shown_to(&self, member: &Member, record: &EventRecord) -> Option<Event> {
        self.sight(member, record).map(|sight| record.in_sight(sight))
    }

    pub(super) fn sight(&self, member: &Member, record: &EventRecord) -> Option<Sight> {
        let EventRecord { event, ownership, .. } = record;
        // The log has these for auditors, but a live list must not show what nobody can open.
        if ownership.owner_id.as_ref() == Some(&KEEPER) {
            return None;
        }
        let is_here = ownership.organization_id == member.organization_id;
        let is_platforms = ownership.organization_id == self.platform_id;
        let is_audited = member.has(if is_here { Permission::AuditRead } else { Permission::AuditReadAll })
            && (is_here || is_platforms);
        if is_audited && resource_of(&event.kind) != "notification" {
            return Some(Sight::Whole);
        }
        let sees = |permission| member.has(permission) && member.can_see(ownership);
        let is_seen = match resource_of(&event.kind) {
            "share" if is_here && event.data["to"]["id"].as_str().is_some_and(|id| member.is_in(id)) => true,
            _ if ownership.machine_id.is_some() => sees(Permission::MachineRead),
            _ if event.result == Outcome::Refused && ownership.owner_id.is_none() => false,
            "node" => member.has(Permission::NodeRead) && (is_here || is_platforms),
            "recording" | "recording_approval" | "recording_policy" if is_here => {
                let overseeing = if event.kind.starts_with("recording.") {
                    Permission::RecordingReadAny
                } else {
                    Permission::RecordingManage
                };
                member.has(if ownership.owner_id.as_ref() == Some(&member.user_id) {
                    Permission::RecordingRead
                } else {
                    overseeing
                })
            }
            "snippet" if is_here && ownership.owner_id.is_none() => member.has(Permission::SnippetUse),
            "template" if is_here => {
                let is_open = event.data["is_public"] == true
                    || event.data["group_id"].as_str().is_some_and(|id| member.is_in(id));
                let is_theirs =
                    ownership.owner_id.as_ref() == Some(&member.user_id) || member.is_in(event.object_id.as_str());
                member.has(if is_open || is_theirs { Permission::TemplateRead } else { Permission::TemplateManage })
            }
            "catalog_source" | "warm_pool" if is_here => member.has(Permission::TemplateManage),
            "schedule" if is_here && member.has(Permission::ScheduleManage) => true,
            "batch" if is_here && ownership.owner_id.as_ref() == Some(&member.user_id) => {
                member.has(Permission::MachineRead)
            }
            "image" => sees(Permission::ImageRead),
            "snapshot" => sees(Permission::SnapshotRead),
            "volume" => sees(Permission::VolumeRead),
            "grant" | "group" | "role" if is_here => member.has(Permission::DirectoryRead),
            "host_access" if is_here => {
                member.has(Permission::HostGrant) || event.data["to"]["id"].as_str().is_some_and(|id| member.is_in(id))
            }
            "quota" | "limits" | "limit_policy" if is_here && member.has(Permission::QuotaRead) => true,
            "quota" | "limits" if is_here && ownership.owner_id.is_none() => {
                event.object_id == member.organization_id || member.is_in(event.object_id.as_str())
            }
            "profile" if event.kind == "profile.file_refused" => member.has(Permission::SettingRead),
            "profile" => (is_here || is_platforms) && member.has(Permission::MachineRead),
            "subscription" | "checkout" => {
                member.has(Permission::PlanRead) || (is_here && member.has(Permission::BillingRead))
            }
            "alert" | "alert_rule" => member.has(Permission::AlertRead),
            "announcement" => (is_here || is_platforms) && member.has(Permission::AccountRead),
            "plugin" | "plugin_entry" if is_here => member.has(Permission::PluginManage),
            "settings" => member.has(Permission::SettingRead),
            "webhook" if is_here => {
                let is_own = ownership.owner_id.as_ref() == Some(&member.user_id);
                member.has(if is_own { Permission::WebhookCreate } else { Permission::WebhookManage })
            }
            "plan" => member.has(Permission::PlanRead),
            "licence" => member.has(Permission::LicenceRead),
            "organization" if is_here => member.has(Permission::OrganizationRead),
            _ => {
                let is_own = ownership.owner_id.as_ref() == Some(&member.user_id);
                is_own && (is_here || is_platforms) && member.has(Permission::AccountRead)
            }
        };
        // Where others sit is for auditors. Who tries one's own account is everyone's business.
        let is_anothers = event.actor_id.as_ref().is_some_and(|actor_id| *actor_id != member.user_id);
        is_seen.then_some(if is_anothers { Sight::WithoutOrigin } else { Sight::Whole })
    }
}
