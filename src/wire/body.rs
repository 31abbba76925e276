//! Decodes a request body into named values: JSON, a URL-encoded form or a multipart form.

use std::borrow::Cow;
use std::convert::Infallible;

use encoding_rs::{Encoding, UTF_8};
use futures_util::{FutureExt, stream};
use percent_encoding::percent_decode;
use serde_json::{Map, Value};

pub const MAX_BODY_BYTES: usize = 64 * 1024;
const GZIP_MARK: &[u8] = b"\x1f\x8b";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BodyError {
    TooLarge,
    TooSlow,
    Unreadable,
    /// The event says that its body is base64, and it is not.
    Base64,
    Encoding,
    Compressed,
    Syntax {
        line: usize,
        column: usize,
    },
    NotAnObject,
}

/// The content decides between JSON and a form, not `Content-Type`: `curl -d` labels JSON as a
/// form.
pub fn decode(bytes: &[u8], content_type: &str) -> Result<Map<String, Value>, BodyError> {
    if bytes.starts_with(GZIP_MARK) {
        return Err(BodyError::Compressed);
    }
    if let Some(boundary) = boundary(bytes, content_type) {
        // The parser is async, but with all its input at hand it never waits.
        return multipart(bytes, boundary).now_or_never().unwrap_or(Err(BodyError::Unreadable));
    }
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (declared(content_type).unwrap_or(UTF_8), 0));
    let text = strictly(encoding, &bytes[mark..])?;
    // UTF-16 without a byte-order mark decodes as UTF-8 full of NULs.
    if text.contains('\0') {
        return Err(BodyError::Encoding);
    }
    if text.trim().is_empty() {
        return Ok(Map::new());
    }
    if is_form(&text) {
        return form(&text, encoding.output_encoding());
    }
    match serde_json::from_str(&text) {
        Ok(Value::Object(values)) => Ok(values),
        Ok(_) => Err(BodyError::NotAnObject),
        Err(error) => Err(BodyError::Syntax { line: error.line(), column: error.column() }),
    }
}

fn declared(content_type: &str) -> Option<&'static Encoding> {
    let mut parameters = content_type.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    let label = label.trim().trim_matches('"');
    // The WHATWG standard reads this label as Windows-1252, which would silently garble UTF-8.
    if label.eq_ignore_ascii_case("us-ascii") {
        return None;
    }
    Encoding::for_label_no_replacement(label.as_bytes())
}

/// Never substitutes U+FFFD, which would change a password unnoticed.
fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, BodyError> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or(BodyError::Encoding)
}

fn is_form(text: &str) -> bool {
    let is_name =
        |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.%+&*".contains(c));
    text.trim_start().split_once('=').is_some_and(|(name, _)| !name.is_empty() && is_name(name))
}

pub fn form(text: &str, encoding: &'static Encoding) -> Result<Map<String, Value>, BodyError> {
    let unescape = |part: &str| {
        // Percent escapes stand for bytes in the body's encoding, so encode the rest again before
        // decoding both.
        let bytes: Vec<u8> = percent_decode(&encoding.encode(&part.replace('+', " ")).0).collect();
        strictly(encoding, &bytes).map(Cow::into_owned)
    };
    let pairs = text.trim_start().trim_end_matches(['\r', '\n']).split('&');
    let mut values = Map::new();
    for (name, value) in pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))) {
        add_field(&mut values, unescape(name)?, &unescape(value)?);
    }
    Ok(values)
}

/// The last value of a name counts. But a checkbox often has a hidden twin that says no, before or
/// after it, and then the box counts.
fn add_field(values: &mut Map<String, Value>, name: String, value: &str) {
    let says_no = ["", "false", "0", "off"].contains(&&*value.trim().to_ascii_lowercase());
    if !says_no || !values.contains_key(&name) {
        values.insert(name, value.into());
    }
}

/// Pages that send `FormData` often set a `Content-Type` of their own, which lacks the boundary.
fn boundary(bytes: &[u8], content_type: &str) -> Option<String> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"--")?;
    let first_line = str::from_utf8(&rest[..rest.iter().position(|&byte| byte == b'\r')?]).ok()?;
    Some(multer::parse_boundary(content_type).unwrap_or_else(|_| first_line.to_owned()))
}

/// Files are passed over, like any unknown field.
async fn multipart(bytes: &[u8], boundary: String) -> Result<Map<String, Value>, BodyError> {
    let whole = stream::iter([Ok::<_, Infallible>(bytes.to_vec())]);
    let (mut parts, mut values) = (multer::Multipart::new(whole, boundary), Map::new());
    while let Some(part) = parts.next_field().await.map_err(|_| BodyError::Unreadable)? {
        let (Some(name), None) = (part.name().map(str::to_owned), part.file_name()) else {
            continue;
        };
        let encoding = part.content_type().and_then(|kind| declared(kind.as_ref()));
        let bytes = part.bytes().await.map_err(|_| BodyError::Unreadable)?;
        add_field(&mut values, name, &strictly(encoding.unwrap_or(UTF_8), &bytes)?);
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::domain::fields::properties::seeded;

    fn content_type() -> impl Strategy<Value = String> {
        prop_oneof![".{0,30}", "text/plain; ?charset=(utf-8|utf-16|latin1|shift_jis|iso-2022-jp|x)"]
    }

    #[test]
    fn a_ticked_box_counts_before_and_after_its_hidden_twin() {
        for (ticked, twin) in [("true", "false"), ("2027-01", ""), ("2027-01", "False"), ("1", "0")]
        {
            for [first, second] in [[ticked, twin], [twin, ticked]] {
                let part = |value| {
                    format!("--b\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n{value}\r\n")
                };
                for body in [
                    format!("a={first}&a={second}"),
                    format!("{}{}--b--\r\n", part(first), part(second)),
                ] {
                    assert_eq!(decode(body.as_bytes(), "").unwrap()["a"], ticked);
                }
            }
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn whatever_decodes_decodes_again_to_the_same(
            bytes in prop_oneof![
                any::<Vec<u8>>(),
                r#"\u{feff}?[a-c=&%+0-9ñ{}\[\]":, ]{0,30}"#.prop_map(String::into_bytes),
            ],
            content_type in content_type(),
        ) {
            if let Ok(values) = decode(&bytes, &content_type) {
                prop_assert_eq!(decode(json!(values).to_string().as_bytes(), ""), Ok(values));
            }
        }

        #[test]
        fn every_spelling_of_a_body_gives_the_same_text(text in "(?s).{0,40}") {
            let expected = json!({"a": text});
            let utf16 = format!("\u{feff}{expected}").encode_utf16().flat_map(u16::to_be_bytes).collect();
            let form = format!("a={}", utf8_percent_encode(&text, NON_ALPHANUMERIC));
            let parts = format!("--b7\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n{text}\r\n--b7--\r\n");
            for bytes in [expected.to_string().into_bytes(), utf16, form.into(), parts.into()] {
                prop_assert_eq!(decode(&bytes, "").map(Value::Object), Ok(expected.clone()));
            }
        }
    }
}
