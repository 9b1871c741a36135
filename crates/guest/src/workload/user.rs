//! The machine's users, read from its own files: a static program cannot ask the name service.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use berth_protocol::link::User;
use berth_protocol::{Code, Fault};

/// The most that is read of `/etc/passwd` and `/etc/group`.
const MAX_TABLE_BYTES: u64 = 4 << 20;

/// Finds `user` or `user:group`, each by name or number.
pub fn find(wanted: &str) -> Result<User, Fault> {
    let mut user = resolve(wanted, &read_table("/etc/passwd"), &read_table("/etc/group"))
        .ok_or_else(|| Code::CannotStart.because(format!("The machine has no user {wanted:?}.")))?;
    if user.shell.ends_with("nologin") || user.shell.ends_with("false") || !Path::new(&user.shell).exists() {
        user.shell = if Path::new("/bin/bash").exists() { "/bin/bash" } else { "/bin/sh" }.into();
    }
    Ok(user)
}

fn resolve(wanted: &str, passwd: &str, group: &str) -> Option<User> {
    let (name, wanted_group) = wanted.split_once(':').map_or((wanted, None), |(name, group)| (name, Some(group)));
    let mut user = match find_row::<7>(passwd, name) {
        Some([name, _, uid, gid, _, home, shell]) => User {
            name: name.into(),
            uid: uid.parse().ok()?,
            gid: gid.parse().ok()?,
            groups: Vec::new(),
            home: home.into(),
            shell: shell.into(),
        },
        None => {
            let uid = if name == "root" { 0 } else { name.parse().ok()? };
            User { name: name.into(), uid, gid: 0, groups: Vec::new(), home: "/".into(), shell: String::new() }
        }
    };
    if let Some(wanted) = wanted_group {
        user.gid = find_row::<4>(group, wanted).map_or(wanted, |row| row[2]).parse().ok()?;
    }
    let memberships = rows::<4>(group).filter(|[.., members]| members.split(',').any(|member| member == user.name));
    user.groups = memberships.filter_map(|row| row[2].parse().ok()).collect();
    // The kernel reads the largest id as "leave unchanged", which would keep root.
    (user.uid != u32::MAX && user.gid != u32::MAX).then_some(user)
}

fn read_table(path: &str) -> String {
    let mut bytes = Vec::new();
    let file = std::fs::File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path);
    _ = file.and_then(|file| file.take(MAX_TABLE_BYTES).read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).into_owned()
}

fn rows<const FIELDS: usize>(table: &str) -> impl Iterator<Item = [&str; FIELDS]> {
    table.lines().filter_map(|line| line.split(':').collect::<Vec<_>>().try_into().ok())
}

/// Both tables have the name first and the number third.
fn find_row<'a, const FIELDS: usize>(table: &'a str, wanted: &str) -> Option<[&'a str; FIELDS]> {
    rows::<FIELDS>(table).find(|row| row[0] == wanted || row[2] == wanted)
}

/// The names of those who own files.
pub struct Names {
    /// On a host, it may come from a name service.
    own: (u32, String),
    users: LazyCell<HashMap<u32, String>>,
    groups: LazyCell<HashMap<u32, String>>,
}

fn names_in<const FIELDS: usize>(path: &str) -> HashMap<u32, String> {
    let table = read_table(path);
    let named: Vec<_> = rows::<FIELDS>(&table).filter_map(|row| Some((row[2].parse().ok()?, row[0].into()))).collect();
    // Of two names for a number, the first counts.
    named.into_iter().rev().collect()
}

impl Names {
    pub fn new(user: &User) -> Self {
        Self {
            own: (user.uid, user.name.clone()),
            users: LazyCell::new(|| names_in::<7>("/etc/passwd")),
            groups: LazyCell::new(|| names_in::<4>("/etc/group")),
        }
    }

    pub fn user(&self, uid: u32) -> String {
        self.users.get(&uid).or((uid == self.own.0).then_some(&self.own.1)).map_or(uid.to_string(), Clone::clone)
    }

    pub fn group(&self, gid: u32) -> String {
        self.groups.get(&gid).map_or(gid.to_string(), Clone::clone)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PASSWD: &str = "root:x:0:0:root:/root:/bin/bash\nbroken\napp:x:1000:1001::/home/app:/bin/zsh\n";
    const GROUP: &str = "root:x:0:\nstaff:x:50:other,app\n";

    fn ids(wanted: &str) -> Option<(u32, u32, Vec<u32>, String)> {
        resolve(wanted, PASSWD, GROUP).map(|user| (user.uid, user.gid, user.groups, user.home))
    }

    #[test]
    fn finds_users_by_name_and_number() {
        assert_eq!(ids("app"), Some((1000, 1001, vec![50], "/home/app".into())));
        assert_eq!(ids("1000:staff"), Some((1000, 50, vec![50], "/home/app".into())));
        assert_eq!(ids("77:88"), Some((77, 88, vec![], "/".into())));
        assert_eq!(ids("nobody"), None);
        assert_eq!(ids("app:wheel"), None);
        assert_eq!(ids("4294967295"), None);
    }
}
