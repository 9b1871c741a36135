//! Access: the one place that decides who may do what.

mod actor;
mod admission;
mod attending;
mod authenticate;
mod errands;
mod live;
mod permissions;
mod rights;

use std::ops::{Deref, DerefMut};

pub use actor::{Actor, Visit};
pub(crate) use actor::{Check, Member};
pub(crate) use attending::{Attending, Pass, Standing, share_ended};
pub use authenticate::Presented;
pub(crate) use authenticate::signed_out;
use berth_protocol::api::Level;
use berth_protocol::{Code, Fault, Id};
pub(crate) use errands::{KEEPER, Sponsor};
pub use live::Purpose;
pub(crate) use live::{Bearing, bearing};
pub(crate) use permissions::{Permission, Permissions, areas};
pub(crate) use rights::{Rights, RightsCache};

use crate::Result;
use crate::events::Target;

/// Whose an object is. With neither owner nor group, it belongs to the organization as a whole.
#[derive(Clone, Debug)]
pub(crate) struct Ownership {
    pub organization_id: Id,
    pub owner_id: Option<Id>,
    /// Owns it in the owner's place.
    pub group_id: Option<Id>,
    /// The machine that it is, or is part of.
    pub machine_id: Option<Id>,
}

impl Ownership {
    pub fn new(organization_id: &Id, owner_id: Option<&Id>) -> Self {
        Self { organization_id: organization_id.clone(), owner_id: owner_id.cloned(), group_id: None, machine_id: None }
    }

    pub fn shared(organization_id: &Id) -> Self {
        Self::new(organization_id, None)
    }

    pub fn owned(organization_id: &Id, owner_id: &Id) -> Self {
        Self::new(organization_id, Some(owner_id))
    }
}

/// Something that can be acted on.
pub(crate) trait Object {
    /// What it is called in "There is no such …".
    const NOUN: &str;

    fn id(&self) -> &Id;
    fn ownership(&self) -> Ownership;

    fn target(&self) -> Target {
        (self.ownership(), self.id().clone())
    }

    /// For what belongs to one person and cannot be shared: the permission with which others see it.
    fn seen_with(&self) -> Option<Permission> {
        None
    }

    fn wants_second_factor(&self) -> bool {
        false
    }
}

/// An organization, for actions that have no other object.
struct Organization<'a>(&'a Id);

impl Object for Organization<'_> {
    const NOUN: &'static str = "organization";

    fn id(&self) -> &Id {
        self.0
    }

    fn ownership(&self) -> Ownership {
        Ownership::shared(self.0)
    }
}

/// Proof that [`authorize`] agreed.
#[derive(Clone)]
pub(crate) struct Allowed<T>(T);

impl<T> Allowed<T> {
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> DerefMut for Allowed<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> Deref for Allowed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// How far a permission goes into something that has an owner. `None` only looks at it from outside.
fn level_for(permission: Permission) -> Option<Level> {
    match permission {
        Permission::MachineRead | Permission::SnapshotRead | Permission::VolumeRead => None,
        Permission::TerminalWatch | Permission::SshConnect => Some(Level::View),
        Permission::TerminalUse | Permission::MachineOperate | Permission::SnapshotCreate => Some(Level::Use),
        Permission::FileRead | Permission::FileWrite | Permission::PortForward | Permission::SshForwardAgent => {
            Some(Level::Use)
        }
        _ => Some(Level::Manage),
    }
}

impl Rights {
    /// Apart from any permission over everyone's objects.
    pub fn level_on(&self, user_id: &Id, ownership: &Ownership) -> Option<Level> {
        let granted = |id: &Option<Id>| self.levels.get(id.as_ref()?).copied();
        let is_own = ownership.owner_id.as_ref().is_none_or(|owner| owner == user_id);
        let in_group = granted(&ownership.group_id);
        // Whoever has handed a machine to a group manages it for as long as they work in that group.
        if is_own && (ownership.group_id.is_none() || in_group >= Some(Level::Use)) {
            return Some(Level::Manage);
        }
        in_group.max(granted(&ownership.machine_id))
    }
}

impl Member {
    /// Whether a user's or group's id means this member.
    pub fn is_in(&self, subject_id: &str) -> bool {
        self.user_id.as_str() == subject_id || self.rights.levels.contains_key(&Id::stored(subject_id.into()))
    }

    pub fn level_on(&self, ownership: &Ownership) -> Option<Level> {
        if self.has(Permission::MachineManageAny) {
            Some(Level::Manage)
        } else {
            self.rights.level_on(&self.user_id, ownership)
        }
    }

    pub fn can_see(&self, ownership: &Ownership) -> bool {
        ownership.organization_id == self.organization_id
            && (ownership.owner_id.as_ref() != Some(&KEEPER) || self.user_id == *KEEPER)
            && (self.has(Permission::MachineReadAny) || self.level_on(ownership).is_some())
    }

    /// Says why not, for an object that the member can see.
    pub fn may(&self, permission: Permission, level: Option<Level>) -> Result<()> {
        if !self.has(permission) {
            let whose = if self.rights.permissions.has(permission) { "the token's scopes lack" } else { "you lack" };
            return Err(
                Code::Forbidden.because(format!("This needs the permission `{}`, which {whose}.", permission.name()))
            );
        }
        match level_for(permission) {
            Some(needed) if level < Some(needed) => Err(Code::Forbidden
                .because(format!("This needs the level {} on it. Ask its owner.", serde_json::json!(needed)))),
            _ => Ok(()),
        }
    }
}

/// Takes an `Option`, so that a missing object and a hidden one cannot be told apart.
pub(crate) fn authorize<T: Object>(actor: &Actor, permission: Permission, object: Option<T>) -> Result<Allowed<T>> {
    let missing = || Fault::not_found(T::NOUN);
    if actor.is_berth() {
        return object.map(Allowed).ok_or_else(missing);
    }
    let (member, object) = (actor.member()?, object.ok_or_else(missing)?);
    let (ownership, object_id) = (object.ownership(), object.id().clone());
    let (is_seen, level) = match object.seen_with() {
        Some(overseeing) => {
            let is_overseen = ownership.organization_id == member.organization_id && member.has(overseeing);
            (is_overseen || ownership.owner_id.as_ref() == Some(&member.user_id), Some(Level::Manage))
        }
        None => (member.can_see(&ownership), member.level_on(&ownership)),
    };
    member.note(Check { permission, ownership, object_id, is_hidden: !is_seen });
    if !is_seen {
        return Err(missing());
    }
    member.may(permission, level)?;
    if object.wants_second_factor() && permission != Permission::MachineRead {
        member.must_be_freshly_verified("This machine")?;
    }
    Ok(Allowed(object))
}

/// Authorizes an action on the actor's own organization, or on the platform.
pub(crate) fn authorize_here(actor: &Actor, permission: Permission) -> Result<&Member> {
    let member = actor.member()?;
    authorize(actor, permission, Some(Organization(&member.organization_id))).map(|_| member)
}
