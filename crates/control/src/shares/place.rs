//! One connection in a room: what it may say there, and what it is told.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use berth_protocol::api::{Focus, ShareRole};
use berth_protocol::attach::{FromViewer, ToViewer};
use berth_protocol::link::Steer;
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use futures_util::{Stream, stream};
use tokio::sync::{broadcast, watch};

use super::room::{Occupant, Room, chat_start, check_point, person_of};
use crate::access::{Object, Standing};
use crate::machines::{MachineRecord, Presence};
use crate::store::sql;
use crate::{Actor, Control, Result};

/// Of attendees, to one terminal. A guest takes a few more, so they cannot shut its owner out.
pub(super) const MAX_CONNECTIONS: usize = 1000;
const EVENTS_PER_SECOND: u64 = 100;
/// A listener who falls further behind is told anew who is there.
const NEWS_BACKLOG: usize = 256;
const TYPING_EVERY: Duration = Duration::from_secs(1);

/// One connection's place in a room, given up on drop.
pub struct Place {
    control: Control,
    presence: Arc<Presence>,
    pub(crate) terminal_id: Id,
    person_id: Id,
    /// The only terminal that it may know of.
    confined_to: Option<Id>,
    /// It is not shown chat from before this.
    chat_start: Option<Time>,
    standing: watch::Sender<Standing>,
    only_watches: bool,
}

impl Control {
    pub(super) fn pace_person(&self, person_id: &Id) -> Result<()> {
        let taken = self.buckets.take_within(person_id.as_str(), EVENTS_PER_SECOND, Duration::from_secs(1));
        taken.map_err(|_| {
            Code::RateLimited.because(format!("Each person may send {EVENTS_PER_SECOND} events a second."))
        })
    }

    pub(crate) async fn take_place(
        &self,
        actor: &Actor,
        machine: &MachineRecord,
        terminal_id: &Id,
        only_watches: bool,
    ) -> Result<Arc<Place>> {
        let ((person, standing), presence) = (person_of(actor, machine)?, self.presence(machine.id()));
        let (share, standing, person_id) =
            (actor.attending().map(|it| &it.share.share), watch::Sender::new(standing), person.id.clone());
        let present = {
            let hall = &mut presence.details().hall;
            let mut present = share.map(|share| hall.present_through(&share.id)).unwrap_or_default();
            present.insert(&person_id);
            let (present, people) =
                (present.len() as u64, hall.rooms.get(terminal_id).into_iter().flat_map(|room| room.people.values()));
            let connections: usize =
                people.filter(|it| it.person.share_id.is_some()).map(|it| it.connections.len()).sum();
            if share.is_some_and(|share| {
                connections >= MAX_CONNECTIONS || share.max_participants.is_some_and(|most| present > most)
            }) {
                return Err(Code::LimitReached.because("This share is full. Try again when someone has left."));
            }
            let new_room = || Room { news: broadcast::Sender::new(NEWS_BACKLOG), people: BTreeMap::new() };
            let room = hall.rooms.entry(terminal_id.clone()).or_insert_with(new_room);
            if !room.people.contains_key(&person_id) {
                room.tell(ToViewer::Person(person.clone()));
                room.people.insert(person_id.clone(), Occupant { person, connections: Vec::new(), typed_at: None });
            }
            room.change(&person_id, |occupant| occupant.connections.push(standing.clone()));
            present
        };
        let (terminal_id, confined_to) = (terminal_id.clone(), share.and_then(|share| share.terminal_id.clone()));
        let place = Arc::new(Place {
            control: self.clone(),
            presence,
            terminal_id,
            person_id,
            confined_to,
            chat_start: chat_start(actor),
            standing,
            only_watches,
        });
        if let Some(share) = share.filter(|share| present > share.statistics.most_present) {
            self.store
                .change(
                    actor,
                    sql!("UPDATE shares SET most_present = $2 WHERE id = $1 AND most_present < $2", share.id, present),
                )
                .await?;
        }
        Ok(place)
    }
}

impl Place {
    pub fn is_attendee(&self) -> bool {
        self.person_id.is(IdKind::Attendee)
    }

    pub(crate) fn may_type(&self) -> Result<()> {
        if self.only_watches {
            Err(Code::Forbidden.because("This viewer is read-only."))
        } else {
            self.standing.borrow().may_type()
        }
    }

    /// An attendee's role can rise at any moment.
    pub(crate) fn may_come_to_type(&self) -> bool {
        !self.only_watches && (self.is_attendee() || self.may_type().is_ok())
    }

    /// What the guest is to let this viewer do.
    pub fn permit(&self) -> Steer {
        let is_paused = self.standing.borrow().is_paused;
        Steer::Permit { is_read_only: self.may_type().is_err(), is_paused }
    }

    /// Yields each time that `permit` may have changed.
    pub fn changes(&self) -> impl Stream<Item = ()> + use<> {
        stream::unfold(self.standing.subscribe(), async |mut standing| {
            standing.changed().await.ok().map(|()| ((), standing))
        })
    }

    /// Takes on an attendee's rights as they were just read.
    pub(crate) fn follow(&self, actor: &Actor) {
        if let Some(attending) = actor.attending().filter(|attending| attending.standing != *self.standing.borrow()) {
            self.presence.details().hall.change_standing(&self.person_id, |standing| *standing = attending.standing);
        }
    }

    pub(crate) fn on_typing(&self) {
        let (hall, now) = (&mut self.presence.details().hall, Instant::now());
        if let Some(room) = hall.rooms.get_mut(&self.terminal_id).filter(|room| room.people.len() > 1)
            && let Some(occupant) =
                room.people.get_mut(&self.person_id).filter(|it| it.typed_at.is_none_or(|at| now >= at + TYPING_EVERY))
        {
            occupant.typed_at = Some(now);
            room.tell(ToViewer::Typing { person_id: self.person_id.clone() });
        }
    }

