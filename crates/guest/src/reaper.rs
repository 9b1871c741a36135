//! An init's duty: collects every child that ends, and tells whoever waits for it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use rustix::process::{Pid, WaitOptions, wait};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

/// Shells report death by a signal as this plus its number.
const SIGNAL_EXIT_BASE: i32 = 128;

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
