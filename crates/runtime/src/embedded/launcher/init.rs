//! Forks the sandbox's first process, has libcontainer confine it, and turns it into the guest.

use std::convert::Infallible;
use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::rc::Rc;

use berth_protocol::boot::{BOOT_VARIABLE, Boot, Confinement};
use libcgroups::common::CgroupConfig;
use libcontainer::notify_socket::{NotifyListener, NotifySocket};
use libcontainer::oci_spec::runtime::Spec;
use libcontainer::process::args::{ContainerArgs, ContainerType};
use libcontainer::process::{channel, init::container_init_process};
use libcontainer::syscall::syscall::SyscallType;
use libcontainer::workload::{Executor, ExecutorError, ExecutorValidationError};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::thread::UnshareFlags;

use super::mounts::{ROOT, STAGE};
use super::{Launch, namespaces, oci, seccomp};

const LISTEN_BACKLOG: i32 = 4096;

/// All that the guest gets from outside.
pub struct Inheritance {
    pub program: OwnedFd,
    pub listener: UnixListener,
    pub log: File,
    pub cgroups: Vec<File>,
    pub user_namespace: OwnedFd,
}

#[derive(Clone)]
struct BecomeGuest(Rc<Inheritance>);

/// Returns once the guest runs.
pub fn start(launch: &Launch, inheritance: Inheritance) -> anyhow::Result<()> {
    let inheritance = Rc::new(inheritance);
    let boot = Boot {
        is_on_host: false,
        listener_fd: Some(inheritance.listener.as_raw_fd()),
        confinement: Confinement {
            cgroup_fds: inheritance.cgroups.iter().map(AsRawFd::as_raw_fd).collect(),
            user_namespace_fd: Some(inheritance.user_namespace.as_raw_fd()),
            max_processes: launch.max_processes,
        },
        defaults: launch.defaults.clone(),
        awaits_network: launch.awaits_network,
    };
    // libcontainer waits for a signal to start. Sent ahead, it cannot be left waiting by a launcher that dies.
    std::env::set_current_dir(STAGE)?;
    let start_signal = Path::new(STAGE).join("start.sock");
    let notify_listener = NotifyListener::new(&start_signal)?;
    NotifySocket::new(start_signal).notify_container_start()?;

    let streams = [File::open("/dev/null")?, inheritance.log.try_clone()?, inheritance.log.try_clone()?];
    let arguments = ContainerArgs {
        container_type: ContainerType::InitContainer,
        syscall: SyscallType::Linux,
        spec: Rc::new(oci::spec(launch, format!("{BOOT_VARIABLE}={}", serde_json::to_string(&boot)?))?),
        rootfs: ROOT.into(),
        console_socket: None,
        notify_listener,
        preserve_fds: 0,
        container: None,
        user_ns_config: None,
        cgroup_config: CgroupConfig { cgroup_path: "".into(), systemd_cgroup: false, container_name: String::new() },
        detached: true,
        executor: Box::new(BecomeGuest(inheritance.clone())),
        no_pivot: false,
        stdin: Some(streams[0].as_raw_fd()),
        stdout: Some(streams[1].as_raw_fd()),
        stderr: Some(streams[2].as_raw_fd()),
        as_sibling: false,
        pid_file: None,
    };
    let (mut report, mut reports) = channel::main_channel()?;
    let (_, mut unused) = channel::init_channel()?;
    // These copies of the lock and of the server's pipe close when the guest starts, which is what the server awaits.
    let _held = (io::stdout().as_fd().try_clone_to_owned()?, io::stderr().as_fd().try_clone_to_owned()?);
    if namespaces::fork(UnshareFlags::empty())?.is_none() {
        // Listening again makes this process the socket's peer, by which servers find the guest.
        let failure = match rustix::net::listen(&inheritance.listener, LISTEN_BACKLOG) {
            Ok(()) => container_init_process(&arguments, &mut report, &mut unused).map_err(anyhow::Error::from),
            Err(error) => Err(error.into()),
        };
        if let Err(error) = failure {
            eprintln!("{error:#}");
            _ = report.exec_failed(format!("{error:#}"));
        }
        std::process::exit(1);
    }
    report.close()?;
    Ok(reports.wait_for_init_ready()?)
}

impl BecomeGuest {
    fn run(&self) -> io::Result<Infallible> {
        let inherited = &self.0;
        let kept = [inherited.listener.as_fd(), inherited.user_namespace.as_fd()];
        for fd in kept.into_iter().chain(inherited.cgroups.iter().map(AsFd::as_fd)) {
            fcntl_setfd(fd, FdFlags::empty())?;
        }
        for signal in 1..libc::SIGRTMAX() {
            // SAFETY: the default action runs no code here. Under nohup or `&` some are ignored, and Ctrl-C would be too.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        seccomp::install()?;
        let boot =
            CString::new(format!("{BOOT_VARIABLE}={}", std::env::var(BOOT_VARIABLE).map_err(io::Error::other)?))?;
        let (arguments, env) = ([c"berth-guest".as_ptr(), std::ptr::null()], [boot.as_ptr(), std::ptr::null()]);
        // SAFETY: both lists hold C strings that outlive the call, and end in a null.
        unsafe { libc::fexecve(inherited.program.as_raw_fd(), arguments.as_ptr(), env.as_ptr()) };
        Err(io::Error::last_os_error())
    }
}

impl Executor for BecomeGuest {
    fn exec(&self, _: &Spec) -> Result<(), ExecutorError> {
        let Err(error) = self.run();
        Err(ExecutorError::Other(format!("cannot run the guest: {error}")))
    }

    fn validate(&self, _: &Spec) -> Result<(), ExecutorValidationError> {
        Ok(())
    }
}
