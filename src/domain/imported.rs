//! How FitAiid's old backend rewrote an address before storing it, which its users still depend on.

use super::fields::email::Email;
use super::pattern::Pattern;
use super::user::User;

/// Apple's and Microsoft's domains, where it dropped a `+tag`.
static WITH_TAGS: Pattern = Pattern::new(
    r"^((icloud|me|msn|passport)\.com|(hotmail|live|outlook)\.(com|(com?\.)?[a-z]{2}))$",
);
/// Here it dropped a `-suffix`.
static YAHOO: Pattern =
    Pattern::new(r"^(yahoo\.(com|ca|co\.uk|de|fr|in|it)|ymail\.com|rocketmail\.com)$");
/// It stored all of these as `yandex.ru`.
static YANDEX: Pattern = Pattern::new(r"^(yandex\.(ru|ua|kz|com|by)|ya\.ru)$");

impl Email {
    /// What the old backend stored for someone who typed this address, if that differs.
    pub fn rewritten(&self) -> Option<Self> {
        let (local, domain) = self.as_str().split_once('@')?;
        let untagged = local.split_once('+').map_or(local, |(untagged, _)| untagged);
        let (local, domain) = if self.is_gmail() {
            (untagged.replace('.', ""), "gmail.com")
        } else if local != untagged && WITH_TAGS.matches(domain) {
            (untagged.to_owned(), domain)
        } else if let Some((stem, _)) = local.rsplit_once('-')
            && YAHOO.matches(domain)
        {
            (stem.to_owned(), domain)
        } else if YANDEX.matches(domain) {
            (local.to_owned(), "yandex.ru")
        } else {
            return None;
        };
        let stored = Self::stored(&local, domain);
        if local.is_empty() || stored == *self { None } else { Some(stored) }
    }

    /// Yahoo's `-suffix` is part of the name, so the rewritten form can be another person's mailbox.
    pub fn may_be_another_mailbox(&self) -> bool {
        YAHOO.matches(self.domain())
    }
}

impl User {
    /// Whether `typed` is this account's address, or one that the old backend rewrote into it.
    pub fn answers_to(&self, typed: &Email) -> bool {
        let is_imported = self.imported_as.as_ref() == Some(&self.email);
        let is_alias = is_imported && typed.rewritten().as_ref() == Some(&self.email);
        *typed == self.email || is_alias
    }
}
