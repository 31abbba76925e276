//! Catches a mistyped domain in a new address, without asking DNS.
//!
//! A slip is one letter that is missing, extra, wrong, or swapped with the next.

use icu_properties::CodePointSetData;
use icu_properties::props::Emoji;
use serde_json::Value;
use strsim::osa_distance;

use super::email::Email;
use super::error::ValidationError;

/// The most used in Colombia, Mexico and Spain. Of two that are equally near, the first is suggested.
const PROVIDERS: &[&str] = &[
    "gmail.com",
    "hotmail.com",
    "outlook.com",
    "yahoo.com",
    "icloud.com",
    "live.com",
    "hotmail.es",
    "outlook.es",
    "yahoo.es",
    "yahoo.com.mx",
    "yahoo.com.co",
    "live.com.mx",
    "hotmail.com.mx",
    "prodigy.net.mx",
    "telefonica.net",
    "googlemail.com",
    "protonmail.com",
];

/// Real mail domains that are one slip from a provider above.
const LOOK_ALIKES: &[&str] = &[
    "mail.com",
    "email.com",
    "ymail.com",
    "love.com",
    "cloud.com",
    "hotmail.se",
    "hotmail.ee",
    "hotmail.rs",
    "yahoo.se",
    "yahoo.ee",
    "yahoo.com.cn",
    "yahoo.com.my",
    "live.com.my",
    "hotmail.com.my",
    "hotmail.my",
];

/// These have no domain in any country, unlike Hotmail, Outlook and Yahoo.
const ONLY_AT_COM: [&str; 2] = ["gmail.com", "icloud.com"];
/// SMTP's limit.
const MAX_LOCAL_PART: usize = 64;

/// Parses a typed address. If it is malformed only by a space, a comma or a missing dot, the error
/// suggests it without that.
pub fn parse_typed(raw: &Value) -> Result<Email, ValidationError> {
    let corrected = || {
        let (local, domain) = raw.as_str()?.trim().split_once('@')?;
        let domain =
            domain.replace(char::is_whitespace, "").replace([',', ';'], ".").to_lowercase();
        let domain = nearest(&domain).unwrap_or(&domain);
        let email = Email::parse(&format!("{local}@{domain}").into()).ok()?;
        refuse_impossible(&email).is_ok().then_some(email)
    };
    Email::parse(raw).map_err(|error| match corrected() {
        Some(meant) if error.code == "INVALID_FORMAT" => {
            suggesting(error.code, "está mal escrito", &meant, meant.domain())
        }
        _ => error,
    })
}

/// Refuses an address that cannot exist.
pub fn refuse_impossible(email: &Email) -> Result<(), ValidationError> {
    if email.local_part().len() > MAX_LOCAL_PART {
        return Err(ValidationError::new(
            "TOO_LONG",
            "puede tener como máximo 64 caracteres antes de la @",
        ));
    }
    let domain = email.domain();
    let (name, ending) = domain.rsplit_once('.').unwrap_or_default();
    let typed_ending = readable(ending);
    // Of the real endings in Latin letters, only two German ones have an accent.
    let has_accent = !typed_ending.is_ascii()
        && typed_ending.contains(|c: char| c.is_ascii_alphabetic())
        && !typed_ending.starts_with("vermögensberat");
    let is_slip_of_com = osa_distance(&typed_ending, "com") == 1 && !tld::exist(ending);
    let has_digit = !ending.starts_with("xn--") && ending.contains(|c: char| c.is_ascii_digit());
    let readable = readable(domain);
    let has_emoji = readable.contains(is_emoji);
    let is_impossible = is_slip_of_com || has_digit || has_accent || has_emoji || ending.len() == 1;
    if !is_impossible {
        return Ok(());
    }
    // `gmial.con` has two slips, and `gmail.c` lacks two letters.
    let with_com = format!("{name}.com");
    let mut meant = nearest(&readable);
    if meant.is_none() && (is_slip_of_com || ending.starts_with('c')) {
        meant = nearest(&with_com);
    }
    if meant.is_none() && is_slip_of_com && !has_emoji {
        meant = Some(&with_com);
    }
    Err(match meant {
        Some(meant) => suggesting("INVALID_FORMAT", "tiene un dominio que no existe", email, meant),
        None => ValidationError::new(
            "INVALID_FORMAT",
            "tiene un dominio que no existe; revisa lo que va después de la @",
        ),
    })
}

/// Questions an address that is one slip from a big provider's, or whose ending IANA does not list. It
/// may be right all the same: the list is as old as this build.
pub fn refuse_likely_typo(email: &Email) -> Result<(), ValidationError> {
    let domain = email.domain();
    if let Some(meant) = nearest(&readable(domain)).or(without_wrong_ending(domain))
        && meant != domain
    {
        return Err(suggesting("LIKELY_TYPO", "parece tener un error", email, meant));
    }
    let (name, ending) = domain.rsplit_once('.').unwrap_or_default();
    if tld::exist(ending) {
        return Ok(());
    }
    Err(match usual_ending_for(ending) {
        Some(meant) => {
            suggesting("LIKELY_TYPO", "parece tener un error", email, &format!("{name}.{meant}"))
        }
        None => ValidationError::new(
            "LIKELY_TYPO",
            "tiene una terminación que no conocemos; revisa lo que va después del último punto",
        ),
    })
}

