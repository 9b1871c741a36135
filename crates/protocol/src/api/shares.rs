//! Shares, and the people who come in through them.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Colleague, Lifetime, Secret, Terminal};
use crate::{Id, Time};

/// Each may do all that those before it may.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ShareRole {
    /// Watches, and raises a hand.
    #[default]
    Viewer,
    /// Chats, points and annotates.
    Participant,
    /// Types, and on a shared machine opens terminals.
    Writer,
    /// Invites and leads.
    Presenter,
    /// Manages the machine. No share gives this.
    Owner,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateShare {
    /// `viewer` by default.
    pub role: Option<ShareRole>,
    /// A user or group. Without one, the share is for whoever has its code.
    pub to: Option<String>,
    /// A day by default.
    pub expires_in: Option<Lifetime>,
    /// How many people may join in all.
    pub max_uses: Option<u64>,
    /// How many of them may be attached at once.
    pub max_participants: Option<u64>,
    /// Each waits until the owner lets them in.
    pub needs_approval: Option<bool>,
    /// Whether they see what has scrolled off the screen, and earlier chat. By default they do not.
    pub shows_history: Option<bool>,
}

/// Changes the fields that are given.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateShare {
    pub is_paused: Option<bool>,
    pub is_locked: Option<bool>,
    pub needs_approval: Option<bool>,
}

/// A credential for one terminal, or for all terminals of a machine.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Share {
    pub id: Id,
    pub machine_id: Id,
    pub machine_name: String,
    /// Null for a whole machine.
    pub terminal_id: Option<Id>,
    /// Who made it. It never gives more than they may do.
    pub user_id: Id,
    pub user_name: String,
    /// What those who join get.
    pub role: ShareRole,
    pub to: Option<Colleague>,
    /// While it lasts, for those who manage the machine and those whom it is for.
    pub code: Option<Secret>,
    pub url: Option<String>,
    pub max_uses: Option<u64>,
    pub max_participants: Option<u64>,
    pub needs_approval: bool,
    pub shows_history: bool,
    /// Its attendees get no output, and cannot type.
    pub is_paused: bool,
    /// Of its attendees, only presenters can type.
    pub is_locked: bool,
    pub statistics: ShareStatistics,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    pub ended_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct ShareStatistics {
    /// The people who have joined or asked to.
    pub uses: u64,
    /// Those who wait for approval.
    pub waiting: u64,
    /// Those who are attached now.
    pub present: u64,
    pub most_present: u64,
    pub messages: u64,
    pub annotations: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ShareQuery {
    /// This machine's shares, with those that ended lately. Without it, those that are shared with the caller.
    pub machine: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AttendeeState {
    Waiting,
    Admitted,
    Removed,
}

/// Someone who has joined a share.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Attendee {
    pub id: Id,
    pub share_id: Id,
    /// Null for someone without an account, who has chosen their name themselves.
    pub user_id: Option<Id>,
    pub name: String,
    pub role: ShareRole,
    pub state: AttendeeState,
    /// They cannot chat, point, annotate or raise a hand.
    pub is_muted: bool,
    /// The presenter whose invitation they used.
    pub invited_by: Option<Id>,
    pub created_at: Time,
}

/// Changes the fields that are given.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateAttendee {
    pub role: Option<ShareRole>,
    /// `admitted` lets them in, and `removed` turns them away.
    pub state: Option<AttendeeState>,
    pub is_muted: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct JoinShare {
    /// However it is spaced or capitalised.
    pub code: Secret,
    /// For someone who is not signed in.
    pub name: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Joined {
    /// Goes where a token does, or in `?share=` on attach. It opens what is shared, and nothing else.
    pub pass: Secret,
    pub attendee: Attendee,
}

/// A share as one of its attendees sees it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Attendance {
    pub share: Share,
    pub attendee: Attendee,
    /// None while they wait.
    pub terminals: Vec<Terminal>,
    /// Changes when their rights or the terminals do.
    pub version: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AttendanceQuery {
    /// Waits up to 25 s for a `version` other than this.
    pub unlike: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct InviteToShare {
    /// `viewer` by default, and `writer` at most.
    pub role: Option<ShareRole>,
}

/// Another code for the same share. It works while its maker is a presenter.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ShareInvitation {
    pub code: Secret,
    pub url: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ShareCodeQuery {
    /// A share's code, with which each connection joins anew, or an attendee's pass.
    pub share: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TransferMachine {
    /// The member who is to own it.
    pub to: String,
}
