//! Roles: an organization's, and the platform's. A built-in one follows its template until it is edited.

use berth_protocol::api::{CreateRole, Page, Role, UpdateRole};
use berth_protocol::{Code, Fault, Id, IdKind};

use crate::access::Permission::{self, *};
use crate::access::{Ownership, Permissions, authorize_here};
use crate::store::{Db, Json, from_row, sql};
use crate::text::{checked_name, checked_note};
use crate::{Actor, Control, Result, new_id};

pub(crate) const OWNER: &str = "owner";
pub(super) const ADMIN: &str = "admin";
const MEMBER: &str = "member";
pub(crate) const SUPER_ADMIN: &str = "super_admin";
const MAX_ROLES: usize = 200;

const WORK: [Permission; 23] = [
    HostJoin,
    MachineCreate,
    MachineUpdate,
    MachineShare,
    MachineDelete,
    TerminalUse,
    FileWrite,
    PortPublish,
    SshForwardAgent,
    RecordingCreate,
    ImageRead,
    SnapshotCreate,
    SnapshotDelete,
    VolumeDelete,
    SecretUpdate,
    DirectoryRead,
    TokenCreate,
    SnippetShare,
    EmbedManage,
    TemplateCreate,
    ScheduleCreate,
    WebhookCreate,
    PluginUse,
];

/// A name, a description, and permissions.
type Template = (&'static str, &'static str, fn() -> Permissions);

const OF_ORGANIZATIONS: [Template; 7] = [
    (OWNER, "Has every permission, cannot be removed, and can hand the organization on", || {
        Permissions::of_tier(false)
    }),
    (ADMIN, "Manages people, rules and everyone's machines", || Permissions::of_tier(false)),
    (MEMBER, "Makes, uses and shares machines", || WORK.into_iter().collect()),
    ("developer", "A member who also manages images and sees who is what", || {
        WORK.into_iter().chain([ImageManage, MemberRead, NodeRead]).collect()
    }),
    ("viewer", "Watches what is shared with them, and changes nothing", || {
        [
            TerminalWatch,
            RecordingRead,
            TemplateRead,
            SshConnect,
            ImageRead,
            SnapshotRead,
            VolumeRead,
            DirectoryRead,
            TokenCreate,
        ]
        .into_iter()
        .collect()
    }),
    ("billing_admin", "Pays for the plan, sees who uses what, and enters no machine", || {
        [BillingManage, QuotaRead, MachineReadAny, SnapshotRead, VolumeRead, MemberRead, OrganizationRead, TokenCreate]
            .into_iter()
            .collect()
    }),
    ("guest", "Uses the machines that are shared with them, and sees nothing else", || {
        [TerminalUse, FileWrite, PortForward, SshConnect, MachineOperate].into_iter().collect()
    }),
];
const OF_PLATFORM: [Template; 2] = [
    (SUPER_ADMIN, "Runs the server, and may do anything in any organization", || Permissions::of_tier(true)),
    ("support", "Reads everything but terminals, and changes nothing", || {
        Permissions::of_tier(true) & Permissions::reading()
    }),
];

fn templates_of(organization_id: &Id) -> &'static [Template] {
    if organization_id.is(IdKind::Platform) { &OF_PLATFORM } else { &OF_ORGANIZATIONS }
}

pub(crate) struct RoleRecord {
    pub id: Id,
    pub organization_id: Id,
    pub name: String,
    description: String,
    permissions: Option<Json<Vec<String>>>,
}

from_row!(RoleRecord: id, organization_id, name, description, permissions);

impl RoleRecord {
    fn place(&self) -> Option<usize> {
        templates_of(&self.organization_id).iter().position(|(name, ..)| *name == self.name)
    }

    fn is_platform(&self) -> bool {
        self.organization_id.is(IdKind::Platform)
    }

    pub fn permissions(&self) -> Permissions {
        match (&self.permissions, self.place()) {
            (None, Some(place)) => templates_of(&self.organization_id)[place].2(),
            (names, _) => names.as_ref().map(|names| Permissions::stored(&names.0)).unwrap_or_default(),
        }
    }

    fn describe(&self) -> Role {
        Role {
            id: self.id.clone(),
            name: self.name.clone(),
            description: self.description.clone(),
            permissions: self.permissions().names(),
            is_platform: self.is_platform(),
            is_built_in: self.place().is_some(),
            is_edited: self.place().is_some() && self.permissions.is_some(),
            is_fixed: self.place() == Some(0),
        }
    }
}

fn to_manage(is_platform: bool) -> Permission {
    if is_platform { PlatformRoleManage } else { RoleManage }
}

