//! Carries sandboxes' traffic. pasta turns packets into ordinary sockets, so the computer's own network stays as it is.
//!
//! One pasta takes 20 MB. Under root, sandboxes therefore share one, over veth pairs to a router's namespace.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::net::Ipv4Addr;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::PoisonError;

use anyhow::{Context, ensure};
use berth_protocol::{Code, Id};
use rustix::fs::{CWD, FileType, MemfdFlags, Mode, chmod, makedev, memfd_create, mknodat};
use rustix::mount::{MountFlags, MountPropagationFlags, mount, mount_change};
use rustix::thread::{ThreadNameSpaceType as Kinds, UnshareFlags};

use super::Platform;
use super::ids::Ids;
use super::launcher::namespaces::enter_as_root;
use super::sandbox::{Guest, Sandbox};
use super::start::Purpose;
use crate::network::Policy;
use crate::{Result, find_program};

const ROUTER: &str = "router";
const TUN: &str = "/dev/net/tun";
/// Addresses come from a reserved range, which no real network has. A sandbox's is this plus its guest's process id.
const FIRST_ADDRESS: u32 = Ipv4Addr::new(240, 0, 0, 0).to_bits();
const GATEWAY: &str = "240.255.0.1";
const PASTA_OPTIONS: &str = "--ipv4-only --config-net --quiet --no-map-gw --no-dhcp --no-netns-quit --runas 0 \
    -t none -u none -T none -U none -I eth0 -m 65520 -a 240.255.1.2 -n 30 -g 240.255.1.1 --netns-only --netns /proc/self/fd/0";
const ROUTER_RULES: &str = "add table ip berth
    add chain ip berth forward { type filter hook forward priority 0; }
    flush chain ip berth forward
    add rule ip berth forward iifname != eth0 oifname != eth0 drop
    add chain ip berth leaving { type nat hook postrouting priority 100; }
    flush chain ip berth leaving
    add rule ip berth leaving oifname eth0 masquerade
";

impl Guest {
    fn has_interface(&self) -> bool {
        fs::read_to_string(format!("/proc/{}/net/dev", self.pid)).is_ok_and(|table| table.contains("eth0:"))
    }

    /// The route comes last, so it shows that all else stands.
    fn has_route(&self) -> bool {
        fs::read_to_string(format!("/proc/{}/net/route", self.pid)).is_ok_and(|table| table.contains("eth0\t00000000"))
    }
}

impl Platform {
    /// Says what this computer lacks for sandboxes to have a network.
    pub fn check_network(&self) -> Result<()> {
        find_program("nft", "nftables")?;
        find_program("pasta", "passt")?;
        if self.ids == Ids::Range {
            return find_program("ip", "iproute2").map(drop);
        }
        let closed = |error| Code::Unsupported.because(format!("Berth's user cannot open {TUN}: {error}."));
        File::options().read(true).write(true).open(TUN).map(drop).map_err(closed)
    }

    pub fn install_network(&self, id: &Id, policy: &Policy) -> anyhow::Result<()> {
        let guest = self.sandbox(id.as_str()).running_guest()?;
        if policy.is_closed() && !guest.has_interface() {
            return Ok(());
        }
        self.check_network()?;
        self.run_script(&guest, "nft", &policy.rules(&[]))?;
        if self.ids != Ids::Range {
            return if guest.has_route() { Ok(()) } else { start_pasta(&guest) };
        }
        let router = self.start_router()?;
        if guest.has_route() {
            return Ok(());
        }
        if guest.has_interface() {
            self.run_script(&guest, "ip", "link delete eth0\n")?;
        }
        let (pid, address) = (guest.pid, Ipv4Addr::from(FIRST_ADDRESS + guest.pid.as_raw_pid().cast_unsigned()));
        let outer = format!(
            "link add s{pid} mtu 65520 up type veth peer name eth0 mtu 65520 netns {pid}
             address add {GATEWAY} peer {address} dev s{pid}\n"
        );
        let inner = format!(
            "address add {address} peer {GATEWAY} dev eth0\nlink set eth0 up\nroute add default via {GATEWAY}\n"
        );
        self.run_script(&router, "ip", &outer).and_then(|()| self.run_script(&guest, "ip", &inner))
    }

