//! What counts as a secret: known values, and shapes.

use std::ops::Range;
use std::sync::Arc;

use berth_protocol::Fault;
use berth_protocol::link::GivenSecret;
use memchr::memmem::Finder;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson;
use regex_automata::util::syntax;
use regex_automata::{Anchored, Input, MatchKind, meta};

/// Where a pattern has a group of this name, only that is masked.
const SECRET_GROUP: &str = "secret";
/// Shorter values would be found in ordinary text. The second is for each line of a value that has several.
const SHORTEST: [usize; 2] = [4, 8];
/// How far before the end a match that is not yet whole may start.
const LOOK_BACK_BYTES: usize = 16 << 10;
/// Bounds the work of that search, for a pattern that stays undecided from many starts.
const MAX_LOOK_BACK_STEPS: usize = 1 << 20;

const PRIVATE_KEY: &str = "private key";
/// A key without its last line ends after this much, or after more than this many lines in a row that have no long run.
const MAX_KEY_BYTES: usize = 64 << 10;
const MAX_OTHER_LINES: usize = 8;
/// A run of base64 that is this long is taken for a part of the key.
const LONG_RUN_BYTES: usize = 20;

const BUILT_IN: [(&str, &str); 14] = [
    ("Berth credential", r"berth_[a-z_]{1,20}_[0-9a-f]{48}"),
    ("AWS key id", r"(?:AKIA|ASIA)[A-Z0-9]{16}"),
    (
        "AWS secret key",
        r#"(?:secret_access_key|SECRET_ACCESS_KEY|SecretAccessKey)["' :=]{1,8}(?<secret>[A-Za-z0-9/+]{40})"#,
    ),
    ("GitHub token", r"gh[pousr]_[A-Za-z0-9]{30,}|github_pat_\w{22,}"),
    ("GitLab token", r"glpat-[\w.-]{20,}"),
    ("Slack token", r"xox[abeprs]-[A-Za-z0-9-]{10,}"),
    ("Stripe key", r"[sr]k_(?:live|test)_[A-Za-z0-9]{16,}"),
    ("Google key", r"AIza[\w-]{35}"),
    ("model API key", r"sk-(?:proj|ant|svcacct)-[\w-]{20,}|sk-[A-Za-z0-9]{32,}|hf_[A-Za-z]{34}"),
    ("package registry token", r"npm_[A-Za-z0-9]{36}|pypi-AgE[\w-]{50,}"),
    ("JSON web token", r"eyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8,}"),
    ("Authorization header", r"uthorization: (?:Bearer|Basic|[Tt]oken) (?<secret>[\w.~+/=-]{8,})"),
    ("password in a URL", r"://[\w.%+-]{0,100}:(?<secret>[^\s/@]{3,200})@"),
    (
        PRIVATE_KEY,
        r"-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY(?: BLOCK)?-----(?<secret>(?:(?:Proc-Type|DEK-Info|Version|Comment): .*|[A-Za-z0-9+/=\s\\])*)",
    ),
];

/// The built-in shapes and an administrator's.
pub struct Shapes {
    whole: meta::Regex,
    /// Tells whether more text could still make a match.
    unfinished: DFA,
}

impl Shapes {
    pub fn new(patterns: &[String]) -> Result<Arc<Self>, Fault> {
        let all: Vec<&str> =
            BUILT_IN.iter().map(|(_, pattern)| *pattern).chain(patterns.iter().map(String::as_str)).collect();
        let syntax = syntax::Config::new().unicode(false).utf8(false).multi_line(true);
        let invalid = |cause: String| Fault::invalid(format!("A pattern cannot be used: {cause}"));
        let whole =
            meta::Regex::builder().syntax(syntax).configure(meta::Config::new().utf8_empty(false)).build_many(&all);
        let whole =
            whole.map_err(|error| invalid(error.syntax_error().map_or(error.to_string(), ToString::to_string)))?;
        let unfinished = DFA::builder()
            .syntax(syntax)
            .thompson(thompson::Config::new().utf8(false))
            .configure(DFA::config().match_kind(MatchKind::All))
            .build_many(&all);
        Ok(Arc::new(Self { whole, unfinished: unfinished.map_err(|error| invalid(error.to_string()))? }))
    }
}

/// One secret in a text.
pub struct Find<'a> {
    pub name: &'a str,
    pub masked: Vec<Range<usize>>,
    /// With what gave it away.
    pub whole: Range<usize>,
}

