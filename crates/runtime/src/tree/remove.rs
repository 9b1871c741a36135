use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Removes a tree of any depth and any permissions, if it exists. Nothing may be writing to it.
///
/// Each folder is moved to the top before it is emptied, so neither paths, descriptors nor the stack grow with depth.
pub fn remove(root: &Path) -> io::Result<()> {
    let mut folders = match fs::symlink_metadata(root) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        metadata => metadata.map(|_| vec![root.to_owned()])?,
    };
    if !root.is_dir() || root.is_symlink() {
        return fs::remove_file(root);
    }
    fs::set_permissions(root, Permissions::from_mode(0o700))?;
    // An interrupted removal may have left names like these.
    let mut free_names = (0_u64..).map(|number| root.join(format!("removing-{number}"))).filter(|path| !path.exists());
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(&folder)? {
            let entry = entry?;
            let mut path = entry.path();
            if !entry.file_type()?.is_dir() {
                fs::remove_file(path)?;
                continue;
            }
            fs::set_permissions(&path, Permissions::from_mode(0o700))?;
            if folder != root {
                path = free_names.next().ok_or(ErrorKind::AlreadyExists)?;
                fs::rename(entry.path(), &path)?;
            }
            folders.push(path);
        }
        if folder != root {
            fs::remove_dir(folder)?;
        }
    }
    fs::remove_dir(root)
}

#[cfg(test)]
mod tests {
    use rustix::fs::{Mode, OFlags, mkdirat, openat};

    use super::*;

    #[test]
    fn removes_a_tree_deeper_than_any_path_and_follows_no_link() {
        let scratch = tempfile::tempdir().unwrap();
        let (root, outside) = (scratch.path().join("root"), scratch.path().join("outside"));
        fs::create_dir_all(root.join("removing-0")).unwrap();
        fs::create_dir_all(outside.join("kept")).unwrap();
        std::os::unix::fs::symlink(&outside, root.join("link")).unwrap();
        let mut folder = rustix::fs::open(&root, OFlags::DIRECTORY, Mode::empty()).unwrap();
        for _ in 0..3000 {
            mkdirat(&folder, "deep", Mode::RWXU).unwrap();
            folder = openat(&folder, "deep", OFlags::DIRECTORY, Mode::empty()).unwrap();
        }
        mkdirat(&folder, "locked", Mode::empty()).unwrap();

        remove(&root).unwrap();
        assert!(!root.exists() && outside.join("kept").exists());
        remove(&root).unwrap();
    }
}