    fn start_router(&self) -> anyhow::Result<Guest> {
        let _routing = self.routing.lock().unwrap_or_else(PoisonError::into_inner);
        let router = Sandbox::new(self, ROUTER.into());
        if router.guest()?.is_none() {
            router.delete().and_then(|()| router.start_bare(Purpose::Router)).context("cannot start the router")?;
        }
        let guest = router.running_guest()?;
        if !guest.has_route() {
            self.run_script(&guest, "nft", ROUTER_RULES)?;
            start_pasta(&guest)?;
        }
        Ok(guest)
    }

    pub fn stop_unused_router(&self) -> anyhow::Result<()> {
        let _routing = self.routing.lock().unwrap_or_else(PoisonError::into_inner);
        if self.sandbox_ids()?.is_empty() { Sandbox::new(self, ROUTER.into()).delete() } else { Ok(()) }
    }

    /// Runs a script of `nft` or `ip` in a guest's network namespace.
    pub fn run_script(&self, guest: &Guest, program: &str, script: &str) -> anyhow::Result<()> {
        let mut input = File::from(memfd_create("script", MemfdFlags::CLOEXEC)?);
        input.write_all(script.as_bytes()).and_then(|()| input.rewind())?;
        let mut command = Command::new(find_program(program, program)?);
        command.args([if program == "ip" { "-batch" } else { "--file" }, "-"]).stdin(input);
        let kinds = if self.ids == Ids::Range { Kinds::NETWORK } else { Kinds::NETWORK | Kinds::USER };
        let process = guest.process.try_clone()?;
        // SAFETY: this makes one system call.
        unsafe { command.pre_exec(move || Ok(rustix::thread::move_into_thread_name_spaces(process.as_fd(), kinds)?)) };
        finish(command, program)
    }
}

/// pasta runs as the guest's user and in its PID namespace, so it has no rights on the computer and ends with the guest.
fn start_pasta(guest: &Guest) -> anyhow::Result<()> {
    // Only a child is in a PID namespace that its parent has entered, and `timeout` makes one.
    let mut command = Command::new(find_program("timeout", "coreutils")?);
    command.arg("20").arg(find_program("pasta", "passt")?).args(PASTA_OPTIONS.split_whitespace());
    command.stdin(File::open(format!("/proc/{}/ns/net", guest.pid))?).current_dir("/");
    let needs_own_tun =
        Ids::of_this_process() == Ids::Range && !fs::metadata(TUN).is_ok_and(|tun| tun.mode() & 0o006 == 0o006);
    let process = guest.process.try_clone()?;
    let enter = move || {
        if needs_own_tun {
            make_own_tun()?;
        }
        enter_as_root(process.as_fd(), Kinds::USER | Kinds::PROCESS_ID)
    };
    // SAFETY: this only makes system calls, with constant strings.
    unsafe { command.pre_exec(enter) };
    finish(command, "pasta")?;
    ensure!(guest.has_route(), "pasta made no route");
    Ok(())
}

/// Some computers keep the device to root. This one is seen by pasta alone.
fn make_own_tun() -> io::Result<()> {
    // SAFETY: after a fork there is one thread.
    unsafe { rustix::thread::unshare_unsafe(UnshareFlags::NEWNS) }?;
    mount_change(c"/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC)?;
    mount(c"tmpfs", c"/dev/net", c"tmpfs", MountFlags::empty(), c"mode=755")?;
    mknodat(CWD, c"/dev/net/tun", FileType::CharacterDevice, Mode::empty(), makedev(10, 200))?;
    Ok(chmod(c"/dev/net/tun", Mode::from_raw_mode(0o666))?)
}

fn finish(mut command: Command, name: &str) -> anyhow::Result<()> {
    let output = command.env_clear().process_group(0).stdout(Stdio::null()).stderr(Stdio::piped()).output();
    let output = output.with_context(|| format!("cannot run {name}"))?;
    let report = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<_> =
        report.lines().filter(|line| !line.is_empty() && !line.ends_with("to syslog")).take(3).collect();
    ensure!(output.status.success(), "{name} failed: {}", lines.join(" "));
    Ok(())
}
