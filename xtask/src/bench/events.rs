//! Many subscribers to the event stream: what each holds, and how soon an event reaches them all.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use rustix::buffer::spare_capacity;
use rustix::event::{Timespec, epoll};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;

use super::berth::Berth;
use super::terminal::at;
use super::{Bench, report};

const IDLE: usize = 10_000;
const BUSY: usize = 1000;
/// With that many subscribers, 10,000 deliveries a second.
const EVERY: Duration = Duration::from_millis(100);
const EVENTS: usize = 200;
const PATIENCE: Duration = Duration::from_secs(30);
/// What StreamSpace states for one subscriber.
const STATED_KB: f64 = 100.0;

fn resident_kb(berth: &Berth) -> anyhow::Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", berth.server.0.id()))?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).context("no RssAnon")?;
    Ok(line.trim().trim_end_matches(" kB").parse::<f64>()? * 1.024)
}

/// For each event and reader, the milliseconds from before it is sent until it is read.
fn delays(
    mut readers: Vec<TcpStream>,
    mut send: impl FnMut() -> anyhow::Result<()> + Send,
) -> anyhow::Result<Vec<f64>> {
    let poller = epoll::create(epoll::CreateFlags::CLOEXEC)?;
    for (index, reader) in (0..).zip(&readers) {
        epoll::add(&poller, reader, epoll::EventData::new_u64(index), epoll::EventFlags::IN)?;
    }
    std::thread::scope(|scope| {
        let sender = scope.spawn(|| {
            let start = Instant::now();
            let timed = |number| {
                sleep((start + EVERY * number).saturating_duration_since(Instant::now()));
                (Instant::now(), send())
            };
            (1..=EVENTS as u32).map(timed).map(|(time, sent)| sent.map(|()| time)).collect::<anyhow::Result<Vec<_>>>()
        });
        let (mut arrivals, mut left, mut buffer) =
            (vec![Vec::new(); readers.len()], EVENTS * readers.len(), [0; 1 << 16]);
        let (mut ready, patience) = (Vec::with_capacity(readers.len()), Timespec::try_from(PATIENCE)?);
        while left > 0 {
            ensure!(epoll::wait(&poller, spare_capacity(&mut ready), Some(&patience))? > 0, "events are missing");
            for index in ready.drain(..).map(|event| event.data.u64() as usize) {
                let length = readers[index].read(&mut buffer)?;
                // Only the event's data has this byte, once.
                let count = buffer[..length].iter().filter(|byte| **byte == b'|').count();
                arrivals[index].extend(std::iter::repeat_n(Instant::now(), count));
                left -= count;
                // Unasked, a pong stands for the answer to any ping.
                if count == 0 {
                    readers[index].write_all(&[0x8a, 0x80, 0, 0, 0, 0])?;
                }
            }
        }
        let sent = sender.join().ok().context("the sender panicked")??;
        Ok(arrivals
            .iter()
            .flat_map(|times| times.iter().zip(&sent))
            .map(|(read, sent)| (*read - *sent).as_secs_f64() * 1e3)
            .collect())
    })
}

/// The least that the kernel takes: one thread writes as many bytes to as many sockets.
fn plain_sockets(bytes: usize) -> anyhow::Result<Vec<f64>> {
    let (listener, mut writers, mut readers) = (TcpListener::bind("127.0.0.1:0")?, Vec::new(), Vec::new());
    for _ in 0..BUSY {
        readers.push(TcpStream::connect(listener.local_addr()?)?);
        writers.push(listener.accept().and_then(|(writer, _)| writer.set_nodelay(true).map(|()| writer))?);
    }
    let message = format!("{:>bytes$}", "|");
    delays(readers, || Ok(writers.iter_mut().try_for_each(|writer| writer.write_all(message.as_bytes()))?))
}

pub fn subscribers(_: &Bench) -> anyhow::Result<()> {
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum })?;
    let folder = tempfile::tempdir()?;
    let berth = Berth::start(folder.path())?;
    let path = format!("machines/{}/events", berth.machine()?);
    let send = || berth.post(&path, &json!({ "type": "tick", "data": { "mark": "|" } })).map(drop);
    let subscribe = |count| (0..count).map(|_| berth.subscribe("type=custom.tick")).collect::<anyhow::Result<Vec<_>>>();

    let before = resident_kb(&berth)?;
    let mut idle = subscribe(IDLE)?;
    send()?;
    let mut bytes = 0;
    for socket in &mut idle {
        bytes = std::iter::repeat_with(|| socket.read())
            .find(|it| !it.as_ref().is_ok_and(|it| it.is_ping()))
            .context("no event")??
            .len();
    }
    let each = (resident_kb(&berth)? - before) / IDLE as f64;
    let rows = [("Berth".into(), each), ("StreamSpace, as it states".into(), STATED_KB)];
    report("The server's memory for each of 10,000 subscribers", "KB", "StreamSpace", &rows);
    drop(idle);
    sleep(Duration::from_secs(2));

    let readers = subscribe(BUSY)?.into_iter().map(|socket| socket.into_inner()).collect();
    let times = [("Berth".into(), delays(readers, send)?), ("plain sockets".into(), plain_sockets(bytes)?)];
    report(
        "From the request to each of 1,000 subscribers, at 10,000 deliveries a second, median",
        "ms",
        "plain",
        &at(0.5, &times),
    );
    report("The same, p99", "ms", "plain", &at(0.99, &times));
    Ok(())
}
