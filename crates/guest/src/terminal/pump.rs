//! Moves bytes between a PTY and its terminal, at the fastest viewer's pace, until the program ends.

use std::rc::Rc;
use std::time::{Duration, Instant};

use berth_protocol::attach::ACK_EVERY_BYTES;
use berth_screen::Output;
use tokio::time::{sleep, sleep_until, timeout};

use super::Shared;
use super::pty::Pty;
use crate::processes::kill_tree;
use crate::workload::Child;

/// The most that is read before other terminals get a turn.
const TURN_BYTES: usize = 16 << 10;
/// A read this large suggests that more follows.
const FLOOD_BYTES: usize = 1024;
/// A flood is passed on in batches of this size, or of this age.
const BATCH_BYTES: usize = 32 << 10;
const BATCH_TIME: Duration = Duration::from_millis(2);
/// How often a held program checks whether its viewers have gone silent.
const SILENCE_CHECK: Duration = Duration::from_millis(100);
/// More than the kernel buffers: all that the program wrote before it exited, but no endless output of its children.
const LAST_OUTPUT_BYTES: usize = 128 << 10;
/// How long a program has to obey a hang-up.
const HANG_UP_GRACE: Duration = Duration::from_secs(2);

struct Pump<'a> {
    terminal: &'a Shared,
    pty: Rc<Pty>,
    buffer: Vec<u8>,
    scratch: Output,
    /// Output that viewers have not been told of, and when they must be.
    batch: Option<(usize, Instant)>,
}

/// Returns once the program has exited and its last output is in the terminal.
pub async fn run(terminal: &Shared, pty: Rc<Pty>, mut child: Child) {
    let pump = Pump { terminal, pty, buffer: Vec::with_capacity(TURN_BYTES), scratch: Output::default(), batch: None };
    // Dropping the pump closes the PTY, which is the hang-up.
    let code = match pump.run(&mut child).await {
        Some(code) => Some(code),
        None => match timeout(HANG_UP_GRACE, &mut child.exit).await {
            Ok(code) => code.ok(),
            Err(_) => {
                kill_tree(child.pid);
                child.exit.await.ok()
            }
        },
    };
    terminal.borrow_mut().finish(code.unwrap_or(-1));
}

impl Pump<'_> {
    /// Returns the exit code, or `None` if the terminal was closed first.
    async fn run(mut self, child: &mut Child) -> Option<i32> {
        let (pty, wake) = (self.pty.clone(), self.terminal.borrow().pump.clone());
        let mut room = None;
        while !self.terminal.borrow().is_closing {
            self.terminal.borrow_mut().follow_recording();
            let may_read = self.terminal.borrow().allowance(Instant::now()) >= ACK_EVERY_BYTES;
            room =
                if self.terminal.borrow().has_queued_input() { room.or_else(|| pty.watch_room().ok()) } else { None };
            if !may_read && self.batch.is_some() {
                self.announce();
            }
            let batch_due = self.batch.map(|(_, due)| due);
            tokio::select! {
                Ok(mut ready) = pty.master.readable(), if may_read => {
                    if self.read() == 0 {
                        ready.clear_ready();
                    } else {
                        // Viewers send before the next read, and other terminals get their turn.
                        tokio::task::yield_now().await;
                    }
                }
                Some(mut ready) = async { room.as_ref()?.writable().await.ok() } => {
                    if !self.terminal.borrow_mut().flush_input() {
                        ready.clear_ready();
                    }
                }
                () = wake.notified() => {}
                Some(()) = async { sleep_until(batch_due?.into()).await; Some(()) } => self.announce(),
                () = async { sleep(SILENCE_CHECK).await }, if !may_read => {}
                code = &mut child.exit => {
                    let mut total = 0;
                    while total < LAST_OUTPUT_BYTES && let count @ 1.. = self.read() {
                        total += count;
                    }
                    return Some(code.unwrap_or(-1));
                }
            }
        }
        None
    }

    fn read(&mut self) -> usize {
        self.buffer.clear();
        while self.pty.read(&mut self.buffer) >= FLOOD_BYTES && self.buffer.len() < TURN_BYTES {}
        if self.buffer.is_empty() {
            return 0;
        }
        let now = Instant::now();
        self.terminal.borrow_mut().feed(&self.buffer, &mut self.scratch, now);
        let (earlier, due) = self.batch.unwrap_or((0, now + BATCH_TIME));
        let batched = earlier + self.buffer.len();
        if (FLOOD_BYTES..BATCH_BYTES).contains(&batched) && now < due && !self.terminal.borrow().awaits_echo {
            self.batch = Some((batched, due));
        } else {
            self.announce();
        }
        self.buffer.len()
    }

    fn announce(&mut self) {
        self.batch = None;
        self.terminal.borrow_mut().announce();
    }
}
