//! Repairs text that a redirect in Windows PowerShell has garbled.
//!
//! PowerShell reads a program's UTF-8 in the console's code page, so `ñ` is saved as `├▒`. No byte
//! is lost, so this can be undone.

use encoding_rs::WINDOWS_1252;
use oem_cp::code_table::{ENCODING_TABLE_CP437, ENCODING_TABLE_CP850};
use oem_cp::encode_string_checked;

/// Text with only these accents is left alone: a pair of them, as in `Íñigo`, can look garbled by
/// chance.
const SPANISH: &str = "áéíóúüñÁÉÍÓÚÜÑ¿¡";
/// The first character of a garbled Western European letter.
const SIGNS: [char; 2] = ['├', '┬'];
const UNCERTAIN: &str = "its accents look garbled by a redirect in Windows PowerShell, and cannot \
                         be repaired for certain; export it again with --out, or from cmd.exe";

/// `None` for a record whose text is as it should be.
pub fn repair(text: &str) -> Result<Option<String>, &'static str> {
    if text.chars().all(|c| c.is_ascii() || SPANISH.contains(c)) {
        return Ok(None);
    }
    let consoles = [&ENCODING_TABLE_CP850, &ENCODING_TABLE_CP437].into_iter();
    let editor = std::iter::once_with(|| match WINDOWS_1252.encode(text) {
        (bytes, _, false) => Some(bytes.into_owned()),
        _ => None,
    });
    let bytes = consoles.map(|page| encode_string_checked(text, page)).chain(editor);
    let mut readings = bytes.filter_map(|bytes| String::from_utf8(bytes?).ok());
    let Some(first) = readings.next() else {
        let mut pairs = text.chars().zip(text.chars().skip(1));
        let has_signs = pairs.any(|(sign, next)| SIGNS.contains(&sign) && !next.is_ascii());
        return if has_signs { Err(UNCERTAIN) } else { Ok(None) };
    };
    // Two real accented letters can decode by chance to a letter of another alphabet. So repair
    // only if there are box-drawing characters, or the result is Latin or a longer sequence.
    let is_no_accident = text.contains(|c| ('\u{2500}'..='\u{259f}').contains(&c))
        || first.chars().all(|c| c <= '\u{17f}' || c.len_utf8() > 2);
    if is_no_accident && readings.all(|other| other == first) {
        Ok(Some(first))
    } else {
        Err(UNCERTAIN)
    }
}

#[cfg(test)]
mod tests {
    use oem_cp::code_table::{DECODING_TABLE_CP437, DECODING_TABLE_CP850};
    use oem_cp::decode_string_complete_table;

    use super::*;

    #[test]
    fn garbled_text_is_repaired_and_true_accents_stay() {
        for text in
            ["Muñoz", "José Ángel Íñigo", "O’Neil", "João Gonçalves", "Иван", "李 💪", "Úñez ¿sí?"]
        {
            assert_eq!(repair(text), Ok(None), "{text}");
            let [western, american] = [&DECODING_TABLE_CP850, &DECODING_TABLE_CP437]
                .map(|page| decode_string_complete_table(text.as_bytes(), page));
            assert_eq!(repair(&western), Ok(Some(text.into())), "{western}");
            assert_eq!(repair(&american), Ok(Some(text.into())), "{american}");
        }
        assert_eq!(repair("MuÃ±oz"), Ok(Some("Muñoz".into())));
        assert_eq!(repair("Mu├▒oz y Peña"), Err(UNCERTAIN));
    }
}
