//! One viewer's connection: joining, both directions of traffic, and leaving.

use std::io;
use std::time::{Duration, Instant};

use berth_protocol::api::{Happening, Size};
use berth_protocol::attach::{ACK_EVERY_BYTES, AttachQuery, FromViewer, MAX_CLIENT_BYTES, ToViewer};
use berth_protocol::frame::{Frame, Kind};
use berth_protocol::link::{Done, Reply, Seating, Steer};
use berth_protocol::{Code, Fault};
use bytes::BytesMut;
use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;

use super::Shared;
use super::state::Terminal;
use super::viewer::Viewer;
use crate::link::{Link, Reader, Writer};

const MAX_VIEWERS: usize = 1024;
/// Past this many viewers, those who only watch are served in turns, each once a round. A write for every viewer and
/// every key would keep the echo waiting.
const CROWD: usize = 32;
/// So a round takes 2 ms with 50 viewers, and 40 ms with 1,000.
const TURNS_PER_MILLISECOND: usize = 25;
const MAX_ABSENT_CLIENTS: usize = 256;
/// With this much of snapshots unsent, a new viewer gets the screen without its history.
const MAX_UNSENT_SNAPSHOT_BYTES: usize = 32 << 20;
/// How long a terminal that ends with its viewer waits for one whose link was lost.
const RETURN_GRACE: Duration = Duration::from_secs(60);

/// A viewer's place among the terminal's viewers, given up on drop.
struct Seat {
    terminal: Shared,
    id: u64,
    /// Only a writer's coming and going counts for a terminal that ends with its viewer.
    is_writer: bool,
}

pub async fn serve(terminal: Shared, query: AttachQuery, seating: Seating, mut link: Link) -> io::Result<()> {
    let (mut out, is_writer) = (BytesMut::new(), query.read_only != Some(true));
    let joined = join(&mut terminal.borrow_mut(), query, seating, &mut out);
    let seat = match joined {
        Ok(id) => Seat { terminal, id, is_writer },
        Err(fault) => return link.writer.refuse(fault).await,
    };
    tokio::select! {
        biased;
        // After a failed send, the viewer's last keys and its goodbye may still wait to be read.
        Ok(()) = seat.send(&mut link.writer, out) => Ok(()),
        () = seat.receive(&mut link.reader) => Ok(()),
    }
}

fn join(terminal: &mut Terminal, query: AttachQuery, seating: Seating, out: &mut BytesMut) -> Result<u64, Fault> {
    let window = query.cols.zip(query.rows).map(|(cols, rows)| Size { cols, rows }.checked()).transpose()?;
    Fault::check_range("client length", query.client.as_ref().map_or(0, String::len), 0, MAX_CLIENT_BYTES)?;
    let is_same_client = |viewer: &Viewer| viewer.client.is_some() && viewer.client == query.client;
    // An older socket of this client may still hold keys. Unseating it makes its input offset final.
    if let Some(older) = terminal.viewers.iter().find(|(_, viewer)| is_same_client(viewer)).map(|(id, _)| *id) {
        unseat(terminal, older);
    }
    if terminal.viewers.len() >= MAX_VIEWERS {
        return Err(Code::LimitReached.because(format!("A terminal has at most {MAX_VIEWERS} viewers.")));
    }
    let remembered = terminal.absent_clients.iter().position(|(client, _)| Some(client) == query.client.as_ref());
    let remembered = remembered.and_then(|index| terminal.absent_clients.remove(index)).map(|(_, offset)| offset);
    let input_offset = remembered.or(query.input_offset).unwrap_or(0);
    Frame::message(&Reply::from(Ok(Done {}))).put(out);
    Frame::message(&ToViewer::Attached { input_offset, read_only: query.read_only == Some(true) }).put(out);

    terminal.viewer_count += 1;
    let id = terminal.viewer_count;
    let (is_read_only, position) = (query.read_only == Some(true), query.offset.unwrap_or(terminal.ring.end()));
    let wants_screen = (query.offset.is_none() || seating.hides_history) && !seating.is_paused;
    terminal.note(Happening::Joined { name: seating.name.clone() });
    let mut viewer = Viewer::new(query.client, is_read_only, seating, input_offset, position, &terminal.ring);
    if terminal.recorder.is_some() {
        viewer.tell(ToViewer::Recording { is_on: true });
    }
    viewer.window = window.filter(|_| !viewer.is_read_only);
    if !is_read_only {
        terminal.last_writer = id;
    }
    let has_window = viewer.window.is_some();
    if let Some((_, awaited_until)) =
        terminal.paced_by.as_mut().filter(|(client, _)| viewer.client.as_ref() == Some(client))
    {
        *awaited_until = Instant::now();
        terminal.pump.notify_one();
    }
    terminal.viewers.insert(id, viewer);
    if has_window {
        terminal.fit_viewers();
    }
    let unsent: usize = terminal.viewers.values().map(Viewer::unsent_snapshot_bytes).sum();
    if wants_screen && let Some(viewer) = terminal.viewers.get_mut(&id) {
        let lines = if unsent < MAX_UNSENT_SNAPSHOT_BYTES { query.history.unwrap_or(u64::MAX) } else { 0 };
        viewer.redraw(&terminal.screen, &terminal.ring, terminal.screen.history().end.saturating_sub(lines), out);
    }
    Ok(id)
}

