//! SSH keys, and the way for `ssh` over the server's own port.

use std::io::Read;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use berth_carrier::pipe::{self, Pieces, Spout};
use berth_client::Client;
use berth_protocol::api::{AddSshKey, DEFAULT_SSH_USER, Lifetime, Secret, SshKey};

use super::credentials::Whose;
use super::for_each;
use crate::remote::Remote;
use crate::saved_login;
use crate::{console, format, output};

const MAX_KEY_BYTES: u64 = 64 << 10;

#[derive(clap::Subcommand)]
pub enum Keys {
    /// List SSH keys
    Ls {
        #[command(flatten)]
        whose: Whose,
    },
    /// Add a public key, and print its id
    Add {
        /// Such as ~/.ssh/id_ed25519.pub, or - for standard input
        file: PathBuf,
        /// [default: the key's comment]
        #[arg(long)]
        name: Option<String>,
        /// Such as 30d [default: never]
        #[arg(long, value_name = "DURATION")]
        expires_in: Option<String>,
    },
    /// Delete keys, and close their connections
    Rm {
        #[arg(required = true)]
        ids: Vec<String>,
    },
}

/// It is read here too, so that a private key never leaves this computer.
fn read_key(file: &Path) -> anyhow::Result<Secret> {
    let mut bytes = Vec::new();
    std::fs::File::open(if file == Path::new("-") { "/dev/stdin".as_ref() } else { file })?
        .take(MAX_KEY_BYTES)
        .read_to_end(&mut bytes)?;
    let text = berth_protocol::decode_text(&bytes).map_err(anyhow::Error::msg)?;
    berth_ssh::PublicKey::from_pasted(&text)?;
    Ok(Secret(text))
}

impl Keys {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { whose } => {
                let (keys, header) =
                    (client.ssh_keys(&whose.into()).await?, ["NAME", "OWNER", "FINGERPRINT", "EXPIRES", "USED", "ID"]);
                output::list(keys, "No keys yet. `berth ssh-key add` adds one.", header, |key: SshKey| {
                    let used = key.last_used_at.map_or("never".into(), format::age);
                    [key.name, key.user_name, key.fingerprint, format::until(key.expires_at), used, key.id.to_string()]
                })
            }
            Self::Add { file, name, expires_in } => {
                let public_key = read_key(&file).with_context(|| file.display().to_string())?;
                let request = AddSshKey { public_key, name, expires_in: expires_in.map(Lifetime::Text) };
                output::line(client.add_ssh_key(&request).await?, |it| it.id)
            }
            Self::Rm { ids } => for_each(&ids, async |id| client.delete_ssh_key(id).await).await,
        }
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "With the entry in place, `ssh MACHINE.berth` uses your login and needs no key and no SSH port."
)]
pub struct Config {
    /// Put the entry in ~/.ssh/config, in place of an earlier one, instead of printing it
    #[arg(long)]
    write: bool,
    /// What machines' names end in; choose one for each server
    #[arg(long, default_value = "berth")]
    suffix: String,
    #[command(flatten)]
    remote: Remote,
}

/// A word for the shell that ssh starts, which reads `%` first.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''").replace('%', "%%"))
}

impl Config {
    pub async fn run(self) -> anyhow::Result<()> {
        let (client, suffix) = (self.remote.client()?, &self.suffix);
        ensure!(
            !suffix.is_empty() && suffix.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c)),
            "--suffix must be like a host's name"
        );
        let host_key = berth_ssh::PublicKey::from_pasted(&client.ssh_server().await?.host_key)?.0;
        let known_hosts =
            saved_login::store(&format!("known_hosts.{suffix}"), format!("{suffix} {host_key}\n").as_bytes())?;
        let (program, url) = (quoted(&std::env::current_exe()?.to_string_lossy()), quoted(client.url()));
        let context = self.remote.within.context.map(|name| format!(" --context {name}")).unwrap_or_default();
        let known_hosts = known_hosts.to_string_lossy().replace('%', "%%");
        let (start, end) = (format!("# berth ssh-config: *.{suffix}\n"), format!("# end of *.{suffix}\n"));
        let entry = format!(
            "{start}Host *.{suffix}\n  ProxyCommand {program} ssh-proxy --url {url}{context} --suffix {suffix} '%n'\n  \
             User {DEFAULT_SSH_USER}\n  HostKeyAlias {suffix}\n  UserKnownHostsFile {known_hosts:?}\nHost *\n{end}"
        );
        if !self.write {
            return Ok(console::print_line(entry.trim_end())?);
        }
        let folder = std::env::home_dir().context("there is no home folder")?.join(".ssh");
        std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let file = folder.join("config").canonicalize().unwrap_or(folder.join("config"));
        let old = if file.exists() {
            std::fs::read_to_string(&file).with_context(|| format!("cannot read {}", file.display()))?
        } else {
            String::new()
        };
        let earlier = old.split_once(&start).and_then(|(before, rest)| Some((before, rest.split_once(&end)?.1)));
        // For each setting, ssh takes the first value that it finds.
        let (before, after) = earlier.unwrap_or(("", &old));
        saved_login::replace(&file, format!("{before}{entry}{after}").as_bytes())?;
        eprintln!("{} has the entry. Try `ssh MACHINE.{suffix}`.", file.display());
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Proxy {
    /// A name or id
    machine: String,
    /// Is taken off the name
    #[arg(long, default_value = "berth")]
    suffix: String,
    #[command(flatten)]
    remote: Remote,
}

impl Proxy {
    pub async fn run(self) -> anyhow::Result<()> {
        use tokio::net::unix::pipe::{Receiver, Sender};
        let machine = self.machine.strip_suffix(&format!(".{}", self.suffix)).unwrap_or(&self.machine);
        let tunnel = self.remote.client()?.ssh_tunnel(machine).await?;
        let own = |fd: std::os::fd::BorrowedFd| fd.try_clone_to_owned();
        let (stdin, stdout) =
            (own(std::os::fd::AsFd::as_fd(&std::io::stdin()))?, own(std::os::fd::AsFd::as_fd(&std::io::stdout()))?);
        // Tokio's own standard streams would cross a thread for each key.
        [&stdin, &stdout].into_iter().try_for_each(|fd| rustix::io::ioctl_fionbio(fd, true))?;
        let near =
            (Pieces::new(Receiver::from_owned_fd_unchecked(stdin)?), Spout(Sender::from_owned_fd_unchecked(stdout)?));
        match pipe::join(near, tunnel).await {
            Err(error) if error.kind() == std::io::ErrorKind::Other => Err(error.into()),
            _ => Ok(()),
        }
    }
}
