//! A host's guest. It is a process apart from the agent, so its terminals outlive the agent.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use berth_carrier::Socket;
use berth_protocol::Code;
use berth_protocol::api::{Command, Page};
use berth_protocol::boot::{BOOT_VARIABLE, Boot, Defaults};
use berth_protocol::link::{Done, Request, Status};
use berth_runtime::link::GuestLink;
use rustix::fs::{MemfdFlags, Mode, memfd_create};
use serde::de::DeserializeOwned;
use tokio::net::UnixStream;

use crate::Result;

const USUAL_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

pub(crate) struct Guest {
    folder: PathBuf,
    program: &'static [u8],
    starting: tokio::sync::Mutex<()>,
}

/// The guest takes nothing from how the agent was started: not its session, its ignored signals or its mask.
fn detach() -> io::Result<()> {
    rustix::process::setsid()?;
    rustix::process::umask(Mode::from_raw_mode(0o022));
    for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTSTP, libc::SIGTTIN, libc::SIGTTOU] {
        // SAFETY: the default action needs no handler.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
    Ok(())
}

impl Guest {
    pub fn new(folder: &Path, program: &'static [u8]) -> Self {
        Self { folder: folder.into(), program, starting: <_>::default() }
    }

    /// A socket's path is short, whatever the folder's. It holds for as long as the file does.
    fn socket(&self) -> io::Result<(File, String)> {
        let folder = File::open(&self.folder)?;
        let path = format!("/proc/self/fd/{}/guest.sock", folder.as_raw_fd());
        Ok((folder, path))
    }

    async fn dial(&self) -> io::Result<Socket> {
        let (_folder, path) = self.socket()?;
        Socket::new(UnixStream::connect(path).await?)
    }

    fn start(&self) -> io::Result<()> {
        let (_folder, path) = self.socket()?;
        _ = std::fs::remove_file(&path);
        let listener = UnixListener::bind(&path)?;
        rustix::fs::chmod(&path, Mode::from_raw_mode(0o600))?;
        let mut program = File::from(memfd_create("berth-guest", MemfdFlags::CLOEXEC)?);
        program.write_all(self.program)?;
        let language = std::env::var("LANG").unwrap_or("C.UTF-8".into());
        let defaults = Defaults {
            env: [("PATH".into(), USUAL_PATH.into()), ("LANG".into(), language)].into(),
            ..Defaults::default()
        };
        let boot = Boot {
            listener_fd: Some(0),
            confinement: <_>::default(),
            defaults,
            awaits_network: false,
            is_on_host: true,
        };
        let mut guest = tokio::process::Command::new(format!("/proc/self/fd/{}", program.as_raw_fd()));
        guest.arg0("berth-guest").env_clear().env(BOOT_VARIABLE, serde_json::to_string(&boot)?).current_dir("/");
        guest.stdin(OwnedFd::from(listener)).stdout(Stdio::null()).stderr(Stdio::null());
        // SAFETY: `detach` makes only system calls.
        unsafe { guest.pre_exec(detach) }.spawn().map(drop)
    }

    /// Starts it if it does not run.
    pub async fn connect(&self) -> Result<Socket> {
        let connect = async {
            let _turn = self.starting.lock().await;
            match self.dial().await {
                Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) => {
                    self.start()?
                }
                dialled => return dialled,
            }
            self.dial().await
        };
        connect
            .await
            .map_err(|error| Code::Unavailable.because(format!("The host's guest cannot be started: {error}.")))
    }

    async fn ask<T: DeserializeOwned>(&self, request: Request) -> Option<(T, GuestLink)> {
        GuestLink::open(Box::new(self.dial().await.ok()?), request).await.ok()
    }

    pub async fn shut_down(&self) {
        if let Some((Done {}, mut link)) = self.ask(Request::Shutdown).await {
            _ = link.reader.next().await;
        }
    }

    /// A guest from an older agent gives way once nothing would be lost with it.
    pub async fn renew_if_empty(&self) {
        let holds_nothing = self
            .ask::<Status>(Request::Watch)
            .await
            .is_some_and(|(status, _)| status.terminals.is_empty() && status.recordings.is_empty());
        if holds_nothing
            && self.ask::<Page<Command>>(Request::Commands).await.is_some_and(|(page, _)| page.items.is_empty())
        {
            self.shut_down().await;
        }
    }
}
