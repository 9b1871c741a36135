//! A class that watches one terminal by a share's link.

use std::io::ErrorKind;
use std::net::TcpStream;
use std::time::{Duration, SystemTime};

use anyhow::{Context, bail, ensure};
use rustix::buffer::spare_capacity;
use rustix::event::{Timespec, epoll};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;
use tungstenite::{Error, Message, WebSocket};

use super::link::PROMPT;
use super::terminal::{at, in_turns, type_line};
use super::{Bench, report};

const CROWDS: [usize; 3] = [1, 50, 1000];
/// 100 bytes every 10 ms. Each line tells the microsecond at which it was printed.
const PRINTER: &str = r#"perl -MTime::HiRes=time,sleep -e '$| = 1; $due = time;
    while (1) { $left = ($due += 0.01) - time; sleep $left if $left > 0; printf "<%d%s\n", time * 1e6, "." x 81 }' &"#;
const TIME_DIGITS: usize = 16;
const SILENCE: Duration = Duration::from_secs(30);

struct Viewer {
    socket: WebSocket<TcpStream>,
    /// What may be the start of a time.
    unread: Vec<u8>,
    lines: usize,
}

impl Viewer {
    /// Takes all that has come, and notes how old each line is in milliseconds.
    fn read(&mut self, delays: &mut Vec<f64>) -> anyhow::Result<()> {
        loop {
            match self.socket.read() {
                Ok(Message::Binary(bytes)) => self.unread.extend_from_slice(&bytes),
                Ok(Message::Text(text)) => ensure!(!text.contains("\"gap\""), "Berth skipped output"),
                Ok(Message::Close(frame)) => bail!("a viewer's socket closed: {frame:?}"),
                Ok(_) => {}
                Err(Error::Io(error)) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error.into()),
            }
        }
        let now = SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as f64;
        for window in self.unread.windows(1 + TIME_DIGITS).filter(|window| window[0] == b'<') {
            if let Some(printed) = str::from_utf8(&window[1..]).ok().and_then(|digits| digits.parse::<u64>().ok()) {
                delays.push((now - printed as f64) / 1e3);
                self.lines += 1;
            }
        }
        self.unread.drain(..self.unread.len().saturating_sub(TIME_DIGITS));
        Ok(())
    }
}

/// One thread reads for all, until told to stop. Gives the delay of each line at each viewer.
fn watch(viewers: &mut [Viewer], is_over: impl Fn() -> bool) -> anyhow::Result<Vec<f64>> {
    let (poller, mut delays) = (epoll::create(epoll::CreateFlags::CLOEXEC)?, Vec::new());
    for (index, viewer) in (0..).zip(&*viewers) {
        viewer.socket.get_ref().set_nonblocking(true)?;
        epoll::add(&poller, viewer.socket.get_ref(), epoll::EventData::new_u64(index), epoll::EventFlags::IN)?;
    }
    let (mut ready, patience) = (Vec::with_capacity(viewers.len()), Timespec::try_from(SILENCE)?);
    while !is_over() {
        ensure!(epoll::wait(&poller, spare_capacity(&mut ready), Some(&patience))? > 0, "nothing reached the viewers");
        ready.drain(..).try_for_each(|event| viewers[event.data.u64() as usize].read(&mut delays))?;
    }
    Ok(delays)
}

pub fn viewers(bench: &Bench) -> anyhow::Result<()> {
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum })?;
    let (berth, mut delays, mut echoes) = (&bench.berth, Vec::new(), Vec::new());
    for count in CROWDS {
        let terminal = berth.terminal(&berth.machine()?)?;
        let code = berth.post(&format!("terminals/{terminal}/shares"), &json!({}))?["code"].take();
        let code = code.as_str().context("the share has no code")?;
        let join = |_| Ok(Viewer { socket: berth.attend(&terminal, code)?, unread: Vec::new(), lines: 0 });
        let mut viewers = (0..count).map(join).collect::<anyhow::Result<Vec<_>>>()?;
        let mut owner = [(format!("Berth, {count} watching"), berth.attach(&terminal, "")?)];
        owner[0].1.until(PROMPT)?;
        owner[0].1.send(&format!("{PRINTER}\r"))?;
        let (delay, echo) = std::thread::scope(|scope| {
            let typist = scope.spawn(|| in_turns(&mut owner, 100, type_line));
            let delay = watch(&mut viewers, || typist.is_finished())?;
            anyhow::Ok((delay, typist.join().ok().context("the typist panicked")??))
        })?;
        // A viewer who got nothing more would add no delay.
        let (fewest, most) = (viewers.iter().map(|it| it.lines).min(), viewers.iter().map(|it| it.lines).max());
        ensure!(fewest.is_some_and(|fewest| fewest > 0 && Some(fewest + 100) > most), "a viewer fell behind");
        delays.push((owner[0].0.clone(), delay));
        echoes.extend(echo);
        berth.delete_machines()?;
    }
    let mut ttyd = [("ttyd, alone and printing nothing".to_owned(), bench.peers.ttyd()?)];
    ttyd[0].1.until(PROMPT)?;
    echoes.extend(in_turns(&mut ttyd, 20, type_line)?);
    report("From print to viewer at 10 KB/s, median", "ms", "Berth, 1 ", &at(0.5, &delays));
    report("From print to viewer at 10 KB/s, p99", "ms", "Berth, 1 ", &at(0.99, &delays));
    report("The owner's key to echo meanwhile, p99", "µs", "ttyd", &at(0.99, &echoes));
    Ok(())
}