fn unseat(terminal: &mut Terminal, id: u64) -> Option<Viewer> {
    let viewer = terminal.viewers.remove(&id)?;
    terminal.note(Happening::Left { name: viewer.seating.name.clone() });
    viewer.wake.notify_one();
    terminal.pump.notify_one();
    if let Some(client) = viewer.client.clone() {
        if terminal.absent_clients.len() == MAX_ABSENT_CLIENTS {
            terminal.absent_clients.pop_front();
        }
        terminal.absent_clients.push_back((client, viewer.input_offset()));
    }
    Some(viewer)
}

impl Seat {
    async fn send(&self, writer: &mut Writer, mut out: BytesMut) -> io::Result<()> {
        loop {
            let (exit_code, wake, input_ack_due) = {
                let terminal = &mut *self.terminal.borrow_mut();
                let Some(viewer) = terminal.viewers.get_mut(&self.id) else { return Ok(()) };
                viewer.fill(&terminal.screen, &terminal.ring, Instant::now(), &mut out);
                let exit_code = terminal.exit_code.filter(|_| viewer.has_everything(&terminal.ring));
                (exit_code, viewer.wake.clone(), viewer.input_ack_due())
            };
            if let Some(code) = exit_code {
                Frame::message(&ToViewer::Exit { code }).put(&mut out);
                return writer.0.write_all(&out).await;
            }
            if !out.is_empty() {
                writer.0.write_all(&out).await?;
                let is_trickle = out.len() < ACK_EVERY_BYTES as usize;
                out.clear();
                self.acknowledge_for_pacer();
                if is_trickle && let Some(turn) = self.next_turn() {
                    tokio::time::sleep(turn).await;
                }
            } else if let Some(due) = input_ack_due {
                _ = tokio::time::timeout_at(due.into(), wake.notified()).await;
            } else {
                wake.notified().await;
            }
        }
    }

    fn next_turn(&self) -> Option<Duration> {
        let terminal = self.terminal.borrow();
        let is_in_crowd = terminal.viewers.len() > CROWD && terminal.viewers.get(&self.id)?.is_read_only;
        let (round, now) = ((terminal.viewers.len() / TURNS_PER_MILLISECOND) as u64, berth_protocol::Time::now().0);
        is_in_crowd.then(|| Duration::from_millis(round - (now.unsigned_abs() + self.id) % round))
    }

    /// Its link holds it back instead. Its own acknowledgements could be stuck behind input that waits for the program.
    fn acknowledge_for_pacer(&self) {
        let terminal = &mut *self.terminal.borrow_mut();
        if let Some(((client, _), viewer)) = terminal.paced_by.as_ref().zip(terminal.viewers.get_mut(&self.id))
            && viewer.client.as_ref() == Some(client)
        {
            viewer.pace.on_ack(u64::MAX, Instant::now());
            terminal.pump.notify_one();
        }
    }

