//! Masks secrets in a stream. It holds back only what may be the start of one, so the result is the same however the
//! stream is cut.

mod shapes;
mod views;

use std::collections::{BTreeMap, VecDeque};

use berth_protocol::link::{ENTRY_HEADER_BYTES, Entry, EntryKind};
use serde::{Deserialize, Serialize};
pub use shapes::{Secrets, Shapes};

use self::views::Views;

const MASK: u8 = b'*';
/// Past either, what is undecided is let go.
const MAX_HELD_BYTES: usize = 256 << 10;
const MAX_HELD_ENTRIES: usize = 50_000;

/// A place in a spool: an entry, and how much of its output is done with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    pub offset: u64,
    pub skip: usize,
}

/// An entry whose output waits in the buffer.
struct Held {
    kind: EntryKind,
    at_ms: u64,
    /// All of its output, with what is done with.
    length: usize,
    note: Vec<u8>,
}

pub struct Redactor {
    pub secrets: Secrets,
    output: Vec<u8>,
    entries: VecDeque<Held>,
    /// Of the first byte that is held.
    pub position: Position,
    views: Views,
}

impl Redactor {
    pub fn new(secrets: Secrets, position: Position) -> Self {
        Self { secrets, output: Vec::new(), entries: VecDeque::new(), position, views: Views::default() }
    }

    /// The first must be the entry at the position.
    pub fn push(&mut self, Entry { kind, at_ms, payload }: Entry) {
        let (output, note) =
            if matches!(kind, EntryKind::Output | EntryKind::Echo) { (payload, &[][..]) } else { (&[][..], payload) };
        if self.entries.is_empty() {
            self.position.skip = self.position.skip.min(output.len());
        }
        self.output.extend_from_slice(&output[if self.entries.is_empty() { self.position.skip } else { 0 }..]);
        self.entries.push_back(Held { kind, at_ms, length: output.len(), note: note.into() });
    }

    /// Passes on all that is decided, or all if no more will come. Counts what it has masked, by name.
    pub fn release(&mut self, is_last: bool, counts: &mut BTreeMap<String, u64>, mut pass: impl FnMut(Entry)) {
        let is_crowded = self.entries.iter().map(|held| held.note.len()).sum::<usize>() > MAX_HELD_BYTES
            || self.entries.len() > MAX_HELD_ENTRIES;
        let (cut, mut passed) = (self.mask(is_last || is_crowded, counts), 0);
        while let Some(Held { kind, at_ms, length, note }) = self.entries.front_mut() {
            if *kind == EntryKind::Launch {
                for name in self.secrets.mask_bytes(note) {
                    *counts.entry(name.into()).or_default() += 1;
                }
            }
            let count = (*length - self.position.skip).min(cut - passed);
            let payload = if note.is_empty() { &self.output[passed..passed + count] } else { &note[..] };
            if !payload.is_empty() {
                pass(Entry { kind: *kind, at_ms: *at_ms, payload });
            }
            passed += count;
            self.position.skip += count;
            if self.position.skip < *length {
                break;
            }
            self.position =
                Position { offset: self.position.offset + (ENTRY_HEADER_BYTES + *length + note.len()) as u64, skip: 0 };
            self.entries.pop_front();
        }
        self.output.drain(..cut);
    }

    /// Gives how much of the output is decided. Nothing after that is touched.
    fn mask(&mut self, takes_all: bool, counts: &mut BTreeMap<String, u64>) -> usize {
        self.views.read(&self.output);
        let Views { printed, strings, whole_until } = &self.views;
        let mut decided = self.secrets.undecided_from(&printed.text);
        // A last space may yet turn out to be the wrap of a long line.
        if let Some(before) = printed.text.strip_suffix(b" ") {
            decided = Some(self.secrets.undecided_from(before))
                .filter(|from| *from < before.len())
                .map_or(decided, |from| from.min(decided));
        }
        let mut finds = self.secrets.find(&printed.text);
        finds.sort_by_key(|find| std::cmp::Reverse(find.whole.start));
        for find in &finds {
            if find.whole.end > decided || find.whole.end == printed.text.len() {
                decided = decided.min(find.whole.start);
            }
        }
        let cut = printed.places.get(decided).map_or(*whole_until, |place| (*place as usize).min(*whole_until));
        let cut = if takes_all || self.output.len() - cut > MAX_HELD_BYTES { self.output.len() } else { cut };
        let mut count = |name: &str| *counts.entry(name.into()).or_default() += 1;
        for find in finds.into_iter().filter(|find| (printed.places[find.whole.start] as usize) < cut) {
            let visible = find.masked.into_iter().flatten().filter(|index| printed.text[*index] != b'\n');
            visible.for_each(|index| self.output[printed.places[index] as usize] = MASK);
            count(find.name);
        }
        for find in self
            .secrets
            .find(&strings.text)
            .into_iter()
            .filter(|find| (strings.places[find.whole.start] as usize) < cut)
        {
            let mut was_open = false;
            for places in find.masked.into_iter().flatten().filter_map(|index| strings.places.get(index..index + 2)) {
                // A byte stands for one of the output, or for the three of its percent form.
                let (from, to) = (places[0] as usize, places[1] as usize);
                if matches!(to.checked_sub(from), Some(1 | 3)) && to <= cut && self.output[from] >= b' ' {
                    was_open |= self.output[from] != MASK;
                    self.output[from..to].fill(MASK);
                }
            }
            if was_open {
                count(find.name);
            }
        }
        cut
    }

