//! Whom a notification is for: people who are neither disabled nor blocked.

use std::collections::BTreeSet;

use berth_protocol::{Id, IdKind};

use crate::Result;
use crate::access::{Permission, Permissions};
use crate::people::{GroupRecord, RoleRecord};
use crate::store::{Db, Json, Sql, from_row, sql};

struct Extra {
    id: Id,
    extra_permissions: Json<Vec<String>>,
}

from_row!(Extra: id, extra_permissions);

fn people(organization_id: Option<&Id>) -> Sql {
    let select = sql!(
        "SELECT DISTINCT id AS value FROM users JOIN members ON user_id = id WHERE is_disabled = 0 AND is_blocked = 0"
    );
    select.and("organization_id = ", organization_id)
}

impl Db<'_> {
    /// Of one organization, or of all.
    pub(super) async fn everyone(&mut self, organization_id: Option<&Id>) -> Result<Vec<Id>> {
        self.all(people(organization_id).then(" AND email IS NOT NULL")).await
    }

    /// The users and service accounts that an id means: one, or all of a group and of the groups below it.
    pub async fn members_meant(&mut self, organization_id: &Id, id: &Id) -> Result<Vec<Id>> {
        if !id.is(IdKind::Group) {
            return self.all(people(Some(organization_id)).and("id = ", Some(id))).await;
        }
        let groups = self.groups_of(organization_id).await?;
        let within =
            groups.iter().filter(|group| GroupRecord::lineage(&groups, &group.id).iter().any(|above| above.id == *id));
        let select = people(Some(organization_id)).then(" AND id IN (SELECT subject_id FROM grants WHERE object_id");
        self.all(select.among(within.map(|group| &group.id)).then(")")).await
    }

    /// In an organization or, for its permissions, the platform.
    pub(super) async fn holders_of(&mut self, place: &Id, permission: Permission) -> Result<Vec<Id>> {
        let mut roles: Vec<RoleRecord> =
            self.all(sql!("SELECT * FROM roles WHERE organization_id = $1", place)).await?;
        roles.retain(|role| role.permissions().has(permission));
        let role_ids = || roles.iter().map(|role| &role.id);
        if place.is(IdKind::Platform) {
            return self
                .all(sql!("SELECT id AS value FROM users WHERE is_blocked = 0 AND platform_role_id").among(role_ids()))
                .await;
        }
        let mut holders =
            BTreeSet::from_iter(self.all::<Id>(people(Some(place)).then(" AND role_id").among(role_ids())).await?);
        let groups = self.groups_of(place).await?.into_iter();
        let mut others =
            Vec::from_iter(groups.filter(|it| role_ids().any(|id| Some(id) == it.role_id.as_ref())).map(|it| it.id));
        let extras = sql!(
            "SELECT user_id AS id, extra_permissions FROM members WHERE organization_id = $1 AND extra_permissions <> '[]'",
            place
        );
        let extras = self.all::<Extra>(extras).await?.into_iter();
        others.extend(extras.filter(|it| Permissions::stored(&it.extra_permissions.0).has(permission)).map(|it| it.id));
        for id in others {
            holders.extend(self.members_meant(place, &id).await?);
        }
        Ok(holders.into_iter().collect())
    }
}
