use secrecy::{ExposeSecret, SecretString};

/// The key of tokens and code digests.
pub struct Secret(SecretString);

impl Secret {
    pub fn parse(value: &str) -> Result<Self, &'static str> {
        if value.starts_with("{{resolve:") {
            // `sam local` passes these through, and their text is public.
            Err("is an unresolved CloudFormation reference")
        } else if value.len() < 32 {
            Err("must be 32 bytes or more")
        } else {
            Ok(Self(value.into()))
        }
    }

    pub fn expose(&self) -> &[u8] {
        self.0.expose_secret().as_bytes()
    }
}

/// The current secret signs; the previous one still verifies, so a rotation signs nobody out.
pub struct Keyring {
    pub current: Secret,
    pub previous: Option<Secret>,
}
