//! The paging cursor of the admin's list: a table key, signed so that an altered one is refused.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use super::keyring::Secret;

pub fn seal(key: &str, secret: &Secret) -> String {
    let tag = secret.tag(&format!("cursor {key}"));
    BASE64_URL_SAFE_NO_PAD.encode([tag.as_ref(), key.as_bytes()].concat())
}

pub fn open(cursor: &str, secret: &Secret) -> Option<String> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok()?;
    let (tag, key) = bytes.split_first_chunk::<32>()?;
    let key = str::from_utf8(key).ok()?;
    secret.verify_tag(tag, &format!("cursor {key}")).then(|| key.to_owned())
}
