//! One script that installs packages on any of four families of images.

use super::recipe::MANAGERS;

/// In the order of `MANAGERS`: the program that tells each, and what comes before the packages' names.
const INSTALLERS: [(&str, &str); 4] = [
    ("apt-get", "apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends"),
    ("apk", "apk add --no-cache"),
    ("dnf", "dnf install -y --allowerasing"),
    ("pacman", "pacman -Syu --noconfirm --needed"),
];

/// The names hold nothing that a shell reads.
pub(super) fn script(packages: &[String]) -> String {
    let branch = |(manager, (program, install)): (&&str, (&str, &str))| {
        let names = packages.iter().filter_map(|package| {
            package.split_once(':').map_or(Some(package.as_str()), |(only, name)| (only == *manager).then_some(name))
        });
        let names = Vec::from_iter(names).join(" ");
        let work = if names.is_empty() { "true".into() } else { format!("{install} {names}") };
        format!("if command -v {program} >/dev/null; then {work}; exit; fi\n")
    };
    let branches: String = MANAGERS.iter().zip(INSTALLERS).map(branch).collect();
    branches + "echo 'This image has none of apt, apk, dnf and pacman.'; exit 1"
}
