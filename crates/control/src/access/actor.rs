//! Whoever a call is made for.

use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use berth_protocol::{Code, Fault, Id};

use super::{Attending, Ownership, Permission, Permissions, Rights};
use crate::Result;
use crate::credentials::{Credential, Kind};

const MAX_CLIENT_CHARACTERS: usize = 200;

/// Where a request comes from.
#[derive(Clone, Debug)]
pub struct Visit {
    pub(crate) address: IpAddr,
    pub(crate) client: Arc<str>,
    /// A second factor was shown for this connection, and counts for as long as it lasts.
    pub(crate) has_shown_factor: bool,
}

impl Visit {
    /// `client` is what the client calls itself.
    pub fn new(address: IpAddr, client: &str) -> Self {
        let client: String = client.chars().filter(|c| !c.is_control()).take(MAX_CLIENT_CHARACTERS).collect();
        Self { address: address.to_canonical(), client: client.into(), has_shown_factor: false }
    }

    /// Whom to count tries against. One IPv6 subscriber has a whole /64.
    pub fn source(&self) -> String {
        match self.address {
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
        }
    }
}

/// Outside this crate, the only way to get one is to present a credential.
#[derive(Clone)]
pub struct Actor {
    member: Option<Arc<Member>>,
    attending: Option<Arc<Attending>>,
    pub(crate) visit: Option<Visit>,
    /// The id and name that the audit log gives.
    pub(crate) user: Option<(Id, Arc<str>)>,
}

/// The holder of a login or token, in its organization.
pub(crate) struct Member {
    pub user_id: Id,
    pub organization_id: Id,
    pub credential: Credential,
    pub rights: Arc<Rights>,
    /// The rights are no older than this.
    pub access_version: u64,
    /// The user's, cut down to a token's scopes.
    pub permissions: Permissions,
    /// A second factor was shown in the last minutes.
    pub is_freshly_verified: bool,
    /// What the organization wants before anything else may be done.
    pub barrier: Option<Fault>,
    pub last_check: Mutex<Option<Check>>,
    /// The request has committed an event, so it may not simply run again.
    pub has_changed_something: AtomicBool,
}

/// What an actor was about to do, for the log in case it is refused.
#[derive(Clone)]
pub(crate) struct Check {
    pub permission: Permission,
    pub ownership: Ownership,
    pub object_id: Id,
    pub is_hidden: bool,
}

impl Member {
    /// For what the member makes.
    pub fn ownership(&self) -> Ownership {
        Ownership::owned(&self.organization_id, &self.user_id)
    }

    pub fn has(&self, permission: Permission) -> bool {
        self.permissions.has(permission)
    }

    /// Or something else that stands in for a login, such as an SSH key.
    pub fn is_token(&self) -> bool {
        self.credential.kind != Kind::Login
    }

    /// For queries: the only owner whose objects the member may see, or `None` for all in the organization.
    pub fn sees_only(&self) -> Option<&Id> {
        (!self.has(Permission::MachineReadAny)).then_some(&self.user_id)
    }

    /// Nobody hands out, or takes away, what they do not hold.
    pub fn must_hold(&self, permissions: Permissions) -> Result<()> {
        match permissions.without(self.permissions | Permissions::personal()).iter().next() {
            Some(lacking) => {
                Err(Code::Forbidden.because(format!("This touches `{}`, which you do not hold.", lacking.name())))
            }
            None => Ok(()),
        }
    }

    pub fn must_be_freshly_verified(&self, what: &str) -> Result<()> {
        if self.is_freshly_verified {
            return Ok(());
        }
        let remedy = match (self.is_token(), self.rights.has_factor) {
            (true, false) if self.credential.kind == Kind::SshKey => "Set one up first.",
            (true, _) => "A token cannot show one; sign in instead.",
            (false, true) => "Show it again, in the browser or with `berth verify`.",
            (false, false) => "Set one up first.",
        };
        Err(Code::SecondFactorRequired.because(format!("{what} needs a second factor. {remedy}")))
    }

    pub fn note(&self, check: Check) {
        *self.last_check.lock().unwrap_or_else(PoisonError::into_inner) = Some(check);
    }

