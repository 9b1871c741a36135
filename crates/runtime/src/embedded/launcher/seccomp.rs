//! The system call filter of the guest and its workload.
//!
//! It is written out because seccompiler cannot compare a call's number, and so cannot refuse the x32 calls or those
//! that kernels gain later.

use std::io;

use libc::{BPF_ABS, BPF_JEQ, BPF_JGT, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_RET, BPF_W, c_long, sock_filter};

#[cfg(target_arch = "x86_64")]
const ARCHITECTURE: u32 = 0xC000_003E;
#[cfg(target_arch = "aarch64")]
const ARCHITECTURE: u32 = 0xC000_00B7;

/// `mseal`, the last call that was reviewed for this filter.
const LAST_KNOWN: u32 = 462;
/// Offsets in the kernel's `seccomp_data`.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const FIRST_ARGUMENT: u32 = 16;

/// Calls that reach past a sandbox, or into parts of the kernel with a record of escapes.
const FORBIDDEN: &[c_long] = &[
    libc::SYS_acct,
    libc::SYS_add_key,
    libc::SYS_bpf,
    libc::SYS_clock_settime,
    libc::SYS_delete_module,
    libc::SYS_fanotify_init,
    libc::SYS_finit_module,
    libc::SYS_fsconfig,
    libc::SYS_fsmount,
    libc::SYS_fsopen,
    libc::SYS_fspick,
    libc::SYS_init_module,
    libc::SYS_kexec_file_load,
    libc::SYS_kexec_load,
    libc::SYS_keyctl,
    libc::SYS_mount,
    libc::SYS_mount_setattr,
    libc::SYS_move_mount,
    libc::SYS_open_by_handle_at,
    libc::SYS_open_tree,
    libc::SYS_perf_event_open,
    libc::SYS_pivot_root,
    libc::SYS_quotactl,
    libc::SYS_quotactl_fd,
    libc::SYS_reboot,
    libc::SYS_request_key,
    libc::SYS_settimeofday,
    libc::SYS_swapoff,
    libc::SYS_swapon,
    libc::SYS_syslog,
    libc::SYS_umount2,
    libc::SYS_userfaultfd,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_ioperm,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_iopl,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_modify_ldt,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_uselib,
];
/// Calls that a filter cannot see into. Programs that are told they do not exist fall back on older ones.
const MISSING: &[c_long] =
    &[libc::SYS_clone3, libc::SYS_io_uring_enter, libc::SYS_io_uring_register, libc::SYS_io_uring_setup];
const NEW_NAMESPACES: i32 = libc::CLONE_NEWUSER
    | libc::CLONE_NEWNS
    | libc::CLONE_NEWNET
    | libc::CLONE_NEWPID
    | libc::CLONE_NEWIPC
    | libc::CLONE_NEWUTS
    | libc::CLONE_NEWCGROUP;
/// Others, such as vsock, are not confined by a network namespace, or load kernel code that is rarely used.
const SOCKET_FAMILIES: [i32; 4] = [libc::AF_UNIX, libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK];

pub fn install() -> io::Result<()> {
    let mut filter = program();
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: the kernel copies the program, which points at as many instructions as it says.
    match unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

fn program() -> Vec<sock_filter> {
    let instruction = |code: u32, k, jt, jf| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset| instruction(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0);
    let skip = |test, value, if_true, if_false| instruction(BPF_JMP | test | BPF_K, value, if_true, if_false);
    let fail = |errno: i32| instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_ERRNO | errno as u32, 0, 0);
    let allow = instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0, 0);

    let mut program = vec![load(ARCH), skip(BPF_JEQ, ARCHITECTURE, 1, 0), fail(libc::ENOSYS)];
    program.extend([load(NUMBER), skip(BPF_JGT, LAST_KNOWN, 0, 1), fail(libc::ENOSYS)]);
    let mut on_call = |call: c_long, verdict: &[sock_filter]| {
        program.push(skip(BPF_JEQ, call as u32, 0, verdict.len() as u8));
        program.extend(verdict);
    };
    FORBIDDEN.iter().for_each(|call| on_call(*call, &[fail(libc::EPERM)]));
    MISSING.iter().for_each(|call| on_call(*call, &[fail(libc::ENOSYS)]));
    for call in [libc::SYS_clone, libc::SYS_unshare] {
        on_call(call, &[load(FIRST_ARGUMENT), skip(BPF_JSET, NEW_NAMESPACES as u32, 0, 1), fail(libc::EPERM), allow]);
    }
    let families = SOCKET_FAMILIES.into_iter().flat_map(|family| [skip(BPF_JEQ, family as u32, 0, 1), allow]);
    let socket: Vec<_> = [load(FIRST_ARGUMENT)].into_iter().chain(families).chain([fail(libc::EAFNOSUPPORT)]).collect();
    on_call(libc::SYS_socket, &socket);
    on_call(libc::SYS_socketpair, &socket);
    program.push(allow);
    program
}
