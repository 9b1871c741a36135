//! Sockets are made by a child and handed over, so that they are the machine's user's, and names are looked up as theirs.

use std::ffi::{OsStr, c_char, c_int};
use std::io::{self, ErrorKind, IoSlice, IoSliceMut, Read};
use std::mem::MaybeUninit;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use berth_protocol::api::Protocol;
use berth_protocol::link::{Endpoint, LOCALHOST, Program};
use berth_protocol::{Code, Fault};
use rustix::fs::Mode;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    recvmsg, sendmsg,
};

use crate::workload::{Task, Workload, cannot_start};

pub const CONNECT_PATIENCE: Duration = Duration::from_secs(10);
/// Servers that bind to `localhost` end up on either.
pub const LOOPBACKS: [IpAddr; 2] = [IpAddr::V4(Ipv4Addr::LOCALHOST), IpAddr::V6(Ipv6Addr::LOCALHOST)];

unsafe extern "C" {
    fn __nss_configure_lookup(database: *const c_char, services: *const c_char) -> c_int;
}

pub fn explain(endpoint: &Endpoint, error: &io::Error) -> Fault {
    match error.kind() {
        ErrorKind::ConnectionRefused => {
            Code::PortClosed.because(format!("Nothing listens on {endpoint} in the machine."))
        }
        ErrorKind::AddrInUse => Code::InUse.because(format!("{endpoint} is taken in the machine.")),
        ErrorKind::PermissionDenied => {
            Code::PermissionDenied.because(format!("The machine's user may not use {endpoint}."))
        }
        _ => Code::PortClosed.because(format!("The machine cannot reach {endpoint}: {error}.")),
    }
}

/// The guest's side. A listener's path stays until the stream that comes with it is dropped.
pub async fn obtain(
    workload: &Workload,
    endpoint: &Endpoint,
    is_listener: bool,
) -> Result<(OwnedFd, UnixStream), Fault> {
    let (near, far) = UnixStream::pair().map_err(cannot_start)?;
    let copy = || far.try_clone().map(OwnedFd::from).map_err(cannot_start);
    let task = Task::Socket { endpoint: endpoint.clone(), is_listener };
    workload.spawn(task, Program::default(), [copy()?, copy()?, copy()?]).await?;
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut attached = RecvAncillaryBuffer::new(&mut space);
    recvmsg(&near, &mut [IoSliceMut::new(&mut [0])], &mut attached, RecvFlags::DONTWAIT | RecvFlags::CMSG_CLOEXEC)
        .map_err(cannot_start)?;
    let socket = attached.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut sockets) => sockets.next(),
        _ => None,
    });
    let socket = socket.ok_or_else(|| cannot_start("it handed over no socket"))?;
    rustix::io::ioctl_fionbio(&socket, true).map_err(cannot_start).map(|()| (socket, near))
}

fn addresses(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    if host == LOCALHOST {
        return Ok(LOOPBACKS.map(|address| (address, port).into()).into());
    }
    // SAFETY: both texts end in a NUL. A static program cannot load the other services that an image may name.
    unsafe { __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr()) };
    Ok((host, port).to_socket_addrs()?.collect())
}

fn connect(protocol: Protocol, address: &SocketAddr) -> io::Result<OwnedFd> {
    if protocol == Protocol::Tcp {
        return TcpStream::connect_timeout(address, CONNECT_PATIENCE).map(Into::into);
    }
    let socket = UdpSocket::bind(if address.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" })?;
    socket.connect(address).map(|()| socket.into())
}

fn name_of(path: &str) -> &OsStr {
    Path::new(path).file_name().unwrap_or_default()
}

fn open(endpoint: &Endpoint, is_listener: bool) -> io::Result<OwnedFd> {
    match *endpoint {
        Endpoint::Socket { ref path } if is_listener => {
            rustix::process::umask(Mode::from_raw_mode(0o177));
            // From within its folder, so that no link can later lead the clean-up elsewhere.
            std::env::set_current_dir(Path::new(path).with_file_name("."))?;
            UnixListener::bind(name_of(path)).map(Into::into)
        }
        Endpoint::Socket { ref path } => UnixStream::connect(path).map(Into::into),
        Endpoint::Port { protocol: Protocol::Tcp, port, .. } if is_listener => {
            TcpListener::bind((LOOPBACKS[0], port)).map(Into::into)
        }
        Endpoint::Port { port, .. } if is_listener => UdpSocket::bind((LOOPBACKS[0], port)).map(Into::into),
        Endpoint::Port { protocol, ref host, port } => {
            let addresses = addresses(host, port)?;
            let mut tries = addresses.iter().map(|address| connect(protocol, address));
            let first = tries.next().ok_or(ErrorKind::AddrNotAvailable)?;
            first.or_else(|error| tries.find_map(Result::ok).ok_or(error))
        }
    }
}

/// The child's side.
pub fn hand_over(endpoint: &Endpoint, is_listener: bool) -> Result<(), Fault> {
    let socket = open(endpoint, is_listener).map_err(|error| explain(endpoint, &error))?;
    let (mut space, sockets) = ([MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))], [socket.as_fd()]);
    let mut attached = SendAncillaryBuffer::new(&mut space);
    attached.push(SendAncillaryMessage::ScmRights(&sockets));
    sendmsg(io::stdout(), &[IoSlice::new(&[0])], &mut attached, SendFlags::empty()).map(drop).map_err(cannot_start)
}

/// The child's last duty, once it has reported.
pub fn tidy_up(endpoint: &Endpoint, is_listener: bool) -> io::Result<()> {
    let (Endpoint::Socket { path }, true) = (endpoint, is_listener) else { return Ok(()) };
    _ = io::stdin().read(&mut [0]);
    std::fs::remove_file(name_of(path))
}
