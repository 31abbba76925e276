//! Seeded property tests of the validators.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use regex::Regex;
use serde_json::{Value, json};

use super::email::Email;
use super::fitness::QUESTIONS;
use super::name::Name;
use super::password::Password;
use super::phone::Phone;
use super::text;
use crate::domain::codes::code::Code;
use crate::domain::user::{Provider, Role, UserId};

static PUBLISHED: LazyLock<[Regex; 3]> = LazyLock::new(|| {
    let document: Value = serde_json::from_str(include_str!("../../../openapi.json")).unwrap();
    ["Name", "Phone/anyOf/0", "Code/anyOf/0"].map(|schema| {
        let pattern = document.pointer(&format!("/components/schemas/{schema}/pattern"));
        Regex::new(pattern.unwrap().as_str().unwrap()).unwrap()
    })
});

pub fn seeded() -> Config {
    Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Text that is dense in spaces, accents and invisible marks, or anything at all.
fn awkward_text() -> impl Strategy<Value = String> {
    prop_oneof![
        "[a-eÑñéİßΩ李한\u{1100}\u{1161} \t\u{a0}\u{2000}\u{301}\u{323}\u{200b}\u{feff}\u{34f}]{0,12}",
        "(?s).{0,120}",
    ]
}

fn any_value() -> impl Strategy<Value = Value> {
    prop_oneof![
        awkward_text().prop_map(Value::from),
        "[0-9.,e-]{1,10}".prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        Just(json!([true, {}])),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_refusal_states_a_rule(raw in any_value()) {
        let errors = [
            Name::parse(&raw).err(),
            Name::parse_copied(&raw).err(),
            Email::parse(&raw).err(),
            Phone::parse(&raw).err(),
            Password::parse_new(&raw).err(),
            Code::parse(&raw).err(),
            Role::parse(&raw).err(),
            Provider::parse(&raw).err(),
            UserId::parse(&raw).err(),
        ];
        let answers = QUESTIONS.iter().map(|(_, rule)| rule.parse(&raw).err());
        for error in errors.into_iter().chain(answers).flatten() {
            let verbs = ["debe ", "no puede ", "solo puede ", "es "];
            prop_assert!(verbs.iter().any(|verb| error.rule.starts_with(verb)), "{error:?}");
        }
    }

    #[test]
    fn a_published_pattern_refuses_nothing_that_we_accept(
        name in awkward_text(),
        phone in "[ \u{202a}]?[0-9１]{5}\u{200b}?[0-9]{5}[\t\u{a0}]?",
        code in " ?[0-9２]{3}[ \u{a0}\u{200b}–-]{0,2}[0-9]{3}\n?",
    ) {
        let [names, phones, codes] = &*PUBLISHED;
        prop_assert!(Name::parse(&json!(name)).is_err() || names.is_match(&name));
        prop_assert!(Phone::parse(&json!(phone)).is_ok() && phones.is_match(&phone));
        prop_assert!(Code::parse(&json!(code)).is_ok() && codes.is_match(&code));
        prop_assert!(!names.is_match("J0hn") && !phones.is_match("123") && !codes.is_match("12345"));
    }

    #[test]
    fn cleaning_twice_changes_nothing(given in awkward_text()) {
        let once = text::clean(&given);
        prop_assert_eq!(text::clean(&once), once);
    }

    #[test]
    fn blank_text_is_what_cleans_to_nothing(given in awkward_text()) {
        prop_assert_eq!(text::is_blank(&given), text::clean(&given).is_empty());
    }

    #[test]
    fn a_name_parses_to_itself(given in awkward_text()) {
        if let Ok(name) = Name::parse(&given.into()) {
            prop_assert!(Name::parse(&json!(name)) == Ok(name));
        }
    }

    #[test]
    fn a_salvaged_name_is_valid_unless_too_short(given in awkward_text()) {
        let name = Name::salvage(&given);
        prop_assert!(name.as_str().chars().count() < 2 || Name::parse(&json!(name)) == Ok(name));
    }

    #[test]
    fn an_address_parses_to_itself(given in " ?[a-cA-C.+'_]{1,8}@[a-cA-CñÜß。\u{301}\u{200b}-]{1,8}\\.[a-zA-Zя]{1,3}") {
        if let Ok(email) = Email::parse(&given.into()) {
            prop_assert!(email.as_str().bytes().all(|b| b.is_ascii_graphic() && !b.is_ascii_uppercase()));
            prop_assert!(Email::parse(&json!(email)) == Ok(email));
        }
    }

    #[test]
    fn a_phone_is_the_same_as_text_and_as_a_number(number in 1_000_000_000..10_000_000_000u64) {
        for raw in [json!(number), json!(format!(" {number}\u{200e}"))] {
            prop_assert_eq!(json!(Phone::parse(&raw).unwrap()), json!(number.to_string()));
        }
    }

    #[test]
    fn a_numeric_code_keeps_its_leading_zeros(number in 0..1_000_000u32) {
        let code = Code::parse(&json!(number)).unwrap();
        prop_assert_eq!((code.expose().len(), code.expose().parse()), (6, Ok(number)));
    }

    #[test]
    fn an_answer_parses_to_itself(raw in any_value()) {
        for (_, rule) in &QUESTIONS {
            if let Ok(answer) = rule.parse(&raw) {
                prop_assert_eq!(json!(rule.parse(&json!(answer)).unwrap()), json!(answer));
            }
        }
    }
}