/// The usual ending that `typed` starts with, as `comlia` does, or has backwards, as `oc` does.
fn usual_ending_for(typed: &str) -> Option<&'static str> {
    let is_meant =
        |ending: &&str| typed.starts_with(ending) || typed.chars().rev().eq(ending.chars());
    ["com", "org", "net", "edu", "co", "mx", "es"].into_iter().find(is_meant)
}

/// The provider that is meant by `hotmail.com.com`, or by Gmail or iCloud with a country's ending.
fn without_wrong_ending(domain: &str) -> Option<&'static str> {
    let (name, ending) = domain.split_once('.')?;
    let is_of_a_country = ending.trim_start_matches("com.").trim_start_matches("co.").len() == 2;
    let providers = match ending {
        "com.com" => PROVIDERS,
        _ if is_of_a_country => &ONLY_AT_COM,
        _ => return None,
    };
    providers.iter().copied().find(|provider| provider.strip_suffix(".com") == Some(name))
}

/// The provider that `domain` is, or is one slip from.
fn nearest(domain: &str) -> Option<&'static str> {
    if LOOK_ALIKES.contains(&domain) {
        return None;
    }
    let distances = PROVIDERS.iter().map(|provider| (osa_distance(domain, provider), *provider));
    let (distance, provider) = distances.min_by_key(|(distance, _)| *distance)?;
    (distance <= 1).then_some(provider)
}

/// Pages write the message as HTML, so it has only the domain, whose characters are all safe there.
fn suggesting(code: &'static str, problem: &str, email: &Email, domain: &str) -> ValidationError {
    let error = ValidationError::new(code, format!("{problem}; ¿quisiste decir {domain}?"));
    ValidationError { suggestion: Some(format!("{}@{domain}", email.local_part())), ..error }
}

/// With its Punycode decoded, where one typed letter is one character.
fn readable(domain: &str) -> String {
    if domain.contains("xn--") { idna::domain_to_unicode(domain).0 } else { domain.to_owned() }
}

/// Unicode counts the ASCII digits as emoji too.
fn is_emoji(c: char) -> bool {
    !c.is_ascii() && CodePointSetData::new::<Emoji>().contains(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(domain: &str) -> Result<(), ValidationError> {
        let email = parse_typed(&format!("ana@{domain}").into())?;
        refuse_impossible(&email).and_then(|()| refuse_likely_typo(&email))
    }

    #[test]
    fn no_real_mail_domain_is_questioned() {
        let real: Vec<_> =
            include_str!("../../../tests/fixtures/mail-domains.txt").split_whitespace().collect();
        let questioned: Vec<_> = real.iter().filter(|domain| check(domain).is_err()).collect();
        assert!(real.len() >= 100 && questioned.is_empty(), "{questioned:?}");
    }

    #[test]
    fn an_ending_that_does_not_exist_is_questioned() {
        for (typed, meant) in [
            ("gmail.comlia", Some("ana@gmail.com")),
            ("unal.edu.oc", Some("ana@unal.edu.co")),
            ("empresa.qqq", None),
        ] {
            let error = check(typed).unwrap_err();
            assert_eq!((error.code, error.suggestion.as_deref()), ("LIKELY_TYPO", meant));
        }
        assert!(check("пример.рф").is_ok());
    }

    #[test]
    fn nearly_every_single_slip_of_a_provider_gets_it_suggested() {
        let (mut all, mut caught, mut right) = (0, 0, 0);
        for provider in PROVIDERS {
            let mut slips = std::collections::BTreeSet::new();
            for place in 0..=provider.len() {
                let (before, after) = provider.split_at(place);
                let rest = after.get(1..).unwrap_or_default();
                slips.insert(format!("{before}{rest}"));
                slips.extend(
                    after
                        .get(..2)
                        .map(|pair| format!("{before}{}{}{}", &pair[1..], &pair[..1], &after[2..])),
                );
                for c in ('a'..='z').chain('0'..='9') {
                    slips.extend([format!("{before}{c}{after}"), format!("{before}{c}{rest}")]);
                }
            }
            for slip in slips.iter().filter(|slip| !PROVIDERS.contains(&slip.as_str())) {
                let error = check(slip).err();
                all += 1;
                caught += usize::from(error.is_some());
                right += usize::from(
                    error.and_then(|error| error.suggestion) == Some(format!("ana@{provider}")),
                );
            }
        }
        println!("of {all} slips, {caught} are caught and {right} get their provider suggested");
        assert!(caught * 1000 >= all * 998 && right * 100 >= all * 96);
    }
}
