//! Network namespaces of a test's own, so that no sandbox can reach anything but what the test has started.

use std::cell::Cell;
use std::fs::File;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::{Arc, Mutex};

use rustix::thread::{UnshareFlags, move_into_link_name_space, unshare_unsafe};
use simple_dns::rdata::{A, RData};
use simple_dns::{CLASS, Packet, RCODE, ResourceRecord};
use tokio::io::AsyncWriteExt;

use super::{is_embedded, run};

fn unshare(flags: UnshareFlags) {
    // SAFETY: neither flag touches the table of descriptors.
    unsafe { unshare_unsafe(flags) }.unwrap();
}

/// Moves this test's thread, and all that it starts, to a network whose default route leads nowhere. An engine's tests
/// are in such a network already, together with the engine.
pub fn enter_world() {
    thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });
    if rustix::process::geteuid().is_root() && is_embedded() && !IS_INSIDE.replace(true) {
        unshare(UnshareFlags::NEWNET);
        let script = "link set lo up\nlink add dead0 up type veth peer name dead1\nlink set dead1 up
            address add 192.0.2.2/24 dev dead0\nroute add default via 192.0.2.1\n";
        run("ip -batch -", script.as_bytes());
    }
}

/// Runs a script whose mounts only this test sees.
pub fn mount_privately(script: &str) {
    unshare(UnshareFlags::NEWNS | UnshareFlags::FS);
    run(&format!("mount --make-rprivate /; {script}"), b"");
}

/// A stand-in for the internet: another namespace, with a name server and a listener on port 80 of each address.
pub struct Outside {
    /// What `one.test` and `sub.one.test` resolve to.
    pub one: Ipv4Addr,
    /// What `two.test` resolves to.
    pub two: Ipv4Addr,
    /// What `private.test` resolves to.
    pub private: Ipv4Addr,
    /// The server's own public address. It has a listener too.
    pub server: Ipv4Addr,
    /// The names that the name server was asked for.
    pub asked: Arc<Mutex<Vec<String>>>,
    _namespace: File,
}

impl Outside {
    pub fn start() -> Self {
        enter_world();
        let (high, low) = (fastrand::u8(100..), fastrand::u8(..));
        let ([server, one, two], private) =
            ([1, 2, 3].map(|last| Ipv4Addr::new(93, high, low, last)), Ipv4Addr::new(10, high, low, 9));
        let in_new_namespace = || {
            unshare(UnshareFlags::NEWNET);
            File::open("/proc/thread-self/ns/net").unwrap()
        };
        let namespace = std::thread::spawn(in_new_namespace).join().unwrap();
        let (link, path) =
            (format!("out{high}-{low}"), format!("/proc/{}/fd/{}", std::process::id(), namespace.as_raw_fd()));
        let here = format!(
            "link add {link} up type veth peer name eth0 netns {path}
             address add {server}/24 dev {link}\nroute add {private} via {one}\n"
        );
        run("ip -batch -", here.as_bytes());
        let there = format!(
            "link set eth0 up\naddress add {one}/24 dev eth0\naddress add {two}/24 dev eth0\naddress add {private} dev eth0\n"
        );
        let listen = || {
            move_into_link_name_space(namespace.as_fd(), None).unwrap();
            run("ip -batch -", there.as_bytes());
            (std::net::TcpListener::bind("0.0.0.0:80").unwrap(), std::net::UdpSocket::bind((one, 53)).unwrap())
        };
        let (listener, socket) = std::thread::scope(|scope| scope.spawn(listen).join().unwrap());
        tokio::spawn(greet(listener));
        tokio::spawn(greet(std::net::TcpListener::bind((server, 80)).unwrap()));
        let (asked, names) =
            (Arc::default(), [("one.test", one), ("sub.one.test", one), ("two.test", two), ("private.test", private)]);
        tokio::spawn(resolve(socket, names, Arc::clone(&asked)));
        Self { one, two, private, server, asked, _namespace: namespace }
    }
}

/// Tells each caller which address it has reached.
async fn greet(listener: std::net::TcpListener) {
    listener.set_nonblocking(true).unwrap();
    let listener = tokio::net::TcpListener::from_std(listener).unwrap();
    while let Ok((mut stream, _)) = listener.accept().await {
        _ = stream.write_all(format!("{}\n", stream.local_addr().unwrap().ip()).as_bytes()).await;
    }
}

async fn resolve(socket: std::net::UdpSocket, names: [(&str, Ipv4Addr); 4], asked: Arc<Mutex<Vec<String>>>) {
    socket.set_nonblocking(true).unwrap();
    let (socket, mut query) = (tokio::net::UdpSocket::from_std(socket).unwrap(), [0; 512]);
    while let Ok((length, asker)) = socket.recv_from(&mut query).await {
        let mut reply = Packet::parse(&query[..length]).unwrap().into_reply();
        reply.set_flags(simple_dns::PacketFlag::RECURSION_AVAILABLE);
        let name = reply.questions[0].qname.clone();
        asked.lock().unwrap().push(name.to_string());
        match names.iter().find(|(known, _)| *known == name.to_string()) {
            Some((_, address)) => {
                reply.answers.push(ResourceRecord::new(name, CLASS::IN, 60, RData::A(A::from(*address))))
            }
            None => *reply.rcode_mut() = RCODE::NameError,
        }
        socket.send_to(&reply.build_bytes_vec().unwrap(), asker).await.unwrap();
    }
}
