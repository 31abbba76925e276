//! How FitAiid's old backend rewrote an address before storing it.

use super::fields::pattern::Pattern;

static TAGGED: Pattern = Pattern::new(
    r"^(?:(?:icloud|me|msn|passport)\.com|(?:hotmail|live|outlook)\.(?:com|(?:com?\.)?[a-z]{2}))$",
);
static YAHOO: Pattern =
    Pattern::new(r"^(?:yahoo\.(?:com|ca|co\.uk|de|fr|in|it)|ymail\.com|rocketmail\.com)$");
static YANDEX: Pattern = Pattern::new(r"^(?:yandex\.(?:ru|ua|kz|com|by)|ya\.ru)$");

pub fn is_gmail(domain: &str) -> bool {
    matches!(domain, "gmail.com" | "googlemail.com")
}

/// `None` where the address stayed as it was.
pub fn rewrite(local: &str, domain: &str) -> Option<String> {
    let untagged = local.split_once('+').map_or(local, |(untagged, _)| untagged);
    let (new_local, new_domain) = if is_gmail(domain) {
        (untagged.replace('.', ""), "gmail.com")
    } else if untagged != local && TAGGED.matches(domain) {
        (untagged.to_owned(), domain)
    } else if let Some((stem, _)) = local.rsplit_once('-')
        && YAHOO.matches(domain)
    {
        (stem.to_owned(), domain)
    } else if domain.starts_with("ya") && YANDEX.matches(domain) {
        (local.to_owned(), "yandex.ru")
    } else {
        return None;
    };
    let changed = (&*new_local, new_domain) != (local, domain);
    (changed && !new_local.is_empty()).then(|| format!("{new_local}@{new_domain}"))
}
