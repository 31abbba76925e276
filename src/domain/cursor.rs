//! The paging cursor of the admin's lists: a table's key, encrypted. In the state table a key can name
//! a caller's network or hold a digest, which no admin should see.

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use super::keyring::Secret;

pub fn seal(key: &str, secret: &Secret) -> Option<String> {
    let mut sealed = key.as_bytes().to_vec();
    let nonce = cipher(secret)?.seal_in_place_append_tag(Aad::empty(), &mut sealed).ok()?;
    Some(BASE64_URL_SAFE_NO_PAD.encode([nonce.as_ref().as_slice(), &sealed].concat()))
}

/// `None` for a cursor that was altered, or sealed with another secret.
pub fn open(cursor: &str, secret: &Secret) -> Option<String> {
    let mut bytes = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok()?;
    let (nonce, sealed) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
    let key = cipher(secret)?.open_in_place(Nonce::from(&*nonce), Aad::empty(), sealed).ok()?;
    String::from_utf8(key.to_vec()).ok()
}

fn cipher(secret: &Secret) -> Option<RandomizedNonceKey> {
    RandomizedNonceKey::new(&AES_256_GCM, secret.tag("key for cursors").as_ref()).ok()
}
