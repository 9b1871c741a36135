//! Groups. A member of one is also a member of those above it, and holds all their roles.

use berth_protocol::api::{Grant, Group, GroupFields, Level, Named, Page, SetLevel};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use crate::access::{Object, Ownership, Permission, authorize_here};
use crate::store::{Db, from_row, sql};
use crate::text::{checked_name, normalize};
use crate::{Actor, Control, Result, new_id};

const MAX_GROUPS: usize = 1000;
const MAX_DEPTH: usize = 8;

#[derive(Clone)]
pub(crate) struct GroupRecord {
    pub id: Id,
    organization_id: Id,
    pub name: String,
    parent_id: Option<Id>,
    pub role_id: Option<Id>,
    role: Option<String>,
    member_count: u64,
    created_at: Time,
}

from_row!(GroupRecord: id, organization_id, name, parent_id, role_id, role, member_count, created_at);

impl Object for GroupRecord {
    const NOUN: &str = "group";

    fn id(&self) -> &Id {
        &self.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::shared(&self.organization_id)
    }
}

impl GroupRecord {
    fn new(organization_id: &Id, name: String) -> Self {
        let (id, organization_id) = (new_id(IdKind::Group), organization_id.clone());
        Self {
            id,
            organization_id,
            name,
            parent_id: None,
            role_id: None,
            role: None,
            member_count: 0,
            created_at: Time::now(),
        }
    }

    /// The group with this id and those above it. It stops one past the greatest depth, which a circle reaches.
    pub fn lineage<'a>(groups: &'a [Self], id: &Id) -> Vec<&'a Self> {
        let find = |id: &Id| groups.iter().find(|group| group.id == *id);
        std::iter::successors(find(id), |group| find(group.parent_id.as_ref()?)).take(MAX_DEPTH + 1).collect()
    }

    pub fn named(&self) -> Named {
        Named { id: self.id.clone(), name: self.name.clone() }
    }

    fn describe(&self, actor: &Actor) -> Group {
        let Self { id, name, parent_id, role, member_count, created_at, .. } = self.clone();
        let level = actor.holder().ok().and_then(|member| member.rights.levels.get(&id).copied());
        Group { id, name, parent_id, role, member_count, level, created_at }
    }
}

/// By id or name.
fn named(groups: &[GroupRecord], reference: &str) -> Result<GroupRecord> {
    let reference = reference.trim();
    let found = groups
        .iter()
        .find(|group| group.id.as_str() == reference)
        .or(groups.iter().find(|group| group.name == reference));
    found.cloned().ok_or_else(|| Fault::not_found(GroupRecord::NOUN))
}

