//! How much may be on its way to one viewer: enough to keep the link full, little enough that Ctrl-C acts at once.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use berth_protocol::attach::ACK_EVERY_BYTES;

const MIN_WINDOW: u64 = 4 * ACK_EVERY_BYTES;
const MAX_WINDOW: u64 = 512 << 10;
/// How long output may queue, beyond the link's own delay.
const QUEUE_TIME: Duration = Duration::from_millis(50);
/// A viewer that owes an acknowledgement for this long no longer holds the program back.
const SILENCE: Duration = Duration::from_secs(1);

/// A moment at which bytes were sent.
struct Departure {
    sent: u64,
    acked: u64,
    at: Instant,
}

/// Counts the bytes of one connection, and sizes its window from how fast they are acknowledged.
pub struct Pace {
    sent: u64,
    acked: u64,
    window: u64,
    shortest_trip: Duration,
    /// At most one for each [`ACK_EVERY_BYTES`] in flight, and the newest.
    departures: VecDeque<Departure>,
    owes_since: Option<Instant>,
}

impl Default for Pace {
    fn default() -> Self {
        let shortest_trip = Duration::MAX;
        Self { sent: 0, acked: 0, window: MIN_WINDOW, shortest_trip, departures: VecDeque::new(), owes_since: None }
    }
}

impl Pace {
    pub fn window(&self) -> u64 {
        self.window
    }

    /// How much more may be sent now.
    pub fn room(&self) -> u64 {
        self.window.saturating_sub(self.sent - self.acked)
    }

    pub fn is_present(&self, now: Instant) -> bool {
        self.owes_since.is_none_or(|since| now - since < SILENCE)
    }

    pub fn on_sent(&mut self, count: u64, now: Instant) {
        self.sent += count;
        if self.departures.back().is_some_and(|last| last.sent / ACK_EVERY_BYTES == self.sent / ACK_EVERY_BYTES) {
            self.departures.pop_back();
        }
        self.departures.push_back(Departure { sent: self.sent, acked: self.acked, at: now });
        self.owes_since = self.owes_since.or(self.owes().then_some(now));
    }

    pub fn on_ack(&mut self, total: u64, now: Instant) {
        let total = total.min(self.sent);
        if total <= self.acked {
            return;
        }
        let newly = total - self.acked;
        self.acked = total;
        self.owes_since = self.owes().then_some(now);
        let arrived = self.departures.partition_point(|departure| departure.sent <= total);
        let Some(departure) = self.departures.drain(..arrived).next_back() else { return };
        let trip = (now - departure.at).max(Duration::from_micros(1));
        self.shortest_trip = self.shortest_trip.min(trip);
        // Half a trip more than the link holds lets the window grow on a long link.
        let target = self.shortest_trip.mul_f64(1.5) + QUEUE_TIME;
        let fitting = ((total - departure.acked) as f64 * target.div_duration_f64(trip)) as u64;
        let window =
            if trip > target { fitting.min(self.window) } else { fitting.clamp(self.window, self.window + newly) };
        self.window = window.clamp(MIN_WINDOW, MAX_WINDOW);
    }

    fn owes(&self) -> bool {
        self.sent - self.acked >= ACK_EVERY_BYTES
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Floods a simulated link for 20 s, and returns the last second's throughput and the longest wait in its queue.
    fn flood(bytes_per_second: f64, delay: Duration) -> (f64, Duration) {
        let (mut pace, start) = (Pace::default(), Instant::now());
        let (mut now, mut link_free, mut acks) = (start, start, VecDeque::new());
        let (mut delivered, mut longest_queue) = (0, Duration::ZERO);
        while now - start < Duration::from_secs(20) {
            while pace.room() >= ACK_EVERY_BYTES {
                pace.on_sent(ACK_EVERY_BYTES, now);
                link_free = link_free.max(now) + Duration::from_secs_f64(ACK_EVERY_BYTES as f64 / bytes_per_second);
                acks.push_back((link_free + delay, pace.sent));
            }
            if now - start >= Duration::from_secs(19) {
                delivered += ACK_EVERY_BYTES;
                longest_queue = longest_queue.max(link_free - now);
            }
            let (at, total) = acks.pop_front().unwrap();
            now = at;
            pace.on_ack(total, now);
        }
        (delivered as f64, longest_queue)
    }

    #[test]
    fn fills_a_link_without_a_long_queue() {
        for (rate, delay_ms, queue_ms) in [(1e6, 0, 70), (1e6, 20, 80), (1e6, 200, 170), (50e6, 0, 70), (2e5, 0, 110)] {
            let (throughput, queue) = flood(rate, Duration::from_millis(delay_ms));
            assert!(throughput > 0.95 * rate, "{throughput} of {rate} at {delay_ms} ms");
            assert!(queue < Duration::from_millis(queue_ms), "{queue:?} at {rate} and {delay_ms} ms");
        }
    }

    #[test]
    fn only_an_owed_acknowledgement_makes_a_viewer_absent() {
        let (mut pace, start) = (Pace::default(), Instant::now());
        pace.on_sent(ACK_EVERY_BYTES - 1, start);
        assert!(pace.is_present(start + 10 * SILENCE));
        pace.on_sent(1, start);
        assert!(pace.is_present(start + SILENCE / 2) && !pace.is_present(start + SILENCE));
        pace.on_ack(u64::MAX, start + 2 * SILENCE);
        assert!(pace.is_present(start + 10 * SILENCE));
        assert_eq!(pace.room(), MIN_WINDOW);
    }
}
