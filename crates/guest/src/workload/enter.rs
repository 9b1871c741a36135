//! The child's side: gives up all that is the guest's, then does its task.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use berth_protocol::boot::Confinement;
use berth_protocol::link::User;
use berth_protocol::{Code, Fault};
use rustix::io::{Errno, FdFlags, fcntl_setfd};
use rustix::process::{Gid, Resource, Rlimit, Uid, getpid, ioctl_tiocsctty, set_child_subreaper, setrlimit};
use rustix::thread::{self, CapabilitySet, CapabilitySets, LinkNameSpaceType};

use super::{ENV_PREFIX, Order, Task, cannot_start, shell, user};
use crate::files;
use crate::ports::{scan, socket};

/// What the workload's root keeps: enough to own files, change user, debug and bind low ports.
const CAPABILITIES: CapabilitySet = CapabilitySet::CHOWN
    .union(CapabilitySet::DAC_OVERRIDE)
    .union(CapabilitySet::FOWNER)
    .union(CapabilitySet::FSETID)
    .union(CapabilitySet::KILL)
    .union(CapabilitySet::SETGID)
    .union(CapabilitySet::SETUID)
    .union(CapabilitySet::SETFCAP)
    .union(CapabilitySet::NET_BIND_SERVICE)
    .union(CapabilitySet::SYS_CHROOT)
    .union(CapabilitySet::SYS_PTRACE);

/// The exit codes that shells give for a program that is missing, and for one that cannot be run.
const EXIT_NOT_FOUND: i32 = 127;
const EXIT_NOT_RUNNABLE: i32 = 126;

/// Carries out an [`Order`].
pub fn enter(order: &str) -> io::Result<()> {
    let order: Order = serde_json::from_str(order)?;
    let mut report = File::from(inherited(order.report_fd));
    fcntl_setfd(&report, FdFlags::CLOEXEC)?;
    let fault = match (cross_over(&order), &order.task) {
        (Err(fault), _) => fault,
        (Ok(user), Task::File { path, request }) => {
            drop(report);
            return files::serve(path, request.clone(), &user, &order.terms.unwrap_or_default());
        }
        (Ok(_), Task::Ports { is_watching }) => {
            drop(report);
            return scan::serve(*is_watching);
        }
        (Ok(_), Task::Socket { endpoint, is_listener }) => match socket::hand_over(endpoint, *is_listener) {
            Ok(()) => {
                drop(report);
                return socket::tidy_up(endpoint, *is_listener);
            }
            Err(fault) => fault,
        },
        (Ok(user), Task::Terminal) => {
            let (program, error) = run(&user, true, order.is_script);
            Code::CannotStart.because(format!("{program:?} cannot be started: {error}."))
        }
        (Ok(user), Task::Command { .. }) => {
            let (program, error) = run(&user, false, order.is_script);
            eprintln!("{program}: {error}");
            std::process::exit(if error.kind() == ErrorKind::NotFound { EXIT_NOT_FOUND } else { EXIT_NOT_RUNNABLE });
        }
    };
    report.write_all(&serde_json::to_vec(&fault)?)
}

fn inherited(fd: i32) -> OwnedFd {
    // SAFETY: the guest passed each descriptor in the order once, for this process to own.
    unsafe { OwnedFd::from_raw_fd(fd) }
}

fn cross_over(order: &Order) -> Result<User, Fault> {
    let mut user = match &order.terms {
        Some(terms) => terms.user.clone(),
        None => confine(&order.confinement)
            .map_err(cannot_start)
            .and_then(|()| user::find(order.user.as_deref().unwrap_or("0")))?,
    };
    user.home = std::env::var(format!("{ENV_PREFIX}HOME")).unwrap_or(user.home);
    lead_session(&order.task, &user).and_then(|()| become_user(&user)).map_err(cannot_start)?;
    match &order.cwd {
        Some(cwd) => std::env::set_current_dir(cwd)
            .map_err(|error| Code::CannotStart.because(format!("The folder {cwd:?} cannot be entered: {error}.")))?,
        // Without a home, the root folder serves.
        None => _ = std::env::set_current_dir(&user.home),
    }
    Ok(user)
}

