//! One viewer's connection to a terminal, as a door holds it. No method waits for the database.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use berth_protocol::api::ViewerInfo;
use berth_protocol::{Fault, IdKind, Time};

use super::presence::Viewer;
use super::{MachineRecord, Stirrer};
use crate::access::{Object, Permission, Purpose};
use crate::shares::Place;
use crate::{Actor, Control, Result, new_id};

/// A viewer's place on a machine, for as long as this lives.
pub struct Seat {
    pub place: Arc<Place>,
    stirrer: Stirrer,
    viewer: Arc<Viewer>,
    has_been_refused: AtomicBool,
    answers_while_paused: bool,
    unix_users: Vec<String>,
}

impl Seat {
    pub fn on_heartbeat(&self) {
        self.viewer.heard_at.store(Time::now().0, Ordering::Relaxed);
        self.viewer.can_type.store(self.place.may_type().is_ok(), Ordering::Relaxed);
    }

    pub fn purpose(&self) -> Purpose {
        // An attendee who may no longer type stays to watch.
        let is_writer = self.place.may_type().is_ok() && self.stirrer.actor.attending().is_none();
        let permission = if is_writer { Permission::TerminalUse } else { Permission::TerminalWatch };
        Purpose {
            machine: Some((self.stirrer.machine_id.clone(), permission)),
            viewer_id: Some(self.viewer.info.id.clone()),
            place: Some(Arc::downgrade(&self.place)),
            unix_users: self.unix_users.clone(),
        }
    }

    /// Says whether the keys may pass.
    pub fn on_typing(&self) -> bool {
        let allowed = self.place.may_type();
        match &allowed {
            Ok(()) => {
                self.stirrer.stir();
                self.place.on_typing();
            }
            Err(fault) if !self.has_been_refused.swap(true, Ordering::Relaxed) => {
                _ = tokio::spawn(log_refusal(self.stirrer.clone(), fault.clone()))
            }
            Err(_) => {}
        }
        allowed.is_ok()
    }

    /// The guest is frozen with its workload, so it cannot answer pings.
    pub fn is_guest_frozen(&self) -> bool {
        self.stirrer.presence.is_asleep() && !self.answers_while_paused
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let (Stirrer { control, presence, machine_id, .. }, own) = (&self.stirrer, Arc::downgrade(&self.viewer));
        presence.details().viewers.retain(|viewer| !viewer.ptr_eq(&own));
        control.hint(machine_id);
    }
}

/// A member who could type, and chose only to watch, was refused nothing.
async fn log_refusal(Stirrer { control, actor, machine_id, .. }: Stirrer, of_attendee: Fault) {
    let fault = match actor.attending() {
        Some(_) => Some(of_attendee),
        None => control.store.read(&actor).find_machine(machine_id.as_str(), Permission::TerminalUse).await.err(),
    };
    if let Some(fault) = fault {
        control.note_refusal(&actor, "typing into a terminal", &fault).await;
    }
}

impl Control {
    pub(crate) async fn seat(&self, actor: &Actor, record: &MachineRecord, place: Arc<Place>) -> Result<Seat> {
        let (presence, visit, now, can_type) =
            (self.presence(record.id()), actor.visit()?, Time::now(), place.may_type().is_ok());
        let info = ViewerInfo {
            id: new_id(IdKind::Viewer),
            terminal_id: place.terminal_id.clone(),
            user_id: actor.user_id().filter(|id| id.is(IdKind::User)).cloned(),
            user_name: Some(actor.name()),
            is_read_only: !can_type,
            address: visit.address.to_string(),
            client: visit.client.to_string(),
            attached_at: now,
            heard_at: now,
        };
        let answers_while_paused = self.runtime(&record.machine.node_id).await?.offer().answers_while_paused;
        self.log_viewer(actor, "viewer.joined", record, &info).await?;
        let viewer = Arc::new(Viewer { info, heard_at: now.0.into(), can_type: can_type.into() });
        presence.details().viewers.push(Arc::downgrade(&viewer));
        self.hint(record.id());
        let (stirrer, unix_users) = (self.stirrer(actor, record.id()), record.unix.in_use());
        Ok(Seat { place, stirrer, viewer, has_been_refused: false.into(), answers_while_paused, unix_users })
    }
}
