//! Compiling, ahead of need, the patterns that a usual registration meets.

use super::fields::email::Email;
use super::fields::name::Name;
use super::fields::phone::Phone;
use super::sessions::agent;

const PHONES: [&str; 2] = [
    "Mozilla/5.0 (Linux; Android 10) Chrome/140.0 Mobile Safari/537.36",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) Version/18.6 Mobile Safari/604.1",
];

/// Each rule compiles its own on first use, the User-Agent's parser too, so each gets a sample.
pub fn compile_usual() {
    let _ = Name::parse(&"Ana".into());
    let _ = Email::parse(&"ana@example.com".into());
    let _ = Phone::parse(&"5551234567".into());
    let _ = PHONES.map(agent::label);
}
