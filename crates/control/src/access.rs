//! Access: the one place that decides who may do what.

use std::ops::{Deref, DerefMut};

use berth_protocol::api::Role;
use berth_protocol::{Code, Fault, Id};

use crate::Result;

/// Whoever a call is made for. Outside this crate, the only way to get one is to present a credential.
#[derive(Clone, Debug)]
pub struct Actor(Option<Member>);

/// A signed-in user.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub user_id: Id,
    pub organization_id: Id,
    pub role: Role,
    pub login_id: Option<Id>,
}

impl Member {
    /// For what the member makes.
    pub fn ownership(&self) -> Ownership {
        Ownership { organization_id: self.organization_id.clone(), owner_id: Some(self.user_id.clone()) }
    }
}

impl Actor {
    /// Berth itself: its jobs, and checking a credential before there is anyone else.
    pub(crate) const BERTH: Self = Self(None);

    pub(crate) fn of(member: Member) -> Self {
        Self(Some(member))
    }

    pub(crate) fn user_id(&self) -> Option<&Id> {
        self.0.as_ref().map(|member| &member.user_id)
    }

    pub(crate) fn member(&self) -> Result<&Member> {
        self.0.as_ref().ok_or_else(|| Fault::internal("this needs a user"))
    }

    /// For queries: the only owner whose objects the actor may see, or `None` for all in the organization.
    pub(crate) fn sees_only(&self) -> Option<&Id> {
        self.0.as_ref().filter(|member| member.role != Role::Admin).map(|member| &member.user_id)
    }
}

/// What an actor wants to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    EventRead,
    /// Importing and deleting.
    ImageManage,
    ImagePull,
    ImageRead,
    MachineCreate,
    MachineDelete,
    MachineRead,
    /// Its settings and its state.
    MachineUpdate,
    /// Terminals, commands and files.
    MachineUse,
    SecretRead,
    SecretUpdate,
    SettingRead,
    SettingUpdate,
    SnapshotCreate,
    SnapshotDelete,
    SnapshotRead,
    UserCreate,
    UserRead,
    VolumeDelete,
    VolumeRead,
}

impl Action {
    fn is_for_admins(self) -> bool {
        matches!(self, Self::ImageManage | Self::SettingRead | Self::SettingUpdate | Self::UserCreate | Self::UserRead)
    }
}

/// Whose an object is.
#[derive(Clone, Debug)]
pub(crate) struct Ownership {
    pub organization_id: Id,
    /// `None` for what belongs to the organization as a whole.
    pub owner_id: Option<Id>,
}

/// Something that can be acted on.
pub(crate) trait Object {
    /// What it is called in "There is no such …".
    const NOUN: &str;

    fn ownership(&self) -> Ownership;
}

/// An organization, for actions that have no other object.
pub(crate) struct Organization<'a>(pub &'a Id);

impl Object for Organization<'_> {
    const NOUN: &'static str = "organization";

    fn ownership(&self) -> Ownership {
        Ownership { organization_id: self.0.clone(), owner_id: None }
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

/// Takes an `Option`, so that a missing object and a hidden one cannot be told apart.
pub(crate) fn authorize<T: Object>(actor: &Actor, action: Action, object: Option<T>) -> Result<Allowed<T>> {
    let object = object.ok_or_else(|| Fault::not_found(T::NOUN))?;
    let Some(member) = &actor.0 else { return Ok(Allowed(object)) };
    let Ownership { organization_id, owner_id } = object.ownership();
    let is_admin = member.role == Role::Admin;
    let is_anothers = owner_id.as_ref().is_some_and(|owner| *owner != member.user_id);
    if organization_id != member.organization_id || (is_anothers && !is_admin) {
        return Err(Fault::not_found(T::NOUN));
    }
    // Events that have no owner tell of the organization's own affairs.
    if !is_admin && (action.is_for_admins() || (action == Action::EventRead && owner_id.is_none())) {
        return Err(Code::Forbidden.because("Only an administrator may do this."));
    }
    Ok(Allowed(object))
}

/// Authorizes an action on the actor's own organization.
pub(crate) fn authorize_here(actor: &Actor, action: Action) -> Result<&Member> {
    let member = actor.member()?;
    authorize(actor, action, Some(Organization(&member.organization_id))).map(|_| member)
}