impl Db<'_> {
    pub async fn groups_of(&mut self, organization_id: &Id) -> Result<Vec<GroupRecord>> {
        self.all(sql!(
            "SELECT *, (SELECT name FROM roles WHERE id = role_id) AS role,
               (SELECT COUNT(*) FROM grants WHERE object_id = id) AS member_count
             FROM user_groups WHERE organization_id = $1 ORDER BY name",
            organization_id
        ))
        .await
    }

    /// In the actor's organization.
    pub async fn find_group(&mut self, reference: &str) -> Result<GroupRecord> {
        named(&self.groups_of(&self.actor.member()?.organization_id).await?, reference)
    }

    /// A group to which the actor may hand a machine.
    pub async fn owning_group(&mut self, reference: &str) -> Result<Id> {
        let member = self.actor.member()?;
        let id = self.find_group(reference).await?.id;
        if member.rights.levels.get(&id) < Some(&Level::Use) && !member.has(Permission::MachineManageAny) {
            return Err(Code::Forbidden.because("A machine can only be handed to a group that you work in."));
        }
        Ok(id)
    }

    /// Whoever changes a group hands out, or takes away, the roles that come with it.
    async fn must_hold_roles(&mut self, groups: &[GroupRecord], id: &Id) -> Result<()> {
        for group in GroupRecord::lineage(groups, id) {
            if let Some(role_id) = &group.role_id {
                self.actor
                    .member()?
                    .must_hold(self.role(&group.organization_id, role_id.as_str()).await?.permissions())?;
            }
        }
        Ok(())
    }

    async fn store_group(&mut self, kind: &'static str, group: &GroupRecord) -> Result<()> {
        let save = sql!(
            "INSERT INTO user_groups VALUES ($1, $2, $3, $4, $5, $6, $7)
             ON CONFLICT (id) DO UPDATE SET name = $3, parent_id = $4, role_id = $5, folded_name = $7",
            group.id,
            group.organization_id,
            group.name,
            group.parent_id,
            group.role_id,
            group.created_at,
            normalize(&group.name),
        );
        self.emit(kind, group.ownership(), &group.id, &group.describe(&Actor::BERTH));
        self.run(save).await.map(drop)
    }

    /// For those who manage all groups, or this one.
    pub async fn group_with_managed_members(&mut self, reference: &str) -> Result<GroupRecord> {
        let member = self.actor.member()?;
        let groups = self.groups_of(&member.organization_id).await?;
        let group = named(&groups, reference);
        let is_manager = group.as_ref().is_ok_and(|group| member.rights.levels.get(&group.id) == Some(&Level::Manage));
        authorize_here(
            self.actor,
            if is_manager && member.has(Permission::MachineShare) {
                Permission::MachineShare
            } else {
                Permission::GroupManage
            },
        )?;
        let group = group?;
        self.must_hold_roles(&groups, &group.id).await.map(|()| group)
    }

    /// Puts a user in the groups that an identity provider names, and takes them out of those that it named before.
    pub async fn follow_group_claim(
        &mut self,
        user: &Ownership,
        provider_id: &Id,
        names: &[String],
        may_create: bool,
    ) -> Result<()> {
        let (organization_id, user_id) = (&user.organization_id, user.owner_id.as_ref().map_or("", Id::as_str));
        let (to, mut groups) =
            (self.colleague(organization_id, user_id).await?, self.groups_of(organization_id).await?);
        let names: Vec<String> = names.iter().filter_map(|name| checked_name(name).ok()).take(MAX_GROUPS).collect();
        for name in &names {
            if may_create && groups.len() < MAX_GROUPS && groups.iter().all(|group| group.name != *name) {
                groups.push(GroupRecord::new(organization_id, name.clone()));
                self.store_group("group.created", &groups[groups.len() - 1]).await?;
            }
        }
        let held = || sql!("SELECT object_id AS value FROM grants WHERE subject_id = $1", to.id);
        let (all, claimed): (Vec<Id>, Vec<Id>) =
            (self.all(held()).await?, self.all(held().and("provider_id = ", Some(provider_id))).await?);
        for group in &groups {
            match names.contains(&group.name) {
                true if !all.contains(&group.id) => {
                    _ = self
                        .grant(group.target(), Grant { to: to.clone(), level: Level::Use }, Some(provider_id))
                        .await?
                }
                false if claimed.contains(&group.id) => self.withdraw(group.target(), &to).await?,
                _ => {}
            }
        }
        Ok(())
    }
}

impl Control {
    /// By name.
    pub async fn list_groups(&self, actor: &Actor) -> Result<Page<Group>> {
        let member = authorize_here(actor, Permission::DirectoryRead)?;
        Ok(Page::whole(self.store.read(actor).groups_of(&member.organization_id).await?)
            .map(|group| group.describe(actor)))
    }

