//! Matches accounts against an admin's search text.

use super::fields::text::folded;
use super::user::User;

/// Stored names have a space where people type one of these.
const JOINERS: [char; 7] = ['\'', '’', '‘', '`', '´', '-', '–'];

/// Words, each of which must be part of the name or the address.
pub struct Search(Vec<String>);

impl Search {
    pub fn new(text: &str) -> Self {
        Self(folded(text).split_whitespace().map(str::to_owned).collect())
    }

    pub fn finds(&self, user: &User) -> bool {
        let (name, stored) = (folded(&user.full_name()), user.email.as_str());
        let (local, domain) = stored.split_once('@').unwrap_or_default();
        let addresses =
            [stored.to_owned(), format!("{local}@{}", idna::domain_to_unicode(domain).0)];
        let addresses = addresses.map(|address| folded(&address));
        self.0.iter().all(|word| {
            let mut pieces = word.split(JOINERS).filter(|piece| !piece.is_empty()).peekable();
            let in_name = pieces.peek().is_some() && pieces.all(|piece| name.contains(piece));
            in_name || addresses.iter().any(|address| address.contains(word))
        })
    }
}
