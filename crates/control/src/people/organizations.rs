//! Organizations, their policies and their owners.

use berth_identity::client::{known_names, parse_version};
use berth_protocol::api::{
    CreateOrganization, Organization, Page, PageQuery, Policy, TransferOrganization, UpdateOrganization, UserKind,
};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use super::roles::ADMIN;
use super::{MemberRecord, OWNER};
use crate::access::{Ownership, Permission, authorize_here};
use crate::accounts::DEVICE_LIFETIME;
use crate::store::{Db, Json, Sql, from_row, sql};
use crate::text::checked_name;
use crate::{Actor, Control, Result, new_id};

const MAX_COUNTRIES: usize = 300;

from_row!(Organization: id, name, owner_id, owner_name, member_count, created_at; json policy);

fn select_organizations() -> Sql {
    sql!(
        "SELECT * FROM (SELECT organizations.*, owners.id AS owner_id, owners.email AS owner_name,
           (SELECT COUNT(*) FROM members WHERE organization_id = organizations.id) AS member_count
         FROM organizations LEFT JOIN memberships AS owners ON organization_id = organizations.id AND role = $1) AS described
         WHERE 1 = 1",
        OWNER.to_owned()
    )
}

impl Db<'_> {
    pub async fn organization(&mut self, id: &Id) -> Result<Organization> {
        self.one(select_organizations().and("id = ", Some(id))).await
    }

    /// By id or name, among all.
    pub async fn find_organization(&mut self, reference: &str) -> Result<Organization> {
        let select = select_organizations().then(" AND ").bind(&reference.trim().to_owned()).then(" IN (id, name)");
        self.optional(select).await?.ok_or_else(|| Fault::not_found("organization"))
    }

    async fn check_name_is_free(&mut self, name: &str, id: &Id) -> Result<()> {
        let is_taken =
            self.exists(sql!("SELECT 1 FROM organizations WHERE name = $1 AND id <> $2", name.to_owned(), id)).await?;
        if is_taken { Err(Code::NameTaken.because("An organization with this name exists.")) } else { Ok(()) }
    }

    pub async fn insert_organization(&mut self, name: &str) -> Result<Id> {
        let id = new_id(IdKind::Organization);
        self.check_name_is_free(name, &id).await?;
        self.run(sql!(
            "INSERT INTO organizations VALUES ($1, $2, $3, $4)",
            id,
            name.to_owned(),
            Json(Policy::default()),
            Time::now()
        ))
        .await?;
        self.add_roles_of(&id).await.map(|()| id)
    }

    /// Gives it as it is now.
    pub async fn emit_organization(&mut self, kind: &'static str, before: &Organization) -> Result<Organization> {
        let after = self.organization(&before.id).await?;
        self.emit(kind, Ownership::shared(&after.id), &after.id, &after);
        self.was(before);
        Ok(after)
    }
}

impl Control {
    fn checked_policy(&self, mut policy: Policy) -> Result<Policy> {
        Fault::check_range("trust_device_seconds", policy.trust_device_seconds, 0, DEVICE_LIFETIME.as_secs())?;
        for countries in [&mut policy.allowed_countries, &mut policy.denied_countries] {
            Fault::check_range("the number of countries", countries.len(), 0, MAX_COUNTRIES)?;
            for country in countries {
                *country = country.trim().to_ascii_uppercase();
                if country.len() != 2 || !country.bytes().all(|byte| byte.is_ascii_uppercase()) {
                    return Err(Fault::invalid(format!(
                        "{country:.20?} is not a country's two-letter code, such as DE."
                    )));
                }
                if self.places.is_none() {
                    return Err(Code::Unsupported
                        .because("Rules on countries need a MaxMind file. Start the server with --geoip-file."));
                }
            }
        }
        for (name, version) in &mut policy.min_versions {
            *version = version.trim().into();
            if !known_names().contains(name.as_str()) || version.len() > 40 || parse_version(version).is_none() {
                let names = Vec::from_iter(known_names()).join(", ");
                return Err(Fault::invalid(format!("`min_versions` takes numbers such as 17.5, for these: {names}.")));
            }
        }
        Ok(policy)
    }

    pub async fn get_organization(&self, actor: &Actor) -> Result<Organization> {
        self.store.read(actor).organization(&authorize_here(actor, Permission::OrganizationRead)?.organization_id).await
    }

