//! What happens to a terminal, and what its viewers get of it.

use std::fmt;

use berth_screen::{Screen, Size};

use super::description::waits_on_empty_cell;
use super::feed;

#[derive(Clone)]
pub enum Step {
    Write(Vec<u8>),
    /// A write in which a viewer joins, after this many bytes.
    Join(Vec<u8>, usize),
    Resize(Size),
}

#[derive(Clone)]
pub struct Script {
    pub size: Size,
    pub steps: Vec<Step>,
}

/// All that one viewer got up to some moment, and the guest's description at that moment.
pub struct View {
    pub who: &'static str,
    pub received: Script,
    pub expected: String,
}

impl Script {
    pub fn writing(size: Size, bytes: impl Into<Vec<u8>>) -> Self {
        Self { size, steps: vec![Step::Write(bytes.into())] }
    }

    /// Plays the script on a new screen, which it returns with its replies.
    pub fn play(&self) -> (Screen, Vec<u8>) {
        let (mut screen, mut replies) = (Screen::new(self.size), Vec::new());
        for step in &self.steps {
            match step {
                Step::Write(bytes) | Step::Join(bytes, _) => replies.extend(feed(&mut screen, bytes).replies),
                Step::Resize(size) => screen.resize(*size),
            }
        }
        (screen, replies)
    }

    /// Plays the script as a guest. Each viewer is looked at when it has joined and at the end.
    pub fn views(&self) -> Vec<View> {
        let mut guest = Screen::new(self.size);
        let mut viewers = vec![Self { size: self.size, steps: Vec::new() }];
        let mut views = Vec::new();
        let send = |viewers: &mut [Self], step: Step| viewers.iter_mut().for_each(|each| each.steps.push(step.clone()));
        for step in &self.steps {
            match step {
                Step::Write(bytes) => send(&mut viewers, Step::Write(feed(&mut guest, bytes).stream)),
                Step::Join(bytes, at) => {
                    send(&mut viewers, Step::Write(feed(&mut guest, &bytes[..*at]).stream));
                    if waits_on_empty_cell(&guest) {
                        send(&mut viewers, Step::Write(feed(&mut guest, &bytes[*at..]).stream));
                        continue;
                    }
                    let late = Self::writing(guest.size(), guest.snapshot(0));
                    for (who, received) in [("the first viewer, midway", &viewers[0]), ("a snapshot", &late)] {
                        views.push(View { who, received: received.clone(), expected: guest.describe() });
                    }
                    viewers.push(late);
                    send(&mut viewers, Step::Write(feed(&mut guest, &bytes[*at..]).stream));
                }
                Step::Resize(size) => {
                    guest.resize(*size);
                    send(&mut viewers, step.clone());
                }
            }
        }
        let expected = guest.describe();
        let names = std::iter::once("the first viewer").chain(std::iter::repeat("a late viewer"));
        views.extend(names.zip(viewers).map(|(who, received)| View { who, received, expected: expected.clone() }));
        views
    }
}

impl fmt::Display for Script {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}x{}", self.size.cols, self.size.rows)?;
        let show = |bytes: &[u8]| match str::from_utf8(bytes) {
            Ok(text) => format!("{text:?}").replace("\\u{1b}", "\\x1b"),
            Err(_) => format!("b\"{}\"", bytes.escape_ascii()),
        };
        self.steps.iter().try_for_each(|step| match step {
            Step::Write(bytes) => write!(out, " {}", show(bytes)),
            Step::Join(bytes, at) => write!(out, " {} JOIN {}", show(&bytes[..*at]), show(&bytes[*at..])),
            Step::Resize(size) => write!(out, " {}x{}", size.cols, size.rows),
        })
    }
}
