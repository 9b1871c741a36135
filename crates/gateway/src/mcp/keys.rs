//! The names of keys.

use berth_protocol::Fault;

const KEYS: [(&str, &str); 26] = [
    ("enter", "\r"),
    ("tab", "\t"),
    ("escape", "\x1b"),
    ("backspace", "\x7f"),
    ("space", " "),
    ("delete", "\x1b[3~"),
    ("up", "\x1b[A"),
    ("down", "\x1b[B"),
    ("right", "\x1b[C"),
    ("left", "\x1b[D"),
    ("home", "\x1b[H"),
    ("end", "\x1b[F"),
    ("pageup", "\x1b[5~"),
    ("pagedown", "\x1b[6~"),
    ("f1", "\x1bOP"),
    ("f2", "\x1bOQ"),
    ("f3", "\x1bOR"),
    ("f4", "\x1bOS"),
    ("f5", "\x1b[15~"),
    ("f6", "\x1b[17~"),
    ("f7", "\x1b[18~"),
    ("f8", "\x1b[19~"),
    ("f9", "\x1b[20~"),
    ("f10", "\x1b[21~"),
    ("f11", "\x1b[23~"),
    ("f12", "\x1b[24~"),
];

/// What a key sends.
pub fn sequence(name: &str) -> Result<String, Fault> {
    let plain = name.trim().to_ascii_lowercase().replace('+', "-");
    let letter_after =
        |start: &str| plain.strip_prefix(start).filter(|rest| rest.len() == 1).map(|rest| rest.as_bytes()[0]);
    let control = letter_after("ctrl-").map(|key| key.to_ascii_uppercase()).filter(|key| (b'@'..=b'_').contains(key));
    let named = KEYS.iter().find(|(known, _)| *known == plain).map(|(_, sequence)| sequence.to_string());
    named
        .or(control.map(|key| char::from(key - b'@').into()))
        .or(letter_after("alt-").map(|key| format!("\x1b{}", char::from(key))))
        .ok_or_else(|| {
            let known = KEYS.map(|(known, _)| known).join(", ");
            Fault::invalid(format!(
                "There is no key {name:.50?}. Use ctrl-X, alt-X or one of: {known}. Letters go in `text`."
            ))
        })
}
