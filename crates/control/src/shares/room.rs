//! Who is at a machine's terminals. It lives in memory, with their connections.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use berth_protocol::api::{Attendee, AttendeeState, Focus, Hand, Level, Person, Point, Share, ShareRole};
use berth_protocol::attach::ToViewer;
use berth_protocol::{Fault, Id, Time};
use tokio::sync::{broadcast, watch};

use crate::access::{Object, Permission, Standing};
use crate::machines::MachineRecord;
use crate::{Actor, Result};

const COLORS: u8 = 8;
/// Far more cells than any screen has in a row.
const MAX_COORDINATE: f32 = 10_000.0;

/// The rooms of one machine, by terminal.
#[derive(Default)]
pub(crate) struct Hall {
    pub(super) rooms: HashMap<Id, Room>,
    pub(super) lead: Option<(Id, Focus)>,
}

pub(super) struct Room {
    pub news: broadcast::Sender<Arc<ToViewer>>,
    pub people: BTreeMap<Id, Occupant>,
}

pub(super) struct Occupant {
    pub person: Person,
    pub connections: Vec<watch::Sender<Standing>>,
    pub typed_at: Option<Instant>,
}

impl Room {
    pub fn tell(&self, message: ToViewer) {
        _ = self.news.send(Arc::new(message));
    }

    /// Tells all if that changes what they see of the person.
    pub fn change(&mut self, person_id: &Id, change: impl FnOnce(&mut Occupant)) {
        let Some(occupant) = self.people.get_mut(person_id) else { return };
        let before = occupant.person.clone();
        change(occupant);
        let Occupant { person, connections, .. } = occupant;
        if let Some(standing) =
            connections.iter().map(|standing| *standing.borrow()).max_by_key(|standing| standing.role())
        {
            (person.role, person.is_muted) = (standing.role(), standing.is_muted);
            person.hand.take_if(|hand| standing.is_muted || (*hand == Hand::Control && standing.may_type().is_ok()));
        }
        if *person != before {
            let message = ToViewer::Person(person.clone());
            self.tell(message);
        }
    }
}

impl Hall {
    pub fn present_through(&self, share_id: &Id) -> HashSet<&Id> {
        let people = self.rooms.values().flat_map(|room| room.people.values()).map(|occupant| &occupant.person);
        people.filter(|person| person.share_id.as_ref() == Some(share_id)).map(|person| &person.id).collect()
    }

    pub(super) fn tell(&self, terminal_id: &Id, message: ToViewer) {
        if let Some(room) = self.rooms.get(terminal_id) {
            room.tell(message);
        }
    }

    pub(super) fn change_standing(&mut self, person_id: &Id, change: impl Fn(&mut Standing)) {
        let change = |standing: &mut Standing| {
            let before = *standing;
            change(standing);
            *standing != before
        };
        for room in self.rooms.values_mut() {
            room.change(person_id, |occupant| {
                occupant.connections.iter().for_each(|standing| _ = standing.send_if_modified(change))
            });
        }
        self.check_lead();
    }

    /// This and the next act before the change's event has reached each connection.
    pub(super) fn follow_attendee(&mut self, attendee: &Attendee) {
        let role = if attendee.state == AttendeeState::Admitted { attendee.role } else { ShareRole::Viewer };
        self.change_standing(&attendee.id, |standing| {
            (standing.granted, standing.is_muted) = (role, attendee.is_muted)
        });
    }

    pub(super) fn follow_share(&mut self, share: &Share) {
        for person_id in Vec::from_iter(self.present_through(&share.id).into_iter().cloned()) {
            self.change_standing(&person_id, |standing| {
                (standing.is_locked, standing.is_paused) = (share.is_locked, share.is_paused)
            });
        }
    }

    pub(super) fn set_lead(&mut self, person_id: &Id, focus: Option<Focus>) {
        if focus.is_some() || self.lead.as_ref().is_some_and(|(leader, _)| leader == person_id) {
            self.lead = focus.clone().map(|focus| (person_id.clone(), focus));
            self.rooms
                .values()
                .for_each(|room| room.tell(ToViewer::Lead { person_id: person_id.clone(), focus: focus.clone() }));
        }
    }

    /// A leader who has left, or is no longer a presenter, leads nobody.
    pub(super) fn check_lead(&mut self) {
        let presents = |id: &Id| {
            self.rooms.values().any(|room| room.people.get(id).is_some_and(|it| it.person.role >= ShareRole::Presenter))
        };
        if let Some((leader, _)) = self.lead.clone().filter(|(leader, _)| !presents(leader)) {
            self.set_lead(&leader, None);
        }
    }
}

/// How an actor appears at a machine's terminals, and what they may do there.
pub(super) fn person_of(actor: &Actor, machine: &MachineRecord) -> Result<(Person, Standing)> {
    let (id, name, standing) = match actor.attending() {
        Some(attending) => (&attending.attendee.id, &attending.attendee.name, attending.standing),
        None => {
            let member = actor.member()?;
            let level = member.level_on(&machine.ownership());
            let role = match member.may(Permission::TerminalUse, level) {
                Ok(()) if level == Some(Level::Manage) => ShareRole::Owner,
                Ok(()) => ShareRole::Writer,
                Err(_) => ShareRole::Viewer,
            };
            (
                &member.user_id,
                &member.rights.public_name,
                Standing { granted: role, ceiling: role, ..Standing::default() },
            )
        }
    };
    let person = Person {
        id: id.clone(),
        name: name.clone(),
        color: id.as_str().bytes().fold(0, u8::wrapping_add) % COLORS,
        role: standing.role(),
        share_id: actor.attending().map(|attending| attending.attendee.share_id.clone()),
        has_account: actor.attending().is_none_or(|attending| attending.own.is_some()),
        is_muted: standing.is_muted,
        hand: None,
    };
    Ok((person, standing))
}

/// An attendee who is shown no history is not shown earlier chat either.
pub(super) fn chat_start(actor: &Actor) -> Option<Time> {
    actor.attending().filter(|it| !it.share.share.shows_history).map(|it| it.attendee.created_at)
}

pub(super) fn check_point(point: &Point) -> Result<()> {
    let is_near = [point.row, point.col].iter().all(|coordinate| coordinate.abs() <= MAX_COORDINATE);
    is_near
        .then_some(())
        .ok_or_else(|| Fault::invalid(format!("A row or column must lie within {MAX_COORDINATE} of 0.")))
}