    /// Makes one, or changes the one that is named.
    pub async fn save_group(&self, actor: &Actor, reference: Option<&str>, fields: GroupFields) -> Result<Group> {
        let (member, mut db) = (authorize_here(actor, Permission::GroupManage)?, self.store.write_access(actor).await?);
        let mut groups = db.groups_of(&member.organization_id).await?;
        let before = reference.map(|reference| named(&groups, reference)).transpose()?;
        let mut group = before.clone().unwrap_or_else(|| GroupRecord::new(&member.organization_id, String::new()));
        db.must_hold_roles(&groups, &group.id).await?;
        group.name = checked_name(fields.name.as_ref().unwrap_or(&group.name))?;
        if let Some(parent) = fields.parent {
            group.parent_id = parent.map(|parent| named(&groups, &parent)).transpose()?.map(|parent| parent.id);
        }
        match fields.role {
            Some(Some(role)) => {
                (group.role_id, group.role) =
                    db.assignable_role(Some(&role)).await.map(|role| (Some(role.id), Some(role.name)))?
            }
            Some(None) => (group.role_id, group.role) = (None, None),
            None => {}
        }
        groups.retain(|other| other.id != group.id);
        if groups.iter().any(|other| other.name == group.name) {
            return Err(Code::NameTaken.because("A group with this name exists."));
        }
        if groups.len() >= MAX_GROUPS {
            return Err(Code::LimitReached.because(format!("An organization has at most {MAX_GROUPS} groups.")));
        }
        groups.push(group.clone());
        if groups.iter().any(|other| GroupRecord::lineage(&groups, &other.id).len() > MAX_DEPTH) {
            return Err(Fault::invalid(format!("Groups nest at most {MAX_DEPTH} deep, and never in a circle.")));
        }
        db.must_hold_roles(&groups, &group.id).await?;
        db.store_group(if before.is_some() { "group.updated" } else { "group.created" }, &group).await?;
        before.iter().for_each(|before| db.was(&before.describe(&Actor::BERTH)));
        db.commit().await.map(|()| group.describe(actor))
    }

    /// Its machines go back to those who made them.
    pub async fn delete_group(&self, actor: &Actor, reference: &str) -> Result<()> {
        let (member, mut db) = (authorize_here(actor, Permission::GroupManage)?, self.store.write_access(actor).await?);
        let groups = db.groups_of(&member.organization_id).await?;
        let group = named(&groups, reference)?;
        db.must_hold_roles(&groups, &group.id).await?;
        if let Some(child) = groups.iter().find(|other| other.parent_id.as_ref() == Some(&group.id)) {
            return Err(
                Code::InUse.because(format!("The group {} is inside this one. Move or delete it first.", child.name))
            );
        }
        if let Some(name) = db
            .optional::<String>(sql!("SELECT name AS value FROM schedules WHERE group_id = $1 LIMIT 1", group.id))
            .await?
        {
            return Err(
                Code::InUse.because(format!("The schedule {name} is for this group. Change or delete it first."))
            );
        }
        db.run(sql!("DELETE FROM grants WHERE $1 IN (object_id, subject_id)", group.id)).await?;
        db.run(sql!("DELETE FROM host_access WHERE subject_id = $1", group.id)).await?;
        db.run(sql!(
            "DELETE FROM limits WHERE organization_id = $1 AND holder_id = $2",
            member.organization_id,
            group.id
        ))
        .await?;
        db.run(sql!("DELETE FROM user_groups WHERE id = $1", group.id)).await?;
        db.emit("group.deleted", group.ownership(), &group.id, &group.describe(&Actor::BERTH));
        db.commit().await
    }

    pub async fn list_group_members(&self, actor: &Actor, reference: &str) -> Result<Page<Grant>> {
        let mut db = authorize_here(actor, Permission::DirectoryRead).map(|_| self.store.read(actor))?;
        let group = db.find_group(reference).await?;
        db.grants_on(&group.id).await
    }

    pub async fn set_group_member(
        &self,
        actor: &Actor,
        reference: &str,
        user: &str,
        request: SetLevel,
    ) -> Result<Grant> {
        let mut db = self.store.write_access(actor).await?;
        let group = db.group_with_managed_members(reference).await?;
        let to = db.colleague(&group.organization_id, user).await?;
        if to.is_group {
            return Err(Fault::invalid("A group goes into another by its `parent`."));
        }
        let grant = db.grant(group.target(), Grant { to, level: request.level.unwrap_or(Level::Use) }, None).await?;
        db.commit().await.map(|()| grant)
    }

    pub async fn delete_group_member(&self, actor: &Actor, reference: &str, user: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let group = db.group_with_managed_members(reference).await?;
        let from = db.colleague(&group.organization_id, user).await?;
        // Running a group is no way out of its limits.
        if actor.user_id() == Some(&from.id) && db.rules(&group.organization_id, &group.id).await?.binds_by_group() {
            authorize_here(actor, Permission::GroupManage)?;
        }
        db.withdraw(group.target(), &from).await?;
        db.commit().await
    }
}
