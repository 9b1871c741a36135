//! The way to a guest in a container: its engine runs this program again, as a relay on standard input and output.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::time::Duration;

use berth_protocol::frame::CHUNK_BYTES;
use rustix::process::Pid;

use crate::processes::Process;

/// A relay may start a moment before the guest listens.
const CONNECT_TRIES: u32 = 500;
const CONNECT_PAUSE: Duration = Duration::from_millis(10);

/// It needs no file, so it works on a read-only root.
fn address() -> io::Result<SocketAddr> {
    SocketAddr::from_abstract_name("berth-guest")
}

pub fn listen() -> io::Result<UnixListener> {
    UnixListener::bind_addr(&address()?)
}

/// Only what the engine starts has no parent inside the machine.
pub fn is_from_outside(stream: &tokio::net::UnixStream) -> bool {
    let peer = stream.peer_cred().ok().and_then(|peer| Process::find(Pid::from_raw(peer.pid()?)?));
    peer.is_some_and(|process| process.parent.is_none())
}

/// Returns when either side has closed.
pub fn run() -> io::Result<()> {
    let mut guest = UnixStream::connect_addr(&address()?);
    for _ in 0..CONNECT_TRIES {
        if guest.is_err() {
            std::thread::sleep(CONNECT_PAUSE);
            guest = UnixStream::connect_addr(&address()?);
        }
    }
    let (guest, mut output) = (guest?, File::from(io::stdout().as_fd().try_clone_to_owned()?));
    let (input, to_guest) = (File::from(io::stdin().as_fd().try_clone_to_owned()?), guest.try_clone()?);
    std::thread::Builder::new().spawn(move || {
        _ = copy(input, &to_guest);
        to_guest.shutdown(std::net::Shutdown::Both)
    })?;
    output.write_all(&[0])?;
    copy(&guest, output)
}

/// The standard library's copy would splice, which holds a pipe's lock while it waits.
fn copy(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        match from.read(&mut buffer)? {
            0 => return Ok(()),
            count => to.write_all(&buffer[..count])?,
        }
    }
}
