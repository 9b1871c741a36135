//! Someone who has come in through a share. They are no member: they reach terminals alone, on the maker's rights.

use berth_protocol::api::{Attendee, AttendeeState, Secret, ShareRole, Terminal};
use berth_protocol::{Code, Fault, Id};
use serde::{Deserialize, Serialize};

use super::{Actor, Member, Object, Permission, Visit, signed_out};
use crate::credentials::Credential;
use crate::shares::ShareRecord;
use crate::{Control, Result};

/// The details of an attendee's credential.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pass {
    pub attendee_id: Id,
}

pub(super) fn is_pass(secret: &Secret) -> bool {
    secret.0.starts_with("berth_attendee_")
}

pub(crate) fn share_ended() -> Fault {
    Code::ShareEnded.because("This share has ended.")
}

/// What someone at a terminal may do there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Standing {
    pub granted: ShareRole,
    /// What their own permissions, and the maker's, allow at most.
    pub ceiling: ShareRole,
    pub is_muted: bool,
    pub is_locked: bool,
    pub is_paused: bool,
}

impl Standing {
    pub fn role(self) -> ShareRole {
        self.granted.min(self.ceiling)
    }

    pub fn must_be(self, role: ShareRole) -> Result<()> {
        let refusal =
            || Code::Forbidden.because(format!("This needs the role {}. Ask the owner.", serde_json::json!(role)));
        (self.role() >= role).then_some(()).ok_or_else(refusal)
    }

    pub fn may_watch(self) -> Result<()> {
        if self.is_paused { Err(Code::Forbidden.because("The owner has paused this share.")) } else { Ok(()) }
    }

    pub fn may_type(self) -> Result<()> {
        self.may_watch().and(self.must_be(ShareRole::Writer))?;
        let is_locked_out = self.is_locked && self.role() < ShareRole::Presenter;
        if is_locked_out { Err(Code::Forbidden.because("The owner has locked typing to presenters.")) } else { Ok(()) }
    }

    pub fn may_speak(self, role: ShareRole) -> Result<()> {
        if self.is_muted { Err(Code::Forbidden.because("The owner has muted you.")) } else { self.must_be(role) }
    }
}

pub(crate) struct Attending {
    pub pass: Credential,
    pub attendee: Attendee,
    pub share: ShareRecord,
    pub standing: Standing,
    pub maker: Actor,
    /// Set if they joined as a member.
    pub own: Option<Actor>,
}

impl Attending {
    pub fn must_be_admitted(&self) -> Result<()> {
        let waiting = || Code::ApprovalRequired.because("The owner has not let you in yet.");
        (self.attendee.state == AttendeeState::Admitted).then_some(()).ok_or_else(waiting)
    }

    pub fn covers(&self, terminal: &Terminal) -> bool {
        let share = &self.share.share;
        terminal.machine_id == share.machine_id && share.terminal_id.as_ref().is_none_or(|id| *id == terminal.id)
    }
}

impl Control {
    /// The maker of a share as it lets them act, and the highest role that they can give.
    pub(crate) async fn maker_of(&self, record: &ShareRecord, visit: &Visit) -> Result<(Actor, ShareRole)> {
        let checked = async {
            let maker = self.act_as(record.id(), visit).await?;
            let machine = self
                .store
                .read(&maker)
                .find_machine(record.share.machine_id.as_str(), Permission::MachineShare)
                .await?;
            let member = maker.member()?;
            member.may(Permission::TerminalWatch, member.level_on(&machine.ownership()))?;
            let ceiling = ceiling_of(member);
            Ok((maker, ceiling))
        };
        checked.await.map_err(|fault: Fault| if fault.code.is_transient() { fault } else { share_ended() })
    }

    /// Checks that a member, or else a stranger, may be in a share.
    pub(crate) fn admit_to_share(
        &self,
        record: &ShareRecord,
        maker: &Actor,
        own: Option<&Member>,
        is_invited: bool,
    ) -> Result<()> {
        let Some(member) = own else {
            if record.share.to.is_some() {
                return Err(Code::Unauthorized.because("This share is for members of its organization. Sign in there."));
            }
            return self.admit_outsider(&maker.member()?.rights, maker.visit()?);
        };
        if !is_invited && record.share.to.as_ref().is_some_and(|to| !member.is_in(to.id.as_str())) {
            return Err(Code::Forbidden.because("This share is for someone else."));
        }
        member.may(Permission::TerminalWatch, Some(berth_protocol::api::Level::View))
    }

    pub(super) async fn attend_with(&self, pass: Credential, visit: &Visit) -> Result<Actor> {
        let (mut db, Pass { attendee_id }) = (self.store.read(&Actor::BERTH), pass.details()?);
        let attendee = db.attendee(attendee_id.as_str()).await?.ok_or_else(share_ended)?;
        let share = db.share(attendee.share_id.as_str()).await?.ok_or_else(share_ended)?;
        let (maker, mut ceiling) = self.maker_of(&share, visit).await?;
        if attendee.state == AttendeeState::Removed {
            return Err(Code::ShareEnded.because("The owner has removed you from this share."));
        }
        if !pass.is_live() {
            return Err(signed_out());
        }
        let mut own = None;
        if let Some(login_id) = &pass.parent_id {
            let actor = self.act_as(login_id, visit).await?;
            if actor.member()?.organization_id != pass.organization_id {
                return Err(Code::Forbidden.because("The login has moved to another organization."));
            }
            ceiling = ceiling.min(ceiling_of(actor.member()?));
            own = Some(actor);
        }
        self.admit_to_share(
            &share,
            &maker,
            own.as_ref().map(Actor::member).transpose()?,
            attendee.invited_by.is_some(),
        )?;
        let (is_locked, is_paused) = (share.share.is_locked, share.share.is_paused);
        let standing = Standing { granted: attendee.role, ceiling, is_muted: attendee.is_muted, is_locked, is_paused };
        Ok(Actor::of_attendee(Attending { pass, attendee, share, standing, maker, own }, visit))
    }

    /// For `?share=`: a pass, or a code with which to join now.
    pub async fn enter_by_share(&self, visit: &Visit, caller: Option<&Actor>, mut secret: Secret) -> Result<Actor> {
        if !is_pass(&secret) {
            secret = self
                .join(visit, caller, berth_protocol::api::JoinShare { code: secret, name: None }, false)
                .await?
                .pass;
        }
        self.authenticate(&super::Presented::Bearer(secret), visit).await
    }
}

fn ceiling_of(member: &Member) -> ShareRole {
    if member.has(Permission::TerminalUse) { ShareRole::Presenter } else { ShareRole::Participant }
}
