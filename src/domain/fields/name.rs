//! A first name or a surname.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::ValidationError;
use super::text;
use crate::domain::pattern::Pattern;

const MAX_LENGTH: usize = 50;
/// A letter, and then letters and combining marks.
static WORD: Pattern = Pattern::new(r"^\p{L}[\p{L}\p{M}]*$");
static LETTERS_AND_MARKS: Pattern = Pattern::new(r"[\p{L}\p{M}]+");

/// Words made of letters and their combining marks, a single space apart.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Name(String);

impl Name {
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        let name = text::single_spaced(&text::parse(raw)?);
        text::check_length(&name, 2..=MAX_LENGTH)?;
        if !name.split(' ').all(|word| WORD.matches(word)) {
            return Err(ValidationError::new(
                "INVALID_FORMAT",
                "solo puede contener letras y espacios, sin números, guiones, apóstrofos ni símbolos",
            ));
        }
        Ok(Self(name))
    }

    /// For a name that the client copied from a Google profile. It is reduced to its words instead
    /// of being refused, unless it looks like markup.
    pub fn parse_copied(raw: &Value) -> Result<Self, ValidationError> {
        let given = text::verbatim(raw)?;
        let is_markup = given.split_once('<').is_some_and(|(_, rest)| rest.contains('>'));
        if is_markup { Self::parse(raw) } else { Ok(Self::salvage(given)) }
    }

    /// Keeps whatever words `given` has, perhaps none. For names from Google or an import, which
    /// nobody can be asked to correct.
    pub fn salvage(given: &str) -> Self {
        let given = text::clean(given);
        let pieces = LETTERS_AND_MARKS.find_all(&given);
        let words = pieces.filter(|piece| WORD.matches(piece)).collect::<Vec<_>>().join(" ");
        let name: String = words.chars().take(MAX_LENGTH).collect();
        Self(name.trim_end().to_owned())
    }

    /// This name, unless it is empty.
    pub fn or(self, other: Self) -> Self {
        if self.0.is_empty() { other } else { self }
    }

    /// The first name of someone who has none that we can use.
    pub fn placeholder() -> Self {
        Self("Usuario".to_owned())
    }

    /// The full name. An account may have no last name.
    pub fn followed_by(&self, last: &Self) -> String {
        format!("{} {}", self.0, last.0).trim_end().to_owned()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}
