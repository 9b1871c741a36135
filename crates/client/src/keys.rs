use crate::{Code, Error, Result};

/// What a terminal sends for a key with a name, such as `Enter`, `Up` or `Ctrl-C`.
pub fn key(name: &str) -> Result<String> {
    let lower = name.to_ascii_lowercase();
    if let Some(&[letter @ (b'a'..=b'z' | b'@' | b'['..=b'_')]) = lower.strip_prefix("ctrl-").map(str::as_bytes) {
        return Ok(char::from(letter & 0x1f).into());
    }
    let text = match lower.as_str() {
        "enter" => "\r",
        "tab" => "\t",
        "escape" => "\x1b",
        "backspace" => "\x7f",
        "space" => " ",
        "up" => "\x1b[A",
        "down" => "\x1b[B",
        "right" => "\x1b[C",
        "left" => "\x1b[D",
        "home" => "\x1b[H",
        "end" => "\x1b[F",
        "delete" => "\x1b[3~",
        "pageup" => "\x1b[5~",
        "pagedown" => "\x1b[6~",
        _ => {
            let detail = format!("There is no key {name:?}. Names are like Enter, Escape, Up and Ctrl-C.");
            return Err(Error::Refused { code: Code::InvalidRequest, detail });
        }
    };
    Ok(text.into())
}
