//! Matches people against an admin's search text.

use super::fields::email::Email;
use super::fields::phone::Phone;
use super::fields::text::{folded, is_digits};

/// Stored names have a space where people type one of these.
const JOINERS: [char; 7] = ['\'', '’', '‘', '`', '´', '-', '–'];

pub struct Search {
    /// Each must be part of the name or the address.
    words: Vec<String>,
    /// The text without the separators that people write in a phone, if that leaves only digits.
    digits: Option<String>,
}

impl Search {
    pub fn new(text: &str) -> Self {
        let digits = text.replace(|c: char| c.is_whitespace() || "+-.()".contains(c), "");
        Self {
            words: folded(text).split_whitespace().map(str::to_owned).collect(),
            digits: is_digits(&digits).then_some(digits),
        }
    }

    pub fn finds(&self, full_name: &str, email: &Email, phone: &Option<Phone>) -> bool {
        self.is_phone(phone) || self.has_all_words(full_name, email)
    }

    /// The search may have a country's prefix before the number.
    fn is_phone(&self, phone: &Option<Phone>) -> bool {
        match (&self.digits, phone) {
            (Some(digits), Some(phone)) => digits.ends_with(phone.as_str()),
            _ => false,
        }
    }

    fn has_all_words(&self, full_name: &str, email: &Email) -> bool {
        let name = folded(full_name);
        let (readable_domain, _) = idna::domain_to_unicode(email.domain());
        let readable = format!("{}@{readable_domain}", email.local_part());
        let addresses = [folded(email.as_str()), folded(&readable)];
        self.words.iter().all(|word| {
            let mut pieces = word.split(JOINERS).filter(|piece| !piece.is_empty()).peekable();
            let in_name = pieces.peek().is_some() && pieces.all(|piece| name.contains(piece));
            in_name || addresses.iter().any(|address| address.contains(word))
        })
    }
}
