//! How FitAiid's old backend rewrote an address before storing it, which its users still depend on.

use super::fields::email::Email;
use super::user::User;

const YAHOO: &str =
    "yahoo.com yahoo.ca yahoo.co.uk yahoo.de yahoo.fr yahoo.in yahoo.it ymail.com rocketmail.com";
const YANDEX: &str = "yandex.ru yandex.ua yandex.kz yandex.com yandex.by ya.ru";

fn is_among(domains: &str, domain: &str) -> bool {
    domains.split(' ').any(|it| it == domain)
}

/// Apple's and Microsoft's, where it dropped a `+tag`.
fn has_tags(domain: &str) -> bool {
    let (name, ending) = domain.split_once('.').unwrap_or_default();
    let country = ending.strip_prefix("com.").or(ending.strip_prefix("co.")).unwrap_or(ending);
    let is_country = country.len() == 2 && country.bytes().all(|it| it.is_ascii_lowercase());
    match name {
        "icloud" | "me" | "msn" | "passport" => ending == "com",
        "hotmail" | "live" | "outlook" => ending == "com" || is_country,
        _ => false,
    }
}

impl Email {
    /// What the old backend stored for someone who typed this address, if that differs.
    pub fn rewritten(&self) -> Option<Self> {
        let (local, domain) = self.as_str().split_once('@')?;
        let untagged = local.split_once('+').map_or(local, |(untagged, _)| untagged);
        let (local, domain) = if self.is_gmail() {
            (untagged.replace('.', ""), "gmail.com")
        } else if has_tags(domain) {
            (untagged.to_owned(), domain)
        } else if let Some((stem, _)) = local.rsplit_once('-')
            && is_among(YAHOO, domain)
        {
            (stem.to_owned(), domain)
        } else if is_among(YANDEX, domain) {
            (local.to_owned(), "yandex.ru")
        } else {
            return None;
        };
        Some(Self::stored(&local, domain)).filter(|stored| !local.is_empty() && stored != self)
    }

    /// Yahoo's `-suffix` is part of the name, so the rewritten form can be another person's mailbox.
    pub fn may_be_another_mailbox(&self) -> bool {
        is_among(YAHOO, self.domain())
    }
}

impl User {
    /// Whether `typed` is this account's address, or one that the old backend rewrote into it.
    pub fn answers_to(&self, typed: &Email) -> bool {
        let is_imported = self.imported_as.as_ref() == Some(&self.email);
        *typed == self.email || is_imported && typed.rewritten().as_ref() == Some(&self.email)
    }
}
