//! An init's duty: collects every child that ends, and tells whoever waits for it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

/// Shells report death by a signal as this plus its number.
const SIGNAL_EXIT_BASE: i32 = 128;
/// Each round stops what the round before found, so only a tree that keeps forking needs more than two.
const MAX_KILL_ROUNDS: usize = 16;

/// The only caller of `wait` in the guest.
#[derive(Default)]
pub struct Reaper {
    waiting: RefCell<HashMap<Pid, oneshot::Sender<i32>>>,
}

impl Reaper {
    pub fn start() -> io::Result<Rc<Self>> {
        let mut child_ended = signal(SignalKind::child())?;
        let reaper = Rc::new(Self::default());
        let collector = reaper.clone();
        tokio::task::spawn_local(async move {
            while child_ended.recv().await.is_some() {
                collector.collect();
            }
        });
        Ok(reaper)
    }

    /// The exit code of a child. Call this before the next await after spawning it.
    pub fn watch(&self, pid: Pid) -> oneshot::Receiver<i32> {
        let (sender, receiver) = oneshot::channel();
        self.waiting.borrow_mut().insert(pid, sender);
        receiver
    }

    fn collect(&self) {
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
            let signalled = || SIGNAL_EXIT_BASE + status.terminating_signal().unwrap_or(0);
            if let Some(waiter) = self.waiting.borrow_mut().remove(&pid) {
                _ = waiter.send(status.exit_status().unwrap_or_else(signalled));
            }
        }
    }
}

/// Kills a session leader, the rest of its session, and all their descendants.
pub fn kill_tree(leader: Pid) {
    let mut tree = std::collections::HashSet::from([leader]);
    _ = kill_process(leader, Signal::STOP);
    // Stopping first keeps parents alive, and with them the trail to children that left the session.
    for _ in 0..MAX_KILL_ROUNDS {
        let known = tree.len();
        for (pid, parent, session) in processes() {
            if (session == Some(leader) || parent.is_some_and(|parent| tree.contains(&parent))) && tree.insert(pid) {
                _ = kill_process(pid, Signal::STOP);
            }
        }
        if tree.len() == known {
            break;
        }
    }
    for pid in tree {
        _ = kill_process(pid, Signal::KILL);
    }
}

/// Each process with its parent and its session.
fn processes() -> impl Iterator<Item = (Pid, Option<Pid>, Option<Pid>)> {
    let parse = |text: &str| Pid::from_raw(text.parse().ok().filter(|pid| *pid > 0)?);
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(move |entry| {
        let pid = parse(entry.file_name().to_str()?)?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name before the last bracket may hold anything. State, parent, group and session follow it.
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
        Some((pid, parse(fields.nth(1)?), parse(fields.nth(1)?)))
    })
}
