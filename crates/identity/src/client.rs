//! What a client says of itself in `User-Agent`. Nothing vouches for it.

use berth_protocol::api::Software;

/// Each name with the text before its version. Browsers also claim to be those below them.
const BROWSERS: [(&str, &str); 12] = [
    ("Berth CLI", "berth/"),
    ("curl", "curl/"),
    ("Edge", "Edg/"),
    ("Edge", "EdgA/"),
    ("Edge", "EdgiOS/"),
    ("Opera", "OPR/"),
    ("Samsung Internet", "SamsungBrowser/"),
    ("Firefox", "Firefox/"),
    ("Firefox", "FxiOS/"),
    ("Chrome", "CriOS/"),
    ("Chrome", "Chrome/"),
    ("Safari", "Version/"),
];
const SYSTEMS: [(&str, &str); 10] = [
    ("Windows", "Windows NT "),
    ("iOS", "iPhone OS "),
    ("iOS", "CPU OS "),
    ("Android", "Android "),
    ("macOS", "Mac OS X "),
    ("ChromeOS", "CrOS "),
    ("Linux", "Linux"),
    ("Linux", "(linux"),
    ("macOS", "(macos"),
    ("Windows", "(windows"),
];

fn find(table: &[(&str, &str)], agent: &str) -> Option<Software> {
    let (name, (_, rest)) = table.iter().find_map(|(name, mark)| Some((name, agent.split_once(mark)?)))?;
    let digits = rest.split(|c: char| !c.is_ascii_digit() && c != '.' && c != '_').next().unwrap_or_default();
    Some(Software { name: (*name).into(), version: (!digits.is_empty()).then(|| digits.replace('_', ".")) })
}

pub fn browser(agent: &str) -> Option<Software> {
    find(&BROWSERS, agent)
}

pub fn system(agent: &str) -> Option<Software> {
    find(&SYSTEMS, agent)
}

/// The names that [`browser`] and [`system`] give.
pub fn known_names() -> std::collections::BTreeSet<&'static str> {
    BROWSERS.iter().chain(&SYSTEMS).map(|(name, _)| *name).collect()
}

/// A version in a form that sorts.
pub fn parse_version(text: &str) -> Option<Vec<u32>> {
    let mut parts: Vec<u32> = text.split('.').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    while parts.pop_if(|part| *part == 0).is_some() {}
    Some(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_is_named_by_its_most_telling_part() {
        let webkit = "AppleWebKit/537.36 (KHTML, like Gecko)";
        for (agent, expected) in [
            (
                format!("Mozilla/5.0 (Windows NT 10.0; Win64) {webkit} Chrome/131.0.0.0 Safari/537.36 Edg/131.0.2"),
                "Edge 131.0.2, Windows 10.0",
            ),
            (format!("Mozilla/5.0 (Linux; Android 14; K) {webkit} Chrome/130.0 Mobile"), "Chrome 130.0, Android 14"),
            (
                format!("Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) {webkit} Version/17.5 Safari/604.1"),
                "Safari 17.5, iOS 17.5",
            ),
            ("Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0".into(), "Firefox 133.0, Linux"),
            ("berth/0.1.0 (macos)".into(), "Berth CLI 0.1.0, macOS"),
            ("python-requests/2".into(), ""),
        ] {
            let found: Vec<_> =
                [browser(&agent), system(&agent)].into_iter().flatten().map(|s| s.to_string()).collect();
            assert_eq!(found.join(", "), expected);
        }
    }

    #[test]
    fn versions_compare_by_number() {
        assert!(parse_version("9.10") > parse_version("9.9") && parse_version("120") == parse_version("120.0.0"));
        assert_eq!(parse_version("12a"), None);
    }
}