    pub async fn update_organization(&self, actor: &Actor, request: UpdateOrganization) -> Result<Organization> {
        let (member, mut db) =
            (authorize_here(actor, Permission::OrganizationUpdate)?, self.store.write_access(actor).await?);
        let before = db.organization(&member.organization_id).await?;
        let name = checked_name(request.name.as_ref().unwrap_or(&before.name))?;
        let policy = request.policy.map_or(Ok(before.policy.clone()), |policy| self.checked_policy(policy))?;
        db.check_name_is_free(&name, &before.id).await?;
        db.run(sql!("UPDATE organizations SET name = $2, policy = $3 WHERE id = $1", before.id, name, Json(policy)))
            .await?;
        self.guard_against_lock_out(&mut db, actor).await?;
        let after = db.emit_organization("organization.updated", &before).await?;
        db.commit().await.map(|()| after)
    }

    /// The old owner becomes an administrator.
    pub async fn transfer_organization(&self, actor: &Actor, request: TransferOrganization) -> Result<Organization> {
        let mut db = self.store.write_access(actor).await?;
        let (heir, member) = (db.find_member(&request.user_id, Permission::OrganizationUpdate).await?, actor.person()?);
        let (before, account) = (db.organization(&member.organization_id).await?, &heir.user.account);
        if before.owner_id.as_ref() != Some(&member.user_id) && !member.has(Permission::OrganizationAdminister) {
            return Err(Code::Forbidden.because("Only the owner can transfer the organization."));
        }
        if account.kind != UserKind::Person || account.is_blocked || heir.user.is_disabled {
            return Err(Fault::invalid("The new owner must be a person who can sign in."));
        }
        for (user_id, role) in [(before.owner_id.as_ref(), ADMIN), (Some(&account.id), OWNER)] {
            let role_id = db.role(&before.id, role).await?.id;
            db.run(sql!(
                "UPDATE members SET role_id = $3 WHERE organization_id = $1 AND user_id = $2",
                before.id,
                user_id,
                role_id
            ))
            .await?;
        }
        let after = db.emit_organization("organization.transferred", &before).await?;
        db.commit().await.map(|()| after)
    }

    pub async fn list_organizations(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Organization>> {
        authorize_here(actor, Permission::OrganizationList)?;
        self.store.read(actor).page(select_organizations(), page).await
    }

    pub async fn create_organization(&self, actor: &Actor, request: CreateOrganization) -> Result<Organization> {
        let (member, mut db) =
            (authorize_here(actor, Permission::OrganizationCreate)?, self.store.write_access(actor).await?);
        let owner = db.account_by_email(request.owner.as_deref().unwrap_or(&member.rights.name)).await?;
        let owner = owner.ok_or_else(|| {
            Code::NotFound.because("The owner has no account. Own it yourself, invite them, and transfer it.")
        })?;
        let id = db.insert_organization(&checked_name(&request.name)?).await?;
        let role = db.role(&id, OWNER).await?;
        db.add_member(&owner.about.id, &role).await?;
        let organization = db.organization(&id).await?;
        db.emit("organization.created", Ownership::shared(&self.platform_id), &id, &organization);
        db.commit().await.map(|()| organization)
    }

    /// Its events stay in the platform's log.
    pub async fn delete_organization(&self, actor: &Actor, reference: &str) -> Result<()> {
        let (member, mut db) =
            (authorize_here(actor, Permission::OrganizationDelete)?, self.store.write_access(actor).await?);
        let organization = db.find_organization(reference).await?;
        let id = &organization.id;
        if [&self.organization_id, &member.organization_id].contains(&id) {
            return Err(Code::InUse.because("The first organization, and the one that you are in, cannot be deleted."));
        }
        db.clear_keepers(id).await?;
        for table in ["machines", "images", "volumes", "nodes", "recordings"] {
            if db.exists(sql!("SELECT 1 FROM ", id).then(table).then(" WHERE organization_id = $1")).await? {
                return Err(Code::InUse.because(
                    "The organization has machines, agents, images, volumes or recordings. Delete them first.",
                ));
            }
        }
        db.must_owe_nothing(id).await?;
        for record in db.all::<MemberRecord>(sql!("SELECT * FROM memberships WHERE organization_id = $1", id)).await? {
            db.remove_member(&record).await?;
        }
        for table in ["templates", "secrets", "limits", "profiles", "rate_shares", "providers", "user_groups", "roles"]
        {
            db.run(sql!("DELETE FROM ", id).then(table).then(" WHERE organization_id = $1")).await?;
        }
        db.run(sql!("DELETE FROM organizations WHERE id = $1", id)).await?;
        db.emit("organization.deleted", Ownership::shared(&self.platform_id), id, &organization);
        db.commit().await
    }
}
