//! Finds out what this computer allows by starting a real sandbox, and says what is missing.

use std::fmt;

use berth_protocol::api::Notice;

use super::Platform;
use super::cgroups::Cgroups;
use super::ids::Ids;
use super::start::Purpose;
use crate::Offer;

const PREFIX: &str = "probe-";

/// Why no sandbox can be isolated here, and the fix.
#[derive(Debug)]
pub struct Refusal(pub Notice);

impl Refusal {
    pub(super) fn explain(error: anyhow::Error) -> Self {
        let cause = format!("{error:#}");
        let fix = if cause.contains("overlay") {
            "Use Linux 5.11 or later, and a --data-dir on a local file system such as ext4, XFS or Btrfs."
        } else {
            "Allow user namespaces: set the sysctl user.max_user_namespaces above 0 and, where they exist, \
             kernel.unprivileged_userns_clone to 1 and kernel.apparmor_restrict_unprivileged_userns to 0. \
             Or run Berth as root; in a container, that must be a privileged one."
        };
        Self(Notice { message: format!("Sandboxes cannot be isolated here: {cause}."), fix: fix.into() })
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.0.message, self.0.fix)
    }
}

impl std::error::Error for Refusal {}

/// Keeps as much as works of a writable system and of cgroups. Isolation itself is never given up.
pub fn settle(mut platform: Platform) -> Result<Platform, Refusal> {
    let names = std::fs::read_dir(platform.data_dir.join(super::SANDBOXES)).into_iter().flatten().flatten();
    for name in names.filter_map(|entry| entry.file_name().into_string().ok()).filter(|name| name.starts_with(PREFIX)) {
        platform.sandbox(&name).delete().map_err(Refusal::explain)?;
    }
    let attempt = |platform: &mut Platform| {
        platform.has_writable_system = platform.ids == Ids::Range;
        try_sandbox(platform).or_else(|error| {
            if std::mem::take(&mut platform.has_writable_system) { try_sandbox(platform) } else { Err(error) }
        })
    };
    if let Err(error) = attempt(&mut platform) {
        tracing::debug!("trying again without cgroups: {error:#}");
        platform.cgroups = Cgroups::default();
        attempt(&mut platform).map_err(Refusal::explain)?;
    }
    Ok(platform)
}

fn try_sandbox(platform: &Platform) -> anyhow::Result<()> {
    let sandbox = platform.sandbox(&format!("{PREFIX}{}", std::process::id()));
    sandbox.start_bare(Purpose::Probe).and(sandbox.delete())
}

pub fn offer(platform: &Platform) -> Offer {
    let unlimited = ["memory", "cpu"].into_iter().filter(|controller| !platform.cgroups.has(controller));
    let mut offer = Offer {
        name: "embedded".into(),
        summary: platform.cgroups.describe(),
        notices: Vec::new(),
        unlimited: unlimited.map(Into::into).collect(),
        has_host_image: true,
        can_pause: platform.cgroups.has("freezer"),
        answers_while_paused: true,
        gpus: platform.gpus.names(),
    };
    offer.notices = notices(platform, &offer);
    offer
}

fn notices(platform: &Platform, offer: &Offer) -> Vec<Notice> {
    const GET_A_CGROUP: &str =
        "Run Berth as root, or on cgroup v2 with `systemd-run --user --scope -p Delegate=yes berth serve`.";
    let notice = |message: &str, fix: &str| Notice { message: message.into(), fix: fix.into() };
    let mut notices = platform.gpus.notices.clone();
    if !offer.unlimited.is_empty() {
        let unlimited = offer.unlimited.join(" or ").replace("cpu", "CPU");
        let message = format!("Sandboxes have no {unlimited} limit, because no cgroup for it is writable.");
        notices.push(notice(&message, GET_A_CGROUP));
    }
    if !offer.can_pause {
        notices.push(notice("Sandboxes cannot be paused, so they do not sleep when idle.", GET_A_CGROUP));
    }
    if let Err(fault) = platform.check_network() {
        notices.push(notice(&format!("Sandboxes have no network. {fault}"), "Provide that, and restart Berth."));
    }
    if platform.ids != Ids::Range {
        notices.push(notice(
            "Inside sandboxes /usr is read-only and root is the only user, so system packages cannot be installed.",
            "Run Berth as root.",
        ));
    } else if !platform.has_writable_system {
        notices.push(notice(
            "Inside sandboxes /usr is read-only, so system packages cannot be installed.",
            "Use Linux 5.19 or later, with /usr on a file system that has idmapped mounts, such as ext4, XFS or Btrfs.",
        ));
    }
    notices
}
