//! Organizations, and who is what in them.

mod address_rules;
mod grants;
mod groups;
mod invitations;
mod members;
mod organizations;
mod roles;

use berth_protocol::{Fault, Id};
pub(crate) use groups::GroupRecord;
pub(crate) use members::{MemberRecord, matching};
pub(crate) use roles::{OWNER, RoleRecord, SUPER_ADMIN};

use crate::Result;
use crate::access::{Permission, authorize_here};
use crate::store::{Db, Sql};
use crate::text::normalize;

/// Whose logins, tokens or the like a request is about.
pub(crate) struct Whose {
    user_id: Option<Id>,
    /// Set for all but the caller's own.
    organization_id: Option<Id>,
}

impl Whose {
    pub fn narrow(&self, select: Sql) -> Sql {
        select.and("user_id = ", self.user_id.as_ref()).and("organization_id = ", self.organization_id.as_ref())
    }

    pub fn user_id(&self) -> Result<&Id> {
        self.user_id.as_ref().ok_or_else(|| Fault::internal("everyone, where one user was meant"))
    }
}

impl Db<'_> {
    /// The caller, with the permission `own`; or a member or everyone, with `overseeing`.
    pub async fn whose(
        &mut self,
        user: Option<&str>,
        all: Option<bool>,
        own: Permission,
        overseeing: Permission,
    ) -> Result<Whose> {
        let member = self.actor.member()?;
        let is_caller =
            |user: &str| ["me", member.user_id.as_str(), &member.rights.name].contains(&normalize(user).as_str());
        if user.map_or(all != Some(true), is_caller) {
            return authorize_here(self.actor, own)
                .map(|_| Whose { user_id: Some(member.user_id.clone()), organization_id: None });
        }
        let user_id = match user {
            Some(user) => Some(self.find_member(user, overseeing).await?.user.account.id),
            None => authorize_here(self.actor, overseeing).map(|_| None)?,
        };
        Ok(Whose { user_id, organization_id: Some(member.organization_id.clone()) })
    }
}
