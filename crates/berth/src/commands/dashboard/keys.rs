//! The keys that the dashboard knows.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Char(char),
    Enter,
    Tab,
    Backspace,
    Escape,
    Interrupt,
    /// Moves by this many rows.
    Move(isize),
}

const PAGE_ROWS: isize = 10;

/// Sequences that mean nothing here are dropped whole, so that no letter in one acts as a command.
pub fn read(input: &[u8]) -> Vec<Key> {
    let text = String::from_utf8_lossy(input);
    let (mut chars, mut keys) = (text.chars().peekable(), Vec::new());
    while let Some(c) = chars.next() {
        keys.extend(match c {
            '\x1b' if chars.next_if(|c| matches!(c, '[' | 'O')).is_some() => {
                let parameters = String::from_iter(std::iter::from_fn(|| chars.next_if(|c| *c < '@')));
                match (parameters.as_str(), chars.next()) {
                    (_, Some('A')) => Some(Key::Move(-1)),
                    (_, Some('B')) => Some(Key::Move(1)),
                    ("5", Some('~')) => Some(Key::Move(-PAGE_ROWS)),
                    ("6", Some('~')) => Some(Key::Move(PAGE_ROWS)),
                    (_, Some('H')) | ("1", Some('~')) => Some(Key::Move(isize::MIN)),
                    (_, Some('F')) | ("4", Some('~')) => Some(Key::Move(isize::MAX)),
                    _ => None,
                }
            }
            '\x1b' => Some(Key::Escape),
            '\r' | '\n' => Some(Key::Enter),
            '\t' => Some(Key::Tab),
            '\x7f' | '\x08' => Some(Key::Backspace),
            '\x03' => Some(Key::Interrupt),
            c => Some(Key::Char(c)).filter(|_| !c.is_control()),
        });
    }
    keys
}