    async fn receive(&self, reader: &mut Reader) {
        let changed = self.terminal.borrow().changed.clone();
        while let Some(Ok(frame)) = reader.next().await {
            while frame.kind == Kind::Data && !self.terminal.borrow().has_room_for_input() {
                changed.notified().await;
            }
            let terminal = &mut *self.terminal.borrow_mut();
            if let Err(fault) = self.act(terminal, &frame)
                && let Some(viewer) = terminal.viewers.get_mut(&self.id)
            {
                viewer.tell(ToViewer::Error { code: fault.code, detail: fault.message });
            }
        }
    }

    fn act(&self, terminal: &mut Terminal, frame: &Frame) -> Result<(), Fault> {
        let Some(viewer) = terminal.viewers.get_mut(&self.id) else { return Ok(()) };
        let now = Instant::now();
        if frame.kind == Kind::Data {
            if viewer.is_read_only {
                return refuse_input(viewer, frame.payload.len());
            }
            viewer.on_input(frame.payload.len(), now);
            let by = viewer.seating.name.clone();
            terminal.typist = Some(self.id);
            if viewer.window.is_some_and(|window| window != terminal.size()) {
                terminal.fit_viewers();
            }
            terminal.type_bytes(&frame.payload, &by);
            return Ok(());
        }
        match frame.parse().map_err(|error| Fault::invalid(format!("The message cannot be read: {error}.")))? {
            FromViewer::Ack { bytes } => {
                viewer.pace.on_ack(bytes, now);
                viewer.wake.notify_one();
                terminal.pump.notify_one();
            }
            FromViewer::Ping { id } => viewer.tell(ToViewer::Pong { id }),
            FromViewer::Resize(size) if !viewer.is_read_only => {
                viewer.window = Some(size.checked()?);
                viewer.active_at = now;
                terminal.fit_viewers();
            }
            FromViewer::Colors { foreground, background } if !viewer.is_read_only => {
                terminal.screen.set_colors(foreground, background);
            }
            FromViewer::Leave => {
                self.leave(terminal);
                if self.is_writer {
                    end_if_abandoned(terminal);
                }
            }
            FromViewer::Unknown => match frame.parse() {
                Ok(Steer::Permit { is_read_only, is_paused }) => {
                    viewer.permit(is_read_only, is_paused);
                    terminal.fit_viewers();
                    terminal.pump.notify_one();
                }
                Ok(Steer::Refused { bytes }) => return refuse_input(viewer, bytes),
                Err(_) => {}
            },
            _ => {}
        }
        Ok(())
    }

    fn leave(&self, terminal: &mut Terminal) {
        if unseat(terminal, self.id).is_some_and(|viewer| viewer.window.is_some()) {
            terminal.fit_viewers();
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let terminal = &mut *self.terminal.borrow_mut();
        self.leave(terminal);
        if self.is_writer && is_abandoned(terminal) {
            let (later, last_writer) = (std::rc::Rc::downgrade(&self.terminal), terminal.last_writer);
            tokio::task::spawn_local(async move {
                tokio::time::sleep(RETURN_GRACE).await;
                if let Some(terminal) = later.upgrade().filter(|terminal| terminal.borrow().last_writer == last_writer)
                {
                    end_if_abandoned(&mut terminal.borrow_mut());
                }
            });
        }
    }
}

fn refuse_input(viewer: &mut Viewer, bytes: usize) -> Result<(), Fault> {
    viewer.on_input(bytes, Instant::now());
    Err(Code::Forbidden.because("This viewer is read-only."))
}

fn is_abandoned(terminal: &Terminal) -> bool {
    terminal.options.ends_with_viewer && terminal.viewers.values().all(|viewer| viewer.is_read_only)
}

fn end_if_abandoned(terminal: &mut Terminal) {
    if is_abandoned(terminal) {
        terminal.close();
    }
}
