//! Settings that hold a secret, or name where Secrets Manager keeps it.

use super::env::{Env, Reader};
use crate::domain::keyring::{Keyring, Secret};

pub struct SecretKind {
    /// The variable that holds the secret. The same name with `_ARN` holds its place in Secrets
    /// Manager.
    pub setting: &'static str,
    pub parse: fn(&str) -> Result<Secret, &'static str>,
    /// What to tell the operator if the value in Secrets Manager is invalid.
    pub remedy: &'static str,
}

pub const JWT: SecretKind = SecretKind {
    setting: "JWT_SECRET",
    parse: Secret::parse,
    remedy: "store a random string of 32 bytes or more",
};

pub const WEBHOOK: SecretKind = SecretKind {
    setting: "WEBHOOK_SECRET",
    parse: Secret::parse_base64,
    remedy: "store the output of `openssl rand -base64 32`",
};

pub const CAPTCHA: SecretKind = SecretKind {
    setting: "CAPTCHA_SECRET",
    parse: Secret::parse_given,
    remedy: "store the widget's secret key as plain text",
};

pub enum SecretSource {
    Fixed(Keyring),
    Arn(String, &'static SecretKind),
}

impl SecretSource {
    /// The JWT secret, for a command that can do without it.
    pub fn of_tokens(env: &Env) -> Result<Option<Self>, String> {
        if env.get("JWT_SECRET").or(env.get("JWT_SECRET_ARN")).is_none() {
            return Ok(None);
        }
        env.read(|read| read.jwt_secret()).map(Some)
    }
}

impl Reader<'_> {
    pub fn optional_secret(&mut self, kind: &'static SecretKind) -> Option<SecretSource> {
        let name = kind.setting;
        match (self.env.get(name), self.env.get(&format!("{name}_ARN"))) {
            (Some(_), Some(_)) => {
                self.refuse(format!("{name} and {name}_ARN are both set: choose one"))
            }
            (None, arn) => Some(SecretSource::Arn(arn?.trim().to_owned(), kind)),
            (Some(_), None) => {
                let current = self.optional(name, kind.parse)?;
                Some(SecretSource::Fixed(Keyring { current, previous: None }))
            }
        }
    }

    pub fn required_secret(&mut self, kind: &'static SecretKind) -> Option<SecretSource> {
        let name = kind.setting;
        if self.env.get(name).or(self.env.get(&format!("{name}_ARN"))).is_none() {
            return self.refuse(format!("{name} or {name}_ARN is not set"));
        }
        self.optional_secret(kind)
    }

    pub fn jwt_secret(&mut self) -> Option<SecretSource> {
        let previous = self.optional("JWT_SECRET_PREVIOUS", Secret::parse);
        match self.required_secret(&JWT)? {
            SecretSource::Fixed(keyring) => {
                Some(SecretSource::Fixed(Keyring { previous, ..keyring }))
            }
            _ if previous.is_some() => {
                self.refuse("JWT_SECRET_PREVIOUS goes with JWT_SECRET, not with JWT_SECRET_ARN")
            }
            managed => Some(managed),
        }
    }
}
