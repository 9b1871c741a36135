//! Tells of changes in one folder.

use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::time::Duration;

use berth_files::{At, Scope, UPLOAD_PREFIX};
use berth_protocol::RawText;
use berth_protocol::api::FileChange;
use berth_protocol::link::Done;
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

use crate::helper::{Input, Output};

/// A file that is written all the time is reported this often.
const PAUSE: Duration = Duration::from_millis(100);
/// Past this many at once, they are summed up as `unsure`.
const MAX_CHANGES: usize = 1000;

fn start(scope: &Scope, path: &Path) -> io::Result<OwnedFd> {
    let watcher = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
    let of_entries =
        WatchFlags::CREATE | WatchFlags::DELETE | WatchFlags::MOVE | WatchFlags::MODIFY | WatchFlags::ATTRIB;
    let flags = of_entries | WatchFlags::DELETE_SELF | WatchFlags::MOVE_SELF | WatchFlags::ONLYDIR;
    inotify::add_watch(&watcher, scope.follow(path)?.as_ref(), flags)?;
    Ok(watcher)
}

fn change_of(event: &inotify::Event) -> Option<FileChange> {
    let has = |flags: ReadFlags| event.events().intersects(flags);
    let Some(name) = event.file_name() else {
        let is_gone = has(ReadFlags::DELETE_SELF | ReadFlags::MOVE_SELF | ReadFlags::IGNORED);
        return if is_gone {
            Some(FileChange::Gone)
        } else {
            has(ReadFlags::QUEUE_OVERFLOW).then_some(FileChange::Unsure)
        };
    };
    match RawText::from_bytes(name.to_bytes()) {
        name if name.0.starts_with(UPLOAD_PREFIX) => None,
        name if has(ReadFlags::CREATE | ReadFlags::MOVED_TO) => Some(FileChange::Created { name }),
        name if has(ReadFlags::DELETE | ReadFlags::MOVED_FROM) => Some(FileChange::Deleted { name }),
        name => Some(FileChange::Changed { name }),
    }
}

pub fn serve(scope: &Scope, path: &Path, input: &Input, mut output: Output) -> io::Result<()> {
    let watcher = start(scope, path).at(path);
    output.reply(watcher.as_ref().map(|_| Done {}).map_err(Clone::clone))?;
    let Ok(watcher) = watcher else { return Ok(()) };
    output.send(&FileChange::Unsure)?;
    let mut buffer = [MaybeUninit::uninit(); 16 << 10];
    while input.wait(Some(&watcher), None)? {
        let (mut events, mut changes) = (inotify::Reader::new(&watcher, &mut buffer), Vec::new());
        while let Ok(event) = events.next() {
            match change_of(&event) {
                Some(FileChange::Gone) => return output.send(&FileChange::Gone),
                Some(change @ FileChange::Changed { .. }) if changes.contains(&change) => {}
                change if changes.len() <= MAX_CHANGES => changes.extend(change),
                _ => {}
            }
        }
        if changes.len() > MAX_CHANGES {
            changes = vec![FileChange::Unsure];
        }
        changes.iter().for_each(|change| output.queue(change));
        output.flush()?;
        std::thread::sleep(PAUSE);
    }
    Ok(())
}
