//! A name for a device, from a fixed vocabulary. None of the `User-Agent`'s own text is kept.

const LONGEST_READ: usize = 512;

/// How the parser's name begins, and ours for it.
const BROWSERS: [(&str, &str); 7] = [
    ("Chrome", "Chrome"),
    ("Safari", "Safari"),
    ("Firefox", "Firefox"),
    ("Edge", "Edge"),
    ("Opera", "Opera"),
    ("Samsung", "Samsung Internet"),
    ("Vivaldi", "Vivaldi"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("Android", "Android"),
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Windows", "Windows"),
    ("Mac", "Mac"),
    ("ChromeOS", "Chromebook"),
    ("Linux", "Linux"),
];

/// The parser compiles each of its patterns on first use. These meet the usual ones.
pub fn warm_up() {
    label("Mozilla/5.0 (Linux; Android 10) Chrome/140.0 Mobile Safari/537.36");
    label("Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) Version/18.6 Safari/604.1");
}

pub fn label(agent: &str) -> String {
    // The parser would try its patterns for other programs in vain.
    let is_browser = agent.starts_with("Mozilla/") && agent.len() <= LONGEST_READ;
    let parsed = is_browser
        .then(|| woothee::parser::Parser::new().parse(agent))
        .flatten()
        .unwrap_or_default();
    let ours = |names: &[(&str, &'static str)], theirs: &str| {
        names.iter().find(|(start, _)| theirs.starts_with(start)).map(|(_, name)| *name)
    };
    match (ours(&BROWSERS, parsed.name), ours(&SYSTEMS, parsed.os)) {
        (Some(browser), Some(system)) => format!("{browser} en {system}"),
        (Some(name), None) | (None, Some(name)) => name.to_owned(),
        (None, None) => "Dispositivo desconocido".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::fields::properties::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_label_has_only_our_words(
            agent in r"Mozilla/5\.0 (\(|\)|; |Windows |NT 10\.0|Phone|Android |iPhone|Mac OS X |CrOS |Chrome/|Safari/|MSIE |Version/|Firefox/|DoCoMo/|bot|<b>|[ -~]){0,12}",
        ) {
            let known = BROWSERS.iter().chain(&SYSTEMS).map(|(_, name)| *name).chain(["Dispositivo desconocido"]);
            let known: Vec<_> = known.collect();
            prop_assert!(label(&agent).split(" en ").all(|part| known.contains(&part)));
        }
    }
}
