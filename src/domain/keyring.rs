//! Secret keys: parsing them, and making and checking HMACs.

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::{ExposeSecret, SecretSlice};

use super::fields::password::Salt;

pub struct Secret(SecretSlice<u8>);

impl Secret {
    pub fn parse(value: &str) -> Result<Self, &'static str> {
        if value.starts_with("{{resolve:") {
            // `sam local` passes these through, and their text is public.
            Err("is an unresolved CloudFormation reference")
        } else if value.len() < 32 {
            Err("must be 32 bytes or more")
        } else {
            Ok(Self(value.as_bytes().to_vec().into()))
        }
    }

    /// Parses a key that another service issued, such as Turnstile's.
    pub fn parse_given(value: &str) -> Result<Self, &'static str> {
        let value = value.trim();
        if value.is_empty() || value.starts_with('{') {
            return Err("must be plain text");
        }
        Ok(Self(value.as_bytes().to_vec().into()))
    }

    /// Parses a key in the form of Standard Webhooks.
    pub fn parse_base64(value: &str) -> Result<Self, &'static str> {
        let value = value.trim();
        match BASE64_STANDARD.decode(value.strip_prefix("whsec_").unwrap_or(value)) {
            Ok(bytes) if (24..=64).contains(&bytes.len()) => Ok(Self(bytes.into())),
            _ => Err("must be the base64 of 24 to 64 bytes, with or without whsec_"),
        }
    }

    pub fn expose(&self) -> &[u8] {
        self.0.expose_secret()
    }

    /// HMAC-SHA-256. The JWT secret has several uses, so each message starts with its use and a
    /// space. A JWT has no space, so no tag can serve as a token's signature.
    pub fn tag(&self, message: &str) -> hmac::Tag {
        hmac::sign(&self.key(), message.as_bytes())
    }

    pub fn verify_tag(&self, tag: &[u8], message: &str) -> bool {
        hmac::verify(&self.key(), message.as_bytes(), tag).is_ok()
    }

    /// Tells this secret from another, without revealing it.
    pub fn id(&self) -> String {
        hex::encode(&self.tag("id of this secret").as_ref()[..4])
    }

    /// A bcrypt salt that is the same whenever `subject` is, so that two hashes can be compared.
    pub fn salt(&self, subject: &str) -> Salt {
        let tag = self.tag(&format!("salt {subject}"));
        std::array::from_fn(|index| tag.as_ref()[index])
    }

    fn key(&self) -> hmac::Key {
        hmac::Key::new(hmac::HMAC_SHA256, self.expose())
    }
}

/// The current secret signs; the previous one still verifies, so a rotation signs nobody out.
pub struct Keyring {
    pub current: Secret,
    pub previous: Option<Secret>,
}

impl Keyring {
    pub fn all(&self) -> impl Iterator<Item = &Secret> {
        [&self.current].into_iter().chain(&self.previous)
    }
}
