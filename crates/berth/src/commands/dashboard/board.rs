//! What the dashboard holds, and what keys do to it. No I/O.

use berth_protocol::Id;
use berth_protocol::api::{CreateMachine, Machine, MachineState};

use super::keys::Key;
use crate::format::seconds;

const MAX_FIELD_BYTES: usize = 256;
pub const FIELDS: [&str; 3] = ["Name", "Image", "Lifetime"];

#[derive(Default)]
pub struct Board {
    pub machines: Vec<Machine>,
    /// By id, so that a change in the list does not put another machine under the next key.
    pub chosen: Option<Id>,
    pub filter: String,
    pub mode: Mode,
    pub message: String,
    /// Why the list may be stale.
    pub trouble: Option<String>,
}

#[derive(Default)]
pub enum Mode {
    #[default]
    Browsing,
    Filtering,
    Creating {
        values: [String; FIELDS.len()],
        focus: usize,
    },
    Deleting(Box<Machine>),
}

pub enum Action {
    Quit,
    Connect(Id),
    Change(Change),
}

pub enum Change {
    Create(Box<CreateMachine>),
    Start(Id),
    Stop(Id),
    Pause(Id),
    Delete(Id),
}

fn edit(text: &mut String, key: Key) {
    match key {
        Key::Char(c) if text.len() < MAX_FIELD_BYTES => text.push(c),
        Key::Backspace => _ = text.pop(),
        _ => {}
    }
}

fn request(values: &[String; FIELDS.len()]) -> Result<CreateMachine, &'static str> {
    let [name, image, lifetime] =
        values.each_ref().map(|text| Some(text.trim().to_owned()).filter(|text| !text.is_empty()));
    let ttl_seconds = lifetime.as_deref().map(seconds).transpose()?.filter(|seconds| *seconds > 0);
    Ok(CreateMachine { name, image, ttl_seconds, ..<_>::default() })
}

impl Board {
    /// Those that have each of the filter's words in their name, state, image or labels.
    pub fn shown(&self) -> Vec<&Machine> {
        let filter = self.filter.to_lowercase();
        let fits = |it: &&Machine| {
            let labels = String::from_iter(it.labels.iter().map(|(name, value)| format!(" {name}={value}")));
            let text = format!("{} {} {}{labels}", it.name, it.state, it.image).to_lowercase();
            filter.split_whitespace().all(|word| text.contains(word))
        };
        self.machines.iter().filter(fits).collect()
    }

    pub fn position(&self) -> usize {
        self.shown().iter().position(|machine| Some(&machine.id) == self.chosen.as_ref()).unwrap_or(0)
    }

    pub fn current(&self) -> Option<&Machine> {
        self.shown().get(self.position()).copied()
    }

    pub fn replace(&mut self, machines: Vec<Machine>) {
        (self.machines, self.trouble) = (machines, None);
        self.move_by(0);
    }

    pub fn add(&mut self, machine: Machine) {
        (self.chosen, self.filter) = (Some(machine.id.clone()), String::new());
        if self.machines.iter().all(|known| known.id != machine.id) {
            self.machines.insert(0, machine);
        }
    }

    fn move_by(&mut self, rows: isize) {
        let shown = self.shown();
        let target = shown.get(self.position().saturating_add_signed(rows)).or(shown.last());
        self.chosen = target.map(|machine| machine.id.clone());
    }

    pub fn press(&mut self, key: Key) -> Option<Action> {
        self.message.clear();
        match (&mut self.mode, key) {
            (_, Key::Interrupt) => return Some(Action::Quit),
            (Mode::Browsing | Mode::Filtering, Key::Move(rows)) => self.move_by(rows),
            (Mode::Browsing | Mode::Filtering, Key::Escape) => {
                (self.mode, self.filter) = (Mode::Browsing, String::new())
            }
            (Mode::Browsing, key) => return self.browse(key),
            (Mode::Filtering, Key::Enter) | (Mode::Creating { .. }, Key::Escape) => self.mode = Mode::Browsing,
            (Mode::Filtering, key) => {
                edit(&mut self.filter, key);
                self.move_by(0);
            }
            (Mode::Creating { focus, .. }, Key::Tab) => *focus = (*focus + 1) % FIELDS.len(),
            (Mode::Creating { focus, .. }, Key::Move(rows)) => {
                *focus = focus.saturating_add_signed(rows).min(FIELDS.len() - 1)
            }
            (Mode::Creating { values, .. }, Key::Enter) => match request(values) {
                Ok(request) => {
                    (self.mode, self.message) = (Mode::Browsing, "Creating…".into());
                    return Some(Action::Change(Change::Create(request.into())));
                }
                Err(hint) => self.message = format!("Lifetime: {hint}."),
            },
            (Mode::Creating { values, focus }, key) => edit(&mut values[*focus], key),
            (Mode::Deleting(machine), key) => {
                let action = (key == Key::Char('y')).then(|| Action::Change(Change::Delete(machine.id.clone())));
                self.mode = Mode::Browsing;
                return action;
            }
        }
        None
    }

    fn browse(&mut self, key: Key) -> Option<Action> {
        match key {
            Key::Char('q') => return Some(Action::Quit),
            Key::Char('j') => self.move_by(1),
            Key::Char('k') => self.move_by(-1),
            Key::Char('/') => self.mode = Mode::Filtering,
            Key::Char('n') => self.mode = Mode::Creating { values: <_>::default(), focus: 0 },
            Key::Char('d') => self.mode = Mode::Deleting(self.current()?.clone().into()),
            Key::Enter => return Some(Action::Connect(self.current()?.id.clone())),
            Key::Char(letter @ ('s' | 'p')) => {
                let Machine { id, name, state, .. } = self.current()?.clone();
                let (change, verb) = match (letter, state) {
                    ('p', MachineState::Paused) | ('s', MachineState::Stopped | MachineState::Failed) => {
                        (Change::Start(id), "Starting")
                    }
                    ('p', _) => (Change::Pause(id), "Pausing"),
                    _ => (Change::Stop(id), "Stopping"),
                };
                self.message = format!("{verb} {name}…");
                return Some(Action::Change(change));
            }
            _ => {}
        }
        None
    }
}