impl Db<'_> {
    /// Also those that a new release has brought.
    pub async fn add_built_in_roles(&mut self) -> Result<()> {
        let ids = self.all(sql!("SELECT id AS value FROM platform UNION ALL SELECT id FROM organizations")).await?;
        for id in &ids {
            self.add_roles_of(id).await?;
        }
        Ok(())
    }

    pub(super) async fn add_roles_of(&mut self, organization_id: &Id) -> Result<()> {
        for (name, description, _) in templates_of(organization_id) {
            let insert = sql!(
                "INSERT INTO roles (id, organization_id, name, description) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
                new_id(IdKind::Role),
                organization_id,
                name.to_string(),
                description.to_string(),
            );
            self.run(insert).await?;
        }
        Ok(())
    }

    async fn roles_of(&mut self, organization_id: &Id) -> Result<Vec<RoleRecord>> {
        let mut roles: Vec<RoleRecord> =
            self.all(sql!("SELECT * FROM roles WHERE organization_id = $1 ORDER BY name", organization_id)).await?;
        roles.sort_by_key(|role| role.place().unwrap_or(usize::MAX));
        Ok(roles)
    }

    /// By id or name.
    pub async fn role(&mut self, organization_id: &Id, reference: &str) -> Result<RoleRecord> {
        let select = sql!(
            "SELECT * FROM roles WHERE organization_id = $1 AND $2 IN (id, name) ORDER BY id = $2 DESC",
            organization_id,
            reference.trim().to_owned()
        );
        self.optional(select).await?.ok_or_else(|| Fault::not_found("role"))
    }

    /// A role that the actor may give to someone in their organization; `member` if none is named.
    pub async fn assignable_role(&mut self, reference: Option<&str>) -> Result<RoleRecord> {
        let member = self.actor.member()?;
        let role = self.role(&member.organization_id, reference.unwrap_or(MEMBER)).await?;
        if role.name == OWNER {
            return Err(Fault::invalid("An organization has one owner. Transfer it to make another."));
        }
        member.must_hold(role.permissions()).map(|()| role)
    }

    async fn save_role(&mut self, kind: &'static str, role: &RoleRecord) -> Result<Role> {
        self.actor.member()?.must_hold(role.permissions())?;
        let others: Vec<_> =
            self.roles_of(&role.organization_id).await?.into_iter().filter(|other| other.id != role.id).collect();
        if others.iter().any(|other| other.name == role.name) {
            return Err(Code::NameTaken.because("A role with this name exists."));
        }
        if others.len() >= MAX_ROLES {
            return Err(Code::LimitReached.because(format!("An organization has at most {MAX_ROLES} roles.")));
        }
        let save = sql!(
            "INSERT INTO roles VALUES ($1, $2, $3, $4, $5) ON CONFLICT (id) DO UPDATE SET name = $3, description = $4, permissions = $5",
            role.id,
            role.organization_id,
            role.name,
            role.description,
            role.permissions,
        );
        self.emit(kind, Ownership::shared(&role.organization_id), &role.id, &role.describe());
        self.run(save).await.map(|_| role.describe())
    }
}

impl Control {
    /// The organization's, and the platform's for those who may see accounts.
    pub async fn list_roles(&self, actor: &Actor) -> Result<Page<Role>> {
        let is_staff = actor.member()?.has(UserRead);
        let (member, mut db) =
            (authorize_here(actor, if is_staff { UserRead } else { DirectoryRead })?, self.store.read(actor));
        let mut roles = db.roles_of(&member.organization_id).await?;
        if is_staff {
            roles.extend(db.roles_of(&self.platform_id).await?);
        }
        Ok(Page::whole(roles.iter().map(RoleRecord::describe).collect()))
    }

    pub async fn create_role(&self, actor: &Actor, request: CreateRole) -> Result<Role> {
        let is_platform = request.is_platform == Some(true);
        let member = authorize_here(actor, to_manage(is_platform))?;
        let role = RoleRecord {
            id: new_id(IdKind::Role),
            organization_id: if is_platform { &self.platform_id } else { &member.organization_id }.clone(),
            name: checked_name(&request.name)?,
            description: checked_note("description", &request.description)?,
            permissions: Some(Json(Permissions::parse(&request.permissions, is_platform)?.names())),
        };
        let mut db = self.store.write_access(actor).await?;
        let role = db.save_role("role.created", &role).await?;
        db.commit().await.map(|()| role)
    }

    async fn managed_role(&self, db: &mut Db<'_>, reference: &str) -> Result<RoleRecord> {
        let member = db.actor.member()?;
        let role = match db.role(&member.organization_id, reference).await {
            Err(_) if member.has(UserRead) => db.role(&self.platform_id, reference).await,
            role => role,
        };
        authorize_here(db.actor, to_manage(role.as_ref().is_ok_and(RoleRecord::is_platform)))?;
        role.and_then(|role| member.must_hold(role.permissions()).map(|()| role))
    }

    pub async fn update_role(&self, actor: &Actor, reference: &str, request: UpdateRole) -> Result<Role> {
        let mut db = self.store.write_access(actor).await?;
        let mut role = self.managed_role(&mut db, reference).await?;
        let before = role.describe();
        if let Some(name) = &request.name {
            role.name = checked_name(name)?;
        }
        if request.description.is_some() {
            role.description = checked_note("description", &request.description)?;
        }
        if before.is_fixed || (before.is_built_in && role.name != before.name) {
            return Err(Fault::invalid(
                "A built-in role keeps its name, and `owner` and `super_admin` cannot be changed at all.",
            ));
        }
        match request.permissions {
            Some(Some(names)) => role.permissions = Some(Json(Permissions::parse(&names, before.is_platform)?.names())),
            Some(None) if before.is_built_in => role.permissions = None,
            Some(None) => return Err(Fault::invalid("Only a built-in role has a template to return to.")),
            None => {}
        }
        let role = db.save_role("role.updated", &role).await?;
        db.was(&before);
        db.commit().await.map(|()| role)
    }

    pub async fn delete_role(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let role = self.managed_role(&mut db, reference).await?;
        if role.place().is_some() {
            return Err(Fault::invalid("A built-in role cannot be deleted."));
        }
        let holders = sql!(
            "SELECT 1 FROM members WHERE role_id = $1 UNION ALL SELECT 1 FROM user_groups WHERE role_id = $1
             UNION ALL SELECT 1 FROM providers WHERE role_id = $1 UNION ALL SELECT 1 FROM users WHERE platform_role_id = $1",
            role.id
        );
        if db.exists(holders).await? {
            return Err(
                Code::InUse.because("A user, a group or an identity provider has this role. Give them another first.")
            );
        }
        db.run(sql!("DELETE FROM roles WHERE id = $1", role.id)).await?;
        db.emit("role.deleted", Ownership::shared(&role.organization_id), &role.id, &role.describe());
        db.commit().await
    }
}
