//! Making and entering namespaces.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use anyhow::Context;
use rustix::net::{AddressFamily, SocketType};
use rustix::pipe::{PipeFlags, pipe_with};
use rustix::process::{DumpableBehavior, Gid, Pid, Uid, WaitOptions, set_dumpable_behavior, waitpid};
use rustix::thread::{self, CapabilitySet, ThreadNameSpaceType, UnshareFlags};

pub const USER: ThreadNameSpaceType = ThreadNameSpaceType::USER;

pub fn unshare(flags: UnshareFlags) -> anyhow::Result<()> {
    // SAFETY: the launcher has one thread, so no other can be left with a different descriptor table.
    unsafe { thread::unshare_unsafe(flags) }.context("cannot make a namespace")
}

/// Forks, with the child in these new namespaces. Gives `None` in the child.
pub fn fork(namespaces: UnshareFlags) -> io::Result<Option<Pid>> {
    let flags = libc::c_long::from(namespaces.bits()) | libc::c_long::from(libc::SIGCHLD);
    // SAFETY: without a stack or shared memory this is a fork, and the launcher has no other thread to hold a lock.
    match unsafe { libc::syscall(libc::SYS_clone, flags, 0, 0, 0, 0) } {
        -1 => Err(io::Error::last_os_error()),
        pid => Ok(Pid::from_raw(pid as i32)),
    }
}

/// A new user namespace below this process's, with these user and group maps.
pub fn new_user(maps: &[String; 2]) -> anyhow::Result<OwnedFd> {
    // A change of user has made /proc/PID belong to the computer's root.
    set_dumpable_behavior(DumpableBehavior::Dumpable)?;
    let (released, release) = pipe_with(PipeFlags::CLOEXEC)?;
    // A namespace is born with a process in it, and only one outside can give it more than one id.
    let Some(holder) = fork(UnshareFlags::NEWUSER).context("cannot make a user namespace")? else {
        drop(release);
        _ = rustix::io::read(released, &mut [0]);
        // SAFETY: this ends the process without running anything of the parent's.
        unsafe { libc::_exit(0) }
    };
    let map = || -> io::Result<File> {
        if !thread::capabilities(None)?.effective.contains(CapabilitySet::SETGID) {
            fs::write(format!("/proc/{holder}/setgroups"), "deny")?;
        }
        fs::write(format!("/proc/{holder}/uid_map"), &maps[0])?;
        fs::write(format!("/proc/{holder}/gid_map"), &maps[1])?;
        File::open(format!("/proc/{holder}/ns/user"))
    };
    let namespace = map().context("cannot map ids into a user namespace");
    drop(release);
    waitpid(Some(holder), WaitOptions::empty())?;
    Ok(namespace?.into())
}

/// Enters a new user namespace as its root.
pub fn become_root_of(maps: &[String; 2]) -> anyhow::Result<()> {
    enter_as_root(new_user(maps)?.as_fd(), USER).context("cannot enter a user namespace")
}

/// Enters a user namespace, or a process's namespaces with its user namespace among them. It is safe after a fork.
pub fn enter_as_root(namespaces: BorrowedFd, kinds: ThreadNameSpaceType) -> io::Result<()> {
    // Only the computer's root may shed its groups, and only it must.
    _ = thread::set_thread_groups(&[]);
    thread::move_into_thread_name_spaces(namespaces, kinds)?;
    thread::set_thread_res_gid(Gid::ROOT, Gid::ROOT, Gid::ROOT)?;
    Ok(thread::set_thread_res_uid(Uid::ROOT, Uid::ROOT, Uid::ROOT)?)
}

/// A new network namespace has its loopback device down.
pub fn raise_loopback() -> io::Result<()> {
    let socket = rustix::net::socket(AddressFamily::INET, SocketType::DGRAM, None)?;
    // SAFETY: the request is plain data, for which zeroes are valid.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    request.ifr_name[..2].copy_from_slice(&[b'l' as libc::c_char, b'o' as libc::c_char]);
    request.ifr_ifru.ifru_flags = libc::IFF_UP as libc::c_short;
    // SAFETY: this ioctl reads one request of this type.
    match unsafe { libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS, &request) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