    /// Frees what a flood needed.
    pub fn shrink(&mut self) {
        self.views = Views::default();
        self.output.shrink_to_fit();
    }
}

#[cfg(test)]
mod tests {
    use berth_protocol::link::GivenSecret;

    use super::*;

    fn redactor(position: Position) -> Redactor {
        let mut secrets = Secrets::new(Shapes::new(&["pin is (?<secret>[0-9]+)".into()]).unwrap());
        secrets.set_values(&[GivenSecret { name: "DB".into(), value: "pä ss/word".into() }]);
        Redactor::new(secrets, position)
    }

    fn release(redactor: &mut Redactor, is_last: bool, out: &mut Vec<u8>) -> u64 {
        let mut counts = BTreeMap::new();
        redactor.release(is_last, &mut counts, |entry| out.extend_from_slice(entry.payload));
        counts.values().sum()
    }

    fn entry(payload: &[u8]) -> Entry<'_> {
        Entry { kind: EntryKind::Output, at_ms: 0, payload }
    }

    fn cases() -> Vec<(String, String)> {
        let (tail, stars) = ("a1B2".repeat(9), |count: usize| "*".repeat(count));
        let key = |body: &str| {
            format!("-----BEGIN OPENSSH {0} KEY-----\r\n{body}\r\n{body}\r\n-----END OPENSSH {0} KEY-----", "PRIVATE")
        };
        let prefixed = |prefix: &str, key: String| format!("{prefix}{}", key.replace('\n', &format!("\n{prefix}")));
        let short = |body: &str, last: &str| key(body).replace("\n-----END", &format!("\n{last}\r\n-----END"));
        let unended = |body: &str| key(body).replace("-----END", &"$\r\n".repeat(9));
        vec![
            ("it is pä ss/word.".into(), "it is ***********.".into()),
            ("pä s\x1b[1;31ms/w\x1b(B\x1b[mord!".into(), "*****\x1b[1;31m***\x1b(B\x1b[m***!".into()),
            ("\x1b]0;pä ss/word\x07".into(), "\x1b]0;***********\x07".into()),
            (
                "\x1b]133;C;cmdline_url=a%20p%C3%A4%20ss%2Fword\x1b\\".into(),
                format!("\x1b]133;C;cmdline_url=a%20{}\x1b\\", stars(19)),
            ),
            (format!("T=ghp_{tail};"), format!("T={};", stars(40))),
            (format!("ghp_a1 \r{tail};"), format!("****** \r{};", stars(36))),
            ("postgres://me:hunter2@db/x".into(), "postgres://me:*******@db/x".into()),
            ("the pin is 4711, ok".into(), "the pin is ****, ok".into()),
            (key(&tail), key(&stars(36))),
            (prefixed("-", short(&tail, "QUI=")), prefixed("-", short(&stars(36), "****"))),
            (prefixed("./id:", key(&tail)), prefixed("./id:", key(&stars(36))).replacen("*\r\n./id", "*\r\n.***", 1)),
            (prefixed("> ", unended(&tail)) + &tail, prefixed("> ", unended(&stars(36))) + &tail),
            ("http://host:8080/ pä ss €".into(), "http://host:8080/ pä ss €".into()),
        ]
    }

    #[test]
    fn the_result_is_the_same_however_the_stream_is_cut_or_resumed() {
        let (input, expected): (Vec<_>, Vec<_>) = cases().into_iter().unzip();
        let (input, expected) = (input.join("\r\n"), expected.join("\r\n"));
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let pieces: Vec<_> = input.as_bytes().chunks(1 + seed as usize).collect();
            let (mut redactor, mut out, mut count) = (redactor(Position::default()), Vec::new(), 0);
            for sent in 0..pieces.len() {
                redactor.push(entry(pieces[sent]));
                count += release(&mut redactor, false, &mut out);
                if random.usize(..pieces.len()) == 0 {
                    // As after a server's restart: what was held comes again.
                    let first = redactor.position.offset as usize / (ENTRY_HEADER_BYTES + pieces[0].len());
                    if !redactor.entries.is_empty() {
                        redactor = self::redactor(redactor.position);
                        pieces[first..=sent].iter().for_each(|piece| redactor.push(entry(piece)));
                    }
                }
            }
            count += release(&mut redactor, true, &mut out);
            assert_eq!((String::from_utf8_lossy(&out).as_ref(), count), (expected.as_str(), 12), "seed {seed}");
        }
    }

    #[test]
    fn only_what_may_start_a_secret_is_held() {
        for (input, passed) in
            [("€me@box:~$ ", "€me@box:~$ "), ("x pä s", "x "), ("x ghp_12", "x "), ("y \x1b[3", "y ")]
        {
            let (mut redactor, mut out) = (redactor(Position::default()), Vec::new());
            redactor.push(entry(input.as_bytes()));
            release(&mut redactor, false, &mut out);
            assert_eq!(String::from_utf8_lossy(&out), passed);
        }
    }

    #[test]
    fn an_endless_sequence_is_not_held_for_ever() {
        let (mut redactor, mut out) = (redactor(Position::default()), Vec::new());
        redactor.push(entry(format!("\x1b]0;pä ss/word{}", "x".repeat(MAX_HELD_BYTES)).as_bytes()));
        assert_eq!(release(&mut redactor, false, &mut out), 1);
        assert!(redactor.output.is_empty() && out.starts_with(b"\x1b]0;***********x"));
    }
}