    /// Acts on a message that is for the room. Gives back one that is for the guest and may pass.
    pub fn hear(&self, message: FromViewer) -> Result<Option<FromViewer>> {
        let (standing, own_id) = (*self.standing.borrow(), &self.person_id);
        match message {
            FromViewer::Ack { .. } | FromViewer::Ping { .. } | FromViewer::Leave => return Ok(Some(message)),
            FromViewer::Resize(_) | FromViewer::Colors { .. } => {
                let is_allowed = self.may_type().is_ok();
                return if is_allowed && self.is_attendee() { self.control.pace_person(own_id) } else { Ok(()) }
                    .map(|()| is_allowed.then_some(message));
            }
            FromViewer::Unknown => return Ok(None),
            _ => self.control.pace_person(own_id)?,
        }
        let hall = &mut self.presence.details().hall;
        match message {
            FromViewer::Pointer { at } => {
                standing.may_speak(ShareRole::Participant).and(at.iter().try_for_each(check_point))?;
                hall.tell(&self.terminal_id, ToViewer::Pointer { person_id: own_id.clone(), at });
            }
            FromViewer::Hand { hand, person_id } => {
                let person_id = person_id.filter(|id| id != own_id);
                if person_id.is_some() && hand.is_some() {
                    return Err(Fault::invalid("Another's hand can only be lowered."));
                }
                standing.may_speak(if person_id.is_some() { ShareRole::Presenter } else { ShareRole::Viewer })?;
                if let Some(room) = hall.rooms.get_mut(&self.terminal_id) {
                    room.change(person_id.as_ref().unwrap_or(own_id), |occupant| occupant.person.hand = hand);
                }
            }
            FromViewer::Lead { focus } => {
                standing.must_be(ShareRole::Presenter)?;
                let is_known = |id: &Id| {
                    Id::parse(IdKind::Terminal, id.as_str()).is_some()
                        && self.confined_to.as_ref().is_none_or(|only| only == id)
                };
                if focus.as_ref().is_some_and(|focus| !is_known(&focus.terminal_id)) {
                    return Err(Fault::not_found("terminal"));
                }
                hall.set_lead(own_id, focus);
            }
            _ => {}
        }
        Ok(None)
    }

    /// What this viewer is to be told from now on. Only with `presence` is that more than their own standing.
    pub fn tidings(self: &Arc<Self>, presence: bool) -> Tidings {
        let mut tidings =
            Tidings { place: self.clone(), standing: self.standing.subscribe(), news: None, due: Vec::new() };
        if presence {
            tidings.start_over();
        }
        tidings
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let hall = &mut self.presence.details().hall;
        let Some(room) = hall.rooms.get_mut(&self.terminal_id) else { return };
        room.change(&self.person_id, |occupant| {
            occupant.connections.retain(|other| !other.same_channel(&self.standing))
        });
        if room.people.get(&self.person_id).is_some_and(|occupant| occupant.connections.is_empty()) {
            room.people.remove(&self.person_id);
            room.tell(ToViewer::Gone { person_id: self.person_id.clone() });
        }
        if room.people.is_empty() {
            hall.rooms.remove(&self.terminal_id);
        }
        hall.check_lead();
    }
}

/// The server's own messages to one viewer.
pub struct Tidings {
    place: Arc<Place>,
    standing: watch::Receiver<Standing>,
    news: Option<broadcast::Receiver<Arc<ToViewer>>>,
    /// The last goes first.
    due: Vec<ToViewer>,
}

impl Tidings {
    fn start_over(&mut self) {
        let Place { presence, terminal_id, person_id, .. } = &*self.place;
        let hall = &presence.details().hall;
        let Some(room) = hall.rooms.get(terminal_id) else { return };
        self.news = Some(room.news.subscribe());
        self.due.extend(hall.lead.clone().map(|(person_id, focus)| ToViewer::Lead { person_id, focus: Some(focus) }));
        self.due.push(ToViewer::Room {
            you: person_id.clone(),
            people: room.people.values().map(|it| it.person.clone()).collect(),
        });
    }

    /// For an attendee who has just attached, and after each change.
    pub fn standing(&mut self) -> Option<ToViewer> {
        let standing = *self.standing.borrow_and_update();
        let (role, read_only) = (standing.role(), self.place.may_type().is_err());
        self.place.is_attendee().then_some(ToViewer::Standing {
            role,
            read_only,
            is_paused: standing.is_paused,
            is_muted: standing.is_muted,
        })
    }

    /// Safe to cancel.
    pub async fn next(&mut self) -> ToViewer {
        loop {
            match self.due.pop() {
                Some(ToViewer::Lead { person_id, focus }) => {
                    let may_know =
                        |focus: &Focus| self.place.confined_to.as_ref().is_none_or(|only| *only == focus.terminal_id);
                    return ToViewer::Lead { person_id, focus: focus.filter(may_know) };
                }
                Some(ToViewer::Pointer { person_id, .. } | ToViewer::Typing { person_id })
                    if person_id == self.place.person_id =>
                {
                    continue;
                }
                Some(ToViewer::Note(note)) if note.shape.is_none() && Some(note.created_at) < self.place.chat_start => {
                    continue;
                }
                Some(message) => return message,
                None => {}
            }
            tokio::select! {
                biased;
                _ = self.standing.changed() => {
                    let standing = self.standing();
                    self.due.extend(standing);
                }
                Some(news) = async { Some(self.news.as_mut()?.recv().await) } => match news {
                    Ok(message) => self.due.push(ToViewer::clone(&message)),
                    Err(_) => self.start_over(),
                },
            }
        }
    }
}
