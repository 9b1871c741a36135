//! Makes bash, zsh and fish report prompts, commands and folders (OSC 133 and OSC 7), leaving users' files alone.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::IntoRawFd;
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};

/// Adds to the command what its shell needs, if it is one of the three.
pub fn integrate(program: &str, env: &BTreeMap<String, String>, command: &mut Command) -> io::Result<()> {
    match program.rsplit('/').next() {
        Some("bash") => {
            let mut script = File::from(memfd_create("berth-bashrc", MemfdFlags::empty())?);
            script.write_all(include_bytes!("shell/integration.bash"))?;
            let fd = script.into_raw_fd();
            command.arg("--rcfile").arg(format!("/proc/self/fd/{fd}")).env("BERTH_SCRIPT_FD", fd.to_string());
        }
        Some("zsh") => {
            // zsh takes only a folder. The script removes it again.
            let folder = tempfile::Builder::new().prefix(".berth-zsh-").tempdir_in("/dev/shm")?;
            std::fs::write(folder.path().join(".zshenv"), include_bytes!("shell/integration.zsh"))?;
            command.arg("-l").envs(env.get("ZDOTDIR").map(|own| ("BERTH_ZDOTDIR", own))).env("ZDOTDIR", folder.keep());
        }
        Some("fish") => _ = command.args(["-l", "--init-command", include_str!("shell/integration.fish")]),
        _ => {}
    }
    Ok(())
}
