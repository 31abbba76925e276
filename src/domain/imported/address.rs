//! How the old backend rewrote an address before storing it.

use crate::domain::fields::email::Email;
use crate::domain::fields::pattern::Pattern;
use crate::domain::user::User;

static TAGGED: Pattern = Pattern::new(
    r"^(?:(?:icloud|me|msn|passport)\.com|(?:hotmail|live|outlook)\.(?:com|(?:com?\.)?[a-z]{2}))$",
);
static YAHOO: Pattern =
    Pattern::new(r"^(?:yahoo\.(?:com|ca|co\.uk|de|fr|in|it)|ymail\.com|rocketmail\.com)$");
static YANDEX: Pattern = Pattern::new(r"^(?:yandex\.(?:ru|ua|kz|com|by)|ya\.ru)$");

impl Email {
    /// What the old backend stored for someone who typed this address, if that differs.
    pub fn rewritten(&self) -> Option<Self> {
        let (local, domain) = self.as_str().split_once('@')?;
        let untagged = local.split_once('+').map_or(local, |(untagged, _)| untagged);
        let (local, domain) = if self.is_gmail() {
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
        Some(Self::stored(&local, domain)).filter(|stored| !local.is_empty() && stored != self)
    }

    /// Yahoo's `-suffix` is part of the name, so the rewritten form can be another person's mailbox.
    pub fn may_be_another_mailbox(&self) -> bool {
        self.as_str().split_once('@').is_some_and(|(_, domain)| YAHOO.matches(domain))
    }
}

impl User {
    /// Whether `typed` is this account's address, or one that the old backend rewrote into it.
    pub fn answers_to(&self, typed: &Email) -> bool {
        let is_imported = self.imported_as.as_ref() == Some(&self.email);
        *typed == self.email || is_imported && typed.rewritten().as_ref() == Some(&self.email)
    }
}
