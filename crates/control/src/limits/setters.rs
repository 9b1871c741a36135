//! Reading and replacing the limits that are set in one place.

use berth_protocol::api::{Extent, Limit, LimitKind, Limits, LimitsOf, Page};
use berth_protocol::{Fault, Id};
use serde_json::json;

use super::load::with_built_in;
use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{Db, Json, sql};
use crate::{Actor, Control, Result, Visit};

struct Place {
    ownership: Ownership,
    holder_id: Id,
    is_pool: bool,
}

/// Refuses a limit that would not be enforced where it is set.
pub(super) fn check_extent(limits: &Limits, widest: Extent, place: &str) -> Result<()> {
    match limits.0.keys().find(|limit| limit.extent() > widest) {
        Some(limit) => Err(Fault::invalid(format!("`{limit}` cannot be set {place}."))),
        None => Ok(()),
    }
}

impl Db<'_> {
    async fn limits_at(&mut self, place: &Place) -> Result<Limits> {
        let select = sql!(
            "SELECT limits AS value FROM limits WHERE organization_id = $1 AND holder_id = $2 AND is_pool = $3",
            place.ownership.organization_id,
            place.holder_id,
            place.is_pool
        );
        Ok(self.optional(select).await?.map(|Json(limits)| limits).unwrap_or_default())
    }
}

impl Control {
    /// Takes the permission within an organization, and the one for the platform.
    async fn place_of(&self, db: &mut Db<'_>, setter: LimitsOf<'_>, [within, above]: [Permission; 2]) -> Result<Place> {
        let is_platforms =
            matches!(setter, LimitsOf::OrganizationPool(_) | LimitsOf::Platform | LimitsOf::PlatformPool);
        let here = &authorize_here(db.actor, if is_platforms { above } else { within })?.organization_id;
        let whole = |id: &Id| (Ownership::shared(id), id.clone());
        let (ownership, holder_id) = match setter {
            LimitsOf::User(user) => db
                .find_member(user, within)
                .await
                .map(|record| (Ownership::owned(here, record.id()), record.id().clone()))?,
            LimitsOf::Group(group) | LimitsOf::GroupPool(group) => {
                (Ownership::shared(here), db.find_group(group).await?.id)
            }
            LimitsOf::Organization => whole(here),
            LimitsOf::OrganizationPool(organization) => whole(&db.find_organization(organization).await?.id),
            LimitsOf::Platform | LimitsOf::PlatformPool => whole(&self.platform_id),
        };
        let is_pool = matches!(setter, LimitsOf::GroupPool(_) | LimitsOf::OrganizationPool(_) | LimitsOf::PlatformPool);
        Ok(Place { ownership, holder_id, is_pool })
    }

    pub async fn list_limit_kinds(&self, _: &Visit) -> Result<Page<LimitKind>> {
        Ok(Page::whole(Limit::ALL.iter().map(|limit| limit.describe()).collect()))
    }

    pub async fn get_limits(&self, actor: &Actor, setter: LimitsOf<'_>) -> Result<Limits> {
        let mut db = self.store.read(actor);
        let place = self.place_of(&mut db, setter, [Permission::QuotaRead, Permission::UsageReadAll]).await?;
        db.limits_at(&place).await.map(|limits| shown(setter, limits))
    }

    pub async fn set_limits(&self, actor: &Actor, setter: LimitsOf<'_>, limits: Limits) -> Result<Limits> {
        let mut db = self.store.write_access(actor).await?;
        let place = self.place_of(&mut db, setter, [Permission::QuotaManage, Permission::QuotaAdminister]).await?;
        if !matches!(setter, LimitsOf::OrganizationPool(_) | LimitsOf::PlatformPool) {
            check_extent(&limits, Extent::Total, "here, but only in an organization's pool or a plan")?;
        }
        let before = db.limits_at(&place).await?;
        let Place { ownership, holder_id, is_pool } = place;
        db.run(sql!(
            "INSERT INTO limits VALUES ($1, $2, $3, $4) ON CONFLICT (organization_id, holder_id, is_pool) DO UPDATE SET limits = $4",
            ownership.organization_id,
            holder_id,
            is_pool,
            Json(limits.clone()),
        ))
        .await?;
        db.emit("limits.changed", ownership, &holder_id, &json!({ "is_pool": is_pool, "limits": limits }));
        db.was(&json!({ "is_pool": is_pool, "limits": before }));
        db.commit().await.map(|()| shown(setter, limits))
    }
}

fn shown(setter: LimitsOf<'_>, limits: Limits) -> Limits {
    if matches!(setter, LimitsOf::Platform) { with_built_in(limits) } else { limits }
}
