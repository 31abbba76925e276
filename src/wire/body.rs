//! Decodes a request body into named values: JSON, a URL-encoded form or a multipart form.

use std::borrow::Cow;
use std::convert::Infallible;

use encoding_rs::{Encoding, UTF_8};
use futures_util::{FutureExt, stream};
use mime::Mime;
use percent_encoding::percent_decode;
use serde_json::{Map, Value};

use super::error::ApiError;

pub const MAX_BODY_BYTES: usize = 64 * 1024;

pub fn decode(bytes: &[u8], content_type: &str) -> Result<Map<String, Value>, ApiError> {
    let media_type = content_type.parse().unwrap_or(mime::APPLICATION_JSON);
    if media_type.type_() == mime::MULTIPART {
        let boundary = media_type.get_param(mime::BOUNDARY).ok_or(ApiError::NoBoundary)?;
        // The parser is async, but with all its input at hand it never waits.
        let values = multipart(bytes, boundary.as_str()).now_or_never();
        return values.unwrap_or(Err(ApiError::BodyDamaged));
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((charset(&media_type), 0));
    let bytes = &bytes[mark_length..];
    if is_form(bytes) {
        return form(bytes, encoding);
    }
    let text = strictly(encoding, bytes)?;
    if text.trim().is_empty() {
        return Ok(Map::new());
    }
    match serde_json::from_str(&text) {
        Ok(Value::Object(values)) => Ok(values),
        Ok(_) => Err(ApiError::BodyNotAnObject),
        Err(error) => Err(ApiError::BodyNotJson(error.line(), error.column())),
    }
}

fn charset(media_type: &Mime) -> &'static Encoding {
    // The WHATWG standard reads `us-ascii` as Windows-1252, which would silently garble UTF-8.
    let label = media_type.get_param(mime::CHARSET).filter(|label| *label != "us-ascii");
    let declared =
        label.and_then(|label| Encoding::for_label_no_replacement(label.as_str().as_bytes()));
    declared.unwrap_or(UTF_8)
}

/// Never substitutes U+FFFD, which would change a password unnoticed.
fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, ApiError> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or(ApiError::BodyNotText)
}

/// A form begins with `name=`. `Content-Type` cannot decide, since `curl -d` labels JSON as a form.
fn is_form(bytes: &[u8]) -> bool {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.%+&*".contains(byte);
    bytes.trim_ascii_start().iter().find(|byte| !is_in_name(byte)) == Some(&b'=')
}

/// `form_urlencoded` would replace bytes that are not UTF-8, and knows no other charset.
pub fn form(bytes: &[u8], encoding: &'static Encoding) -> Result<Map<String, Value>, ApiError> {
    let mut bytes = bytes.trim_ascii_start();
    // A saved file ends with a line break, which is no part of its last value.
    while let [rest @ .., b'\r' | b'\n'] = bytes {
        bytes = rest;
    }
    let spaced: Vec<u8> =
        bytes.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    let mut values = Map::new();
    for pair in spaced.split(|&byte| byte == b'&') {
        let mut parts = pair.splitn(2, |&byte| byte == b'=').map(percent_decode).map(Cow::from);
        let (name, value) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
        add_field(&mut values, strictly(encoding, &name)?.into(), &strictly(encoding, &value)?);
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

/// Files are passed over, like any unknown field.
async fn multipart(bytes: &[u8], boundary: &str) -> Result<Map<String, Value>, ApiError> {
    let whole = stream::iter([Ok::<_, Infallible>(bytes.to_vec())]);
    let (mut parts, mut values) = (multer::Multipart::new(whole, boundary), Map::new());
    while let Some(part) = parts.next_field().await.map_err(|_| ApiError::BodyDamaged)? {
        let (Some(name), None) = (part.name().map(str::to_owned), part.file_name()) else {
            continue;
        };
        let encoding = part.content_type().map_or(UTF_8, charset);
        let bytes = part.bytes().await.map_err(|_| ApiError::BodyDamaged)?;
        add_field(&mut values, name, &strictly(encoding, &bytes)?);
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::domain::fields::tests::seeded;

    const MULTIPART: &str = "multipart/form-data; boundary=b7";

    fn content_type() -> impl Strategy<Value = String> {
        prop_oneof![".{0,30}", "text/plain; ?charset=(utf-8|utf-16|latin1|shift_jis|iso-2022-jp|x)"]
    }

    #[test]
    fn a_ticked_box_counts_before_and_after_its_hidden_twin() {
        for (ticked, twin) in [("true", "false"), ("2027-01", ""), ("2027-01", "False"), ("1", "0")]
        {
            for [first, second] in [[ticked, twin], [twin, ticked]] {
                let part = |value| {
                    format!("--b7\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n{value}\r\n")
                };
                for (body, content_type) in [
                    (format!("a={first}&a={second}"), ""),
                    (format!("{}{}--b7--\r\n", part(first), part(second)), MULTIPART),
                ] {
                    assert_eq!(decode(body.as_bytes(), content_type).ok().unwrap()["a"], ticked);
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
                prop_assert_eq!(decode(json!(values).to_string().as_bytes(), "").ok(), Some(values));
            }
        }

        #[test]
        fn every_spelling_of_a_body_gives_the_same_text(text in "(?s).{0,40}") {
            let expected = json!({"a": text});
            let utf16 = format!("\u{feff}{expected}").encode_utf16().flat_map(u16::to_be_bytes).collect();
            let form = format!("a={}", utf8_percent_encode(&text, NON_ALPHANUMERIC));
            let parts = format!("--b7\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n{text}\r\n--b7--\r\n");
            for bytes in [expected.to_string().into_bytes(), utf16, form.into()] {
                prop_assert_eq!(decode(&bytes, "").ok().map(Value::Object), Some(expected.clone()));
            }
            prop_assert_eq!(decode(parts.as_bytes(), MULTIPART).ok().map(Value::Object), Some(expected));
        }
    }
}
