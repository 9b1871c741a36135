//! Starts processes as part of the workload.
//!
//! The guest runs its own program again with an [`Order`]. That child crosses over and then becomes the program that
//! was asked for, so the guest never waits on a process that is throttled, frozen or out of memory.

mod enter;
mod shell;
mod user;

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::process::Command;
use std::rc::Rc;

use berth_protocol::boot::{Confinement, Defaults};
use berth_protocol::link::{Endpoint, FileRequest, Program, Terms};
use berth_protocol::{Code, Fault, RawText};
pub use enter::enter;
use rustix::fs::{Mode, fchmod};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::pipe::{PipeFlags, pipe_with};
use rustix::process::Pid;
use serde::{Deserialize, Serialize};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::sync::oneshot;
pub use user::Names;

use crate::reaper::Reaper;

/// The environment variable that holds an [`Order`] as JSON. The program's arguments are the child's own.
pub const ORDER_VARIABLE: &str = "BERTH_ORDER";
/// Variables travel one by one under this prefix, which keeps the loader of the guest from acting on them.
const ENV_PREFIX: &str = "BERTH_ENV_";
/// The longest report of a failed start.
const MAX_REPORT_BYTES: u64 = 16 << 10;

/// What a child is for.
#[derive(Debug, Serialize, Deserialize)]
pub enum Task {
    /// With `adopts_orphans`, the processes that it starts stay its descendants, so that all can be found and killed.
    Command {
        adopts_orphans: bool,
    },
    /// Its standard streams are a PTY.
    Terminal,
    File {
        path: RawText,
        request: FileRequest,
    },
    Ports {
        is_watching: bool,
    },
    /// Its standard streams are a Unix socket, over which it hands the one that it makes.
    Socket {
        endpoint: Endpoint,
        is_listener: bool,
    },
}

#[derive(Debug, Serialize, Deserialize)]
struct Order {
    task: Task,
    confinement: Confinement,
    user: Option<String>,
    terms: Option<Terms>,
    cwd: Option<String>,
    /// The arguments are for the user's shell.
    is_script: bool,
    /// Gets a [`Fault`] if the child cannot start, and closes in any case.
    report_fd: i32,
}

/// A process that has started.
pub struct Child {
    pub pid: Pid,
    pub exit: oneshot::Receiver<i32>,
}

/// The guest's ends of a child's standard streams.
pub struct Pipes {
    pub stdin: pipe::Sender,
    pub stdout: pipe::Receiver,
    pub stderr: pipe::Receiver,
}

/// Everything in the machine but the guest.
#[derive(Clone)]
pub struct Workload {
    confinement: Rc<Confinement>,
    defaults: Rc<Defaults>,
    /// On a host, those of the request at hand.
    pub terms: Option<Terms>,
    reaper: Rc<Reaper>,
}

impl Workload {
    pub fn new(confinement: Confinement, defaults: Defaults, reaper: Rc<Reaper>) -> Self {
        Self { confinement: confinement.into(), defaults: defaults.into(), terms: None, reaper }
    }

    pub fn under(&self, terms: Option<Terms>) -> Self {
        Self { terms, ..self.clone() }
    }

    pub fn host_user(&self) -> Option<String> {
        self.terms.as_ref().map(|terms| terms.user.name.clone())
    }

    /// Starts a child on these standard streams, and waits until it has become the program.
    pub async fn spawn(&self, task: Task, program: Program, streams: [OwnedFd; 3]) -> Result<Child, Fault> {
        let (child, report) = self.launch(task, program, streams).map_err(cannot_start)?;
        let mut text = Vec::new();
        report.take(MAX_REPORT_BYTES).read_to_end(&mut text).await.map_err(cannot_start)?;
        if text.is_empty() { Ok(child) } else { Err(serde_json::from_slice(&text).unwrap_or_else(cannot_start)) }
    }

    /// Starts a child on three pipes.
    pub async fn spawn_piped(&self, task: Task, program: Program) -> Result<(Child, Pipes), Fault> {
        let (pipes, streams) = standard_pipes().map_err(cannot_start)?;
        Ok((self.spawn(task, program, streams).await?, pipes))
    }

    fn launch(&self, task: Task, program: Program, streams: [OwnedFd; 3]) -> io::Result<(Child, pipe::Receiver)> {
        let (report, report_end) = pipe_with(PipeFlags::CLOEXEC)?;
        let report = pipe::Receiver::from_owned_fd(report)?;
        // On one thread, no other child can start while this end is inheritable.
        fcntl_setfd(&report_end, FdFlags::empty())?;
        let order = Order {
            task,
            confinement: Confinement::clone(&self.confinement),
            terms: self.terms.clone(),
            user: self.defaults.user.clone(),
            cwd: program.cwd.or_else(|| self.defaults.cwd.clone()),
            is_script: program.script.is_some(),
            report_fd: report_end.as_raw_fd(),
        };
        let env = self.defaults.env.iter().chain(&program.env);
        let [stdin, stdout, stderr] = streams;
        let child = Command::new("/proc/self/exe")
            .args(program.command)
            .args(program.script.iter().flat_map(|script| ["-c".into(), script.to_path()]))
            .env_clear()
            .env(ORDER_VARIABLE, serde_json::to_string(&order)?)
            .envs(env.map(|(name, value)| (format!("{ENV_PREFIX}{name}"), value)))
            .stdin(stdin)
            .stdout(stdout)
            .stderr(stderr)
            .spawn()?;
        let pid = Pid::from_child(&child);
        Ok((Child { pid, exit: self.reaper.watch(pid) }, report))
    }
}

fn standard_pipes() -> io::Result<(Pipes, [OwnedFd; 3])> {
    let open = || -> io::Result<(OwnedFd, OwnedFd)> {
        let (read, write) = pipe_with(PipeFlags::CLOEXEC)?;
        // Programs reopen their streams as /dev/stdout, and they are not the guest's user. gVisor refuses this.
        _ = fchmod(&read, Mode::from_raw_mode(0o666));
        Ok((read, write))
    };
    let (input, output, errors) = (open()?, open()?, open()?);
    let pipes = Pipes {
        stdin: pipe::Sender::from_owned_fd(input.1)?,
        stdout: pipe::Receiver::from_owned_fd(output.0)?,
        stderr: pipe::Receiver::from_owned_fd(errors.0)?,
    };
    Ok((pipes, [input.0, output.1, errors.1]))
}

/// The fault for a process that the system would not start.
pub fn cannot_start(cause: impl std::fmt::Display) -> Fault {
    Code::CannotStart.because(format!("The machine could not start a process: {cause}."))
}