/// The base64 after a private key's first line, whatever else is on its lines, as in a diff or from `grep`. Also gives
/// where the key ends, which is the text's end for as long as it may go on.
fn key_parts(text: &[u8], from: usize) -> (Vec<Range<usize>>, usize) {
    let text = &text[..text.len().min(from + MAX_KEY_BYTES)];
    let is_end = |at: usize| text[at..].starts_with(b"-----END");
    let until =
        (from..text.len()).find(|at| is_end(*at) || text[*at..].starts_with(b"-----BEGIN")).unwrap_or(text.len());
    let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
    let (mut parts, mut of_last_line, mut at, mut other_lines) = (Vec::new(), Vec::new(), from, 0);
    for line in text[from..until].split_inclusive(|byte| *byte == b'\n') {
        let (known, mut short) = (parts.len(), Vec::new());
        for run in line.chunk_by(|a, b| is_base64(a) == is_base64(b)) {
            if is_base64(&run[0]) {
                let runs = if run.len() >= LONG_RUN_BYTES { &mut parts } else { &mut short };
                runs.push(at..at + run.len());
            }
            at += run.len();
        }
        other_lines = if parts.len() > known { 0 } else { other_lines + 1 };
        if other_lines > MAX_OTHER_LINES {
            return (parts, at);
        }
        if line.ends_with(b"\n") {
            of_last_line = short;
        }
    }
    // The last line of base64 may be of any length.
    if is_end(until) {
        parts.extend(of_last_line);
    }
    (parts, until)
}

/// All that one recording masks.
pub struct Secrets {
    shapes: Arc<Shapes>,
    cache: Cache,
    values: Vec<(String, Finder<'static>)>,
}

impl Secrets {
    pub fn new(shapes: Arc<Shapes>) -> Self {
        Self { cache: shapes.unfinished.create_cache(), shapes, values: Vec::new() }
    }

    pub fn set_values(&mut self, secrets: &[GivenSecret]) {
        self.values.clear();
        for GivenSecret { name, value } in secrets {
            let shortest = SHORTEST[usize::from(value.trim().contains('\n'))];
            let lines = value.lines().map(str::trim).filter(|line| line.len() >= shortest);
            self.values.extend(lines.map(|line| (format!("{name:.128}"), Finder::new(line).into_owned())));
        }
    }

    pub(super) fn find(&self, text: &[u8]) -> Vec<Find<'_>> {
        let mut finds = Vec::new();
        for (name, finder) in &self.values {
            let ranges = finder.find_iter(text).map(|start| start..start + finder.needle().len());
            finds.extend(ranges.map(|range| Find { name, masked: vec![range.clone()], whole: range }));
        }
        for captures in self.shapes.whole.captures_iter(text) {
            let Some(found) = captures.get_match().filter(|found| !found.is_empty()) else { continue };
            let masked = captures.get_group_by_name(SECRET_GROUP).unwrap_or(found.span()).range();
            let name = BUILT_IN.get(found.pattern().as_usize()).map_or("administrator's pattern", |(name, _)| name);
            let (mut parts, end) = if name == PRIVATE_KEY { key_parts(text, masked.start) } else { (Vec::new(), 0) };
            parts.push(masked);
            finds.push(Find { name, masked: parts, whole: found.start()..found.end().max(end) });
        }
        finds
    }

    /// Where the first secret starts that the next bytes could finish or lengthen.
    pub(super) fn undecided_from(&mut self, text: &[u8]) -> usize {
        let of_value = |value: &[u8]| {
            let from = text.len().saturating_sub(value.len() - 1);
            memchr::memchr_iter(value[0], &text[from..]).map(|at| from + at).find(|at| value.starts_with(&text[*at..]))
        };
        let first = self.values.iter().filter_map(|(_, finder)| of_value(finder.needle())).min().unwrap_or(text.len());
        let (dfa, cache, mut steps) = (&self.shapes.unfinished, &mut self.cache, 0);
        let mut is_undecided = |start: usize| {
            let Ok(mut state) =
                dfa.start_state_forward(cache, &Input::new(text).range(start..).anchored(Anchored::Yes))
            else {
                return true;
            };
            for byte in &text[start..] {
                steps += 1;
                match dfa.next_state(cache, state, *byte) {
                    Ok(next) if next.is_dead() => return false,
                    Ok(next) if steps < MAX_LOOK_BACK_STEPS => state = next,
                    _ => break,
                }
            }
            true
        };
        (text.len().saturating_sub(LOOK_BACK_BYTES)..first).find(|start| is_undecided(*start)).unwrap_or(first)
    }

    /// For a text that is whole. Gives the names of what it has masked.
    pub(super) fn mask_bytes(&self, text: &mut [u8]) -> Vec<&str> {
        let mut names = Vec::new();
        for find in self.find(text) {
            find.masked.into_iter().for_each(|part| text[part].fill(super::MASK));
            names.push(find.name);
        }
        names
    }

    /// For a title or a label.
    pub fn mask(&self, text: &str) -> String {
        let mut bytes = text.as_bytes().to_vec();
        self.mask_bytes(&mut bytes);
        String::from_utf8_lossy(&bytes).into()
    }
}