    pub fn take_check(&self) -> Option<Check> {
        self.last_check.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

impl Actor {
    /// Berth itself: its jobs, and checking a credential before there is anyone else.
    pub(crate) const BERTH: Self = Self { member: None, attending: None, visit: None, user: None };

    pub(crate) fn of(member: Member, visit: &Visit) -> Self {
        let user = Some((member.user_id.clone(), member.rights.name.clone()));
        Self { member: Some(Arc::new(member)), attending: None, visit: Some(visit.clone()), user }
    }

    /// With no request behind it, so no limit refuses it.
    pub(super) fn of_keeper(member: Member) -> Self {
        Self { member: Some(Arc::new(member)), ..Self::BERTH }
    }

    pub(super) fn of_attendee(attending: Attending, visit: &Visit) -> Self {
        let attendee = &attending.attendee;
        // Nobody vouches for the name of someone without an account, so it must not pass for a user's.
        let user = attending
            .own
            .as_ref()
            .map_or(Some((attendee.id.clone(), format!("{} (guest)", attendee.name).into())), |own| own.user.clone());
        Self { member: None, attending: Some(Arc::new(attending)), visit: Some(visit.clone()), user }
    }

    pub(crate) fn attending(&self) -> Option<&Attending> {
        self.attending.as_deref()
    }

    /// On whose rights it reaches a machine: for an attendee, those of the share's maker.
    pub(crate) fn sponsor(&self) -> &Self {
        self.attending().map_or(self, |attending| &attending.maker)
    }

    /// The members whose rules bind it.
    pub(crate) fn members(&self) -> impl Iterator<Item = &Member> {
        let own = self.attending().and_then(|attending| attending.own.as_ref());
        [self.sponsor()].into_iter().chain(own).filter_map(|actor| actor.member.as_deref())
    }

    pub(crate) fn note_change(&self) {
        self.members().for_each(|member| member.has_changed_something.store(true, Ordering::Relaxed));
    }

    pub(crate) fn has_changed_something(&self) -> bool {
        self.members().any(|member| member.has_changed_something.load(Ordering::Relaxed))
    }

    pub(crate) fn credential(&self) -> Option<&Credential> {
        self.member.as_ref().map(|member| &member.credential).or(self.attending().map(|attending| &attending.pass))
    }

    /// As the audit log and recordings give it.
    pub(crate) fn name(&self) -> String {
        self.user.as_ref().map(|(_, name)| name.to_string()).unwrap_or_default()
    }

    /// Berth, working for someone who has no login yet.
    pub(crate) fn visitor(visit: &Visit) -> Self {
        Self { visit: Some(visit.clone()), ..Self::BERTH }
    }

    pub(crate) fn named(self, user_id: &Id, name: &str) -> Self {
        Self { user: Some((user_id.clone(), name.into())), ..self }
    }

    pub(crate) fn user_id(&self) -> Option<&Id> {
        self.user.as_ref().map(|(id, _)| id)
    }

    pub(crate) fn is_berth(&self) -> bool {
        self.member.is_none() && self.attending.is_none()
    }

    pub(crate) fn member(&self) -> Result<&Member> {
        let member = self.holder()?;
        member.barrier.clone().map_or(Ok(member), Err)
    }

    /// Like `member`, for the few calls that get someone past their barrier or out again.
    pub(crate) fn holder(&self) -> Result<&Member> {
        self.member.as_deref().ok_or_else(|| match self.attending {
            Some(_) => Code::Forbidden.because("A share's pass opens only the terminals that are shared."),
            None => Fault::internal("this needs a user"),
        })
    }

    /// Like `holder`, for what only a person may do.
    pub(crate) fn person(&self) -> Result<&Member> {
        let member = self.holder()?;
        if member.is_token() { Err(Code::Forbidden.because("A token cannot do this. Sign in.")) } else { Ok(member) }
    }

    pub(crate) fn visit(&self) -> Result<&Visit> {
        self.visit.as_ref().ok_or_else(|| Fault::internal("this needs a request"))
    }
}
