//! Text handling that the fields share: trimming, Unicode normalisation, lengths and choices.

use std::ops::RangeInclusive;

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;
use serde_json::Value;

use super::error::ValidationError;

pub fn nfc(text: &str) -> String {
    ComposingNormalizerBorrowed::new_nfc().normalize(text).into_owned()
}

/// Removes invisible marks, trims, and normalises to NFC. The marks go first, since one could hide
/// a space from the trim or separate a letter from its accent.
pub fn clean(text: &str) -> String {
    nfc(visible(text).collect::<String>().trim())
}

/// Whether [`clean`] would leave nothing.
pub fn is_blank(text: &str) -> bool {
    visible(text).all(char::is_whitespace)
}

fn visible(text: &str) -> impl Iterator<Item = char> {
    let invisible = CodePointSetData::new::<DefaultIgnorableCodePoint>();
    text.chars().filter(move |&c| !invisible.contains(c))
}

/// Lowercase and without accents, for comparing text as people do.
pub fn folded(text: &str) -> String {
    let decomposed = DecomposingNormalizerBorrowed::new_nfd().normalize(text);
    decomposed.replace(|c| ('\u{300}'..='\u{36f}').contains(&c), "").to_lowercase()
}

pub fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A JSON string as it came.
pub fn verbatim(raw: &Value) -> Result<&str, ValidationError> {
    raw.as_str().ok_or(ValidationError::new("WRONG_TYPE", "debe ser texto"))
}

/// A JSON string, cleaned.
pub fn parse(raw: &Value) -> Result<String, ValidationError> {
    verbatim(raw).map(clean)
}

/// A JSON string, cleaned and with its full-width digits in ASCII, or a JSON number, written out.
pub fn parse_numeric(raw: &Value) -> Result<String, ValidationError> {
    match raw {
        Value::Number(number) => Ok(number.to_string()),
        Value::String(text) => Ok(clean(text).chars().map(narrow).collect()),
        _ => Err(ValidationError::new("WRONG_TYPE", "debe ser un número o texto")),
    }
}

fn narrow(c: char) -> char {
    let digit =
        u32::from(c).checked_sub('０'.into()).and_then(|offset| char::from_digit(offset, 10));
    digit.unwrap_or(c)
}

/// The option that `raw` names, in any letter case.
pub fn parse_choice<T: Copy>(
    raw: &Value,
    options: &[T],
    name: impl Fn(T) -> &'static str,
) -> Result<T, ValidationError> {
    let given = single_spaced(&parse(raw)?);
    let mut options = options.iter().copied();
    let names = options.clone().map(&name);
    options.find(|&option| name(option).eq_ignore_ascii_case(&given)).ok_or_else(|| {
        let names = names.collect::<Vec<_>>().join(", ");
        ValidationError::new("INVALID_CHOICE", format!("debe ser una de estas opciones: {names}"))
    })
}

/// A JSON boolean, or its name as a form sends it.
pub fn parse_flag(raw: &Value) -> Result<bool, ValidationError> {
    let named = || clean(raw.as_str()?).to_ascii_lowercase().parse().ok();
    raw.as_bool().or_else(named).ok_or(ValidationError::new("WRONG_TYPE", "debe ser true o false"))
}

pub fn check_length(text: &str, allowed: RangeInclusive<usize>) -> Result<(), ValidationError> {
    let (length, (min, max)) = (text.chars().count(), allowed.into_inner());
    if length < min {
        Err(ValidationError::new("TOO_SHORT", format!("debe tener al menos {min} caracteres")))
    } else if length > max {
        Err(ValidationError::new("TOO_LONG", format!("debe tener como máximo {max} caracteres")))
    } else {
        Ok(())
    }
}

/// Whether `text` is ASCII digits and nothing else.
pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