fn confine(confinement: &Confinement) -> io::Result<()> {
    for fd in &confinement.cgroup_fds {
        rustix::io::write(inherited(*fd), b"0")?;
    }
    // When the whole computer runs out of memory, the workload goes before the guest.
    std::fs::write("/proc/self/oom_score_adj", "500").ok();
    // In a container, the engine has dropped the capabilities.
    let Some(namespace) = confinement.user_namespace_fd.map(inherited) else { return Ok(()) };
    thread::move_into_link_name_space(namespace.as_fd(), Some(LinkNameSpaceType::User))?;
    if let Some(max) = confinement.max_processes {
        // A lower hard limit is already the tighter one.
        _ = setrlimit(Resource::Nproc, Rlimit { current: Some(max), maximum: Some(max) });
    }
    for capability in (0..u64::BITS).map(|bit| CapabilitySet::from_bits_retain(1 << bit)) {
        if !CAPABILITIES.contains(capability) {
            match thread::remove_capability_from_bounding_set(capability) {
                // The kernel has no more.
                Err(Errno::INVAL) => break,
                removed => removed?,
            }
        }
    }
    thread::set_thread_res_gid(Gid::ROOT, Gid::ROOT, Gid::ROOT)?;
    thread::set_thread_res_uid(Uid::ROOT, Uid::ROOT, Uid::ROOT)?;
    let sets = CapabilitySets { effective: CAPABILITIES, permitted: CAPABILITIES, inheritable: CapabilitySet::empty() };
    Ok(thread::set_capabilities(None, sets)?)
}

fn lead_session(task: &Task, user: &User) -> io::Result<()> {
    // SAFETY: the call has no arguments. rustix's takes its result for a process id, and gVisor gives zero.
    if unsafe { libc::setsid() } < 0 {
        return Err(io::Error::last_os_error());
    }
    match task {
        Task::Terminal => {
            ioctl_tiocsctty(io::stdin())?;
            std::os::unix::fs::fchown(io::stdin(), Some(user.uid), None)
        }
        Task::Command { adopts_orphans: true } => match set_child_subreaper(Some(getpid())) {
            // An old gVisor lacks it. There a daemon that has left its session outlives the time limit.
            Err(Errno::INVAL) => Ok(()),
            set => Ok(set?),
        },
        _ => Ok(()),
    }
}

fn become_user(user: &User) -> io::Result<()> {
    let (uid, gid) = (Uid::from_raw(user.uid), Gid::from_raw(user.gid));
    let groups: Vec<Gid> = user.groups.iter().copied().map(Gid::from_raw).collect();
    match thread::set_thread_groups(&groups) {
        // Without root the groups are the user's own already, and the call is forbidden.
        Err(Errno::PERM) => {}
        set => set?,
    }
    thread::set_thread_res_gid(gid, gid, gid)?;
    Ok(thread::set_thread_res_uid(uid, uid, uid)?)
}

/// Becomes the program, or returns its name and why not.
fn run(user: &User, in_terminal: bool, is_script: bool) -> (String, io::Error) {
    let mut env = BTreeMap::from([
        ("HOME".to_owned(), user.home.clone()),
        ("USER".to_owned(), user.name.clone()),
        ("LOGNAME".to_owned(), user.name.clone()),
        ("SHELL".to_owned(), user.shell.clone()),
    ]);
    if in_terminal {
        env.extend([("TERM".into(), "xterm-256color".into()), ("COLORTERM".into(), "truecolor".into())]);
    }
    env.extend(std::env::vars().filter_map(|(name, value)| Some((name.strip_prefix(ENV_PREFIX)?.to_owned(), value))));

    let mut arguments = std::env::args_os().skip(1);
    let named = if is_script { None } else { arguments.next() };
    let program = named.map_or_else(|| user.shell.clone(), |name| name.to_string_lossy().into());
    let mut command = Command::new(&program);
    command.env_clear().envs(&env).args(arguments);
    if in_terminal && command.get_args().len() == 0 {
        // A shell without integration is better than none.
        _ = shell::integrate(&program, &env, &mut command);
    }
    (program, command.exec())
}
