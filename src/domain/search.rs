//! Matches accounts against an admin's search text.

use super::fields::email::Email;
use super::fields::text::folded;

/// Stored names have a space where people type one of these.
const JOINERS: [char; 7] = ['\'', '’', '‘', '`', '´', '-', '–'];

/// Words, each of which must be part of the name or the address.
pub struct Search(Vec<String>);

impl Search {
    pub fn new(text: &str) -> Self {
        Self(folded(text).split_whitespace().map(str::to_owned).collect())
    }

    pub fn finds(&self, full_name: &str, email: &Email) -> bool {
        let name = folded(full_name);
        let readable =
            format!("{}@{}", email.local_part(), idna::domain_to_unicode(email.domain()).0);
        let addresses = [email.as_str().to_owned(), readable];
        let addresses = addresses.map(|address| folded(&address));
        self.0.iter().all(|word| {
            let mut pieces = word.split(JOINERS).filter(|piece| !piece.is_empty()).peekable();
            let in_name = pieces.peek().is_some() && pieces.all(|piece| name.contains(piece));
            in_name || addresses.iter().any(|address| address.contains(word))
        })
    }
}
