//! A PTY that never blocks.

use std::io;
use std::os::fd::OwnedFd;

use berth_protocol::api::Size;
use rustix::process::{Signal, kill_process_group};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, ptsname, unlockpt};
use rustix::termios::{
    InputModes, LocalModes, OptionalActions, Winsize, tcgetattr, tcgetpgrp, tcsetattr, tcsetwinsize,
};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::processes;

/// Both ends. Holding the program's end too means that output ends when the program does, not when it closes a stream.
pub struct Pty {
    pub master: AsyncFd<OwnedFd>,
    slave: OwnedFd,
}

fn register(fd: OwnedFd, interest: Interest) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: an owned descriptor stays open and the same for as long as its owner lives.
    Ok(unsafe { AsyncFd::register_with_interest(fd, interest) }?)
}

impl Pty {
    pub fn open(size: Size) -> io::Result<Self> {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = openpt(flags)?;
        unlockpt(&master)?;
        // gVisor has only the way by name.
        let by_name = |_| rustix::fs::open(ptsname(&master, Vec::new())?, flags.into(), rustix::fs::Mode::empty());
        let slave = ioctl_tiocgptpeer(&master, flags).or_else(by_name)?;
        let mut modes = tcgetattr(&slave)?;
        // Backspace then takes back a whole character.
        modes.input_modes |= InputModes::IUTF8;
        tcsetattr(&slave, OptionalActions::Now, &modes)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let pty = Self { master: register(master, Interest::READABLE)?, slave };
        pty.resize(size)?;
        Ok(pty)
    }

    /// Tells of room for input. Listening for that at all times would wake the guest whenever the program reads a key.
    pub fn watch_room(&self) -> io::Result<AsyncFd<OwnedFd>> {
        register(self.master.get_ref().try_clone()?, Interest::WRITABLE)
    }

    /// The program's standard streams.
    pub fn streams(&self) -> io::Result<[OwnedFd; 3]> {
        Ok([self.slave.try_clone()?, self.slave.try_clone()?, self.slave.try_clone()?])
    }

    pub fn resize(&self, size: Size) -> io::Result<()> {
        Ok(tcsetwinsize(&self.master, Winsize { ws_row: size.rows, ws_col: size.cols, ws_xpixel: 0, ws_ypixel: 0 })?)
    }

    /// For the foreground job.
    pub fn signal(&self, signal: Signal) {
        _ = tcgetpgrp(&self.master).and_then(|job| kill_process_group(job, signal));
    }

    /// Whether the foreground job computes, or is neither a shell at its prompt nor waiting for keys, as an editor would
    /// be.
    pub fn has_busy_job(&self) -> bool {
        let Ok(job) = tcgetpgrp(&self.master) else { return false };
        let takes_lines = tcgetattr(&self.slave).is_ok_and(|modes| modes.local_modes.contains(LocalModes::ICANON));
        let mut members = processes::all().filter(|process| process.group == Some(job));
        members.any(|process| {
            process.is_working || (takes_lines && !(process.pid == job && process.is_interactive_shell()))
        })
    }

    /// Appends the output that is there now, and says how much that was.
    pub fn read(&self, buffer: &mut Vec<u8>) -> usize {
        rustix::io::read(&self.master, rustix::buffer::spare_capacity(buffer)).unwrap_or(0)
    }

    /// Writes what fits now, and says how much that was.
    pub fn write(&self, bytes: &[u8]) -> usize {
        rustix::io::write(&self.master, bytes).unwrap_or(0)
    }
}
