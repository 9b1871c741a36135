//! Puts values into a shell command so that each stays one word, in sh, bash, zsh and fish alike.

use berth_protocol::Fault;

use crate::Result;

/// What a place in a command lies inside of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inside {
    Brackets,
    SingleQuotes,
    DoubleQuotes,
    /// Shells read this in ways of their own, so no value is safe before this text.
    Until(&'static str),
}

/// The text as one word, outside of any quotes.
pub(crate) fn quoted(text: &str) -> String {
    // Only fish reads a backslash inside single quotes, so that stands outside them too.
    format!("'{}'", text.replace('\\', "\0").replace('\'', r"'\''").replace('\0', r"'\\'"))
}

pub(crate) fn is_parameter_name(name: &str) -> bool {
    (1..=64).contains(&name.len()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The name in the `{{name}}` with which the text starts, and what follows.
pub(crate) fn placeholder(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = text.strip_prefix("{{")?.split_once("}}")?;
    is_parameter_name(name.trim()).then_some((name.trim(), rest))
}

/// A name for which `value_of` has no value stays as it is written.
pub(crate) fn fill(command: &str, mut value_of: impl FnMut(&str) -> Option<String>) -> Result<String> {
    let (mut filled, mut rest, mut places) = (String::new(), command, Vec::new());
    while let Some(first) = rest.chars().next() {
        let place = places.last().copied().unwrap_or(Inside::Brackets);
        if let Some((name, after)) = placeholder(rest)
            && let Some(value) = value_of(name)
        {
            let mark = match place {
                _ if filled.ends_with('$') && place != Inside::SingleQuotes => None,
                _ if places.iter().any(|place| matches!(place, Inside::Until(_))) => None,
                Inside::SingleQuotes => Some("'"),
                Inside::DoubleQuotes => Some("\""),
                _ => Some(""),
            };
            let unsafe_place = "after `$`, in backticks, in `${…}`, `$'…'` or `$((…))`, or in a comment";
            let mark =
                mark.ok_or_else(|| Fault::invalid(format!("{{{{{name}}}}} cannot stay one word {unsafe_place}.")))?;
            filled.extend([mark, &quoted(&value), mark]);
            rest = after;
            continue;
        }
        let is_bare = place == Inside::Brackets;
        let starts_word = filled.is_empty() || filled.ends_with([' ', ';', '&', '|', '(']);
        let openings = [
            ("$((", Inside::Until("))"), true),
            ("${", Inside::Until("}"), true),
            ("`", Inside::Until("`"), true),
            ("$(", Inside::Brackets, true),
            ("$'", Inside::Until("'"), is_bare),
            ("#", Inside::Until("\n"), is_bare && starts_word),
            ("(", Inside::Brackets, is_bare),
            ("'", Inside::SingleQuotes, is_bare),
            ("\"", Inside::DoubleQuotes, is_bare),
        ];
        let closing = match place {
            Inside::Brackets => ")",
            Inside::SingleQuotes => "'",
            Inside::DoubleQuotes => "\"",
            Inside::Until(end) => end,
        };
        let may_open = is_bare || place == Inside::DoubleQuotes;
        let opening = openings.into_iter().find(|(text, _, counts)| may_open && *counts && rest.starts_with(text));
        let length = if first == '\\' && place != Inside::SingleQuotes {
            rest.chars().take(2).map(char::len_utf8).sum()
        } else if rest.starts_with(closing) {
            places.pop();
            closing.len()
        } else if let Some((text, place, _)) = opening {
            places.push(place);
            text.len()
        } else {
            first.len_utf8()
        };
        filled.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    Ok(filled)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(command: &str, value: &str) -> Result<String> {
        fill(command, |name| (name == "x").then(|| value.into()))
    }

    #[test]
    fn any_value_is_one_word_to_a_real_shell_wherever_it_stands() {
        let pieces = ["a", " ", "'", "\"", "\\", "$HOME", "`id`", "$(id)", ";", "\n", "*", "é", "{{x}}", "#", "!", ")"];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..60 {
            let value: String = (0..random.usize(..6)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let script = r#"printf '[%s]' {{x}} a{{ x }}b '<{{x}}>' "<{{x}}>" "$(printf '(%s)' {{x}})" {{y}} \{{x}}"#;
            let output =
                std::process::Command::new("sh").args(["-c", &with(script, &value).unwrap()]).output().unwrap();
            let expected = format!("[{value}][a{value}b][<{value}>][<{value}>][({value})][{{{{y}}}}][{{{{x}}}}]");
            assert_eq!(String::from_utf8_lossy(&output.stdout), expected);
        }
    }

    #[test]
    fn a_place_where_no_quoting_holds_is_refused() {
        for command in ["`a {{x}}`", "${a:-{{x}} }", "$(( {{x}} ))", "a # {{x}}", "$'{{x}}'", r"\${{x}}", "\"`{{x}}`\""]
        {
            assert!(with(command, "v").unwrap_err().message.starts_with("{{x}} cannot stay one word"), "{command}");
        }
        // This is a shell's own text.
        assert_eq!(with("${{x}} ${{x}}", "v").unwrap(), "${{x}} ${{x}}");
        assert_eq!(with("`a` ${b} a#{{x}}", "v").unwrap(), "`a` ${b} a#'v'");
    }
}
