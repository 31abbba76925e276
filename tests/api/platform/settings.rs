//! Reading the settings, and their agreement with the template.

use fitaiid_auth::Config;

use crate::harness::*;

fn read(settings: &[(&str, &str)]) -> Result<Config, String> {
    Config::read(&env(&[
        &[("USERS_TABLE", "users"), ("STATE_TABLE", "state"), ("JWT_SECRET", SECRET)],
        settings,
    ]
    .concat()))
}

#[test]
fn every_missing_setting_is_named_at_once() {
    let problems = Config::read(&env(&[("STATE_TABLE", " ")])).err().unwrap();
    assert_eq!(
        problems,
        "USERS_TABLE is not set; STATE_TABLE is not set; JWT_SECRET or JWT_SECRET_ARN is not set"
    );
}

#[test]
fn defaults_are_safe() {
    let Config { bcrypt_cost, policy, google, firebase, .. } = read(&[]).unwrap();
    assert_eq!((bcrypt_cost, policy.rate_limit_per_ip), (12, None));
    assert!(
        !policy.trust_client_role
            && !policy.trust_client_provider
            && google.ids.is_empty()
            && firebase.ids.is_empty()
    );
}

#[test]
fn a_bad_value_is_named_and_not_repeated() {
    for (name, values) in [
        ("USERS_TABLE", &["my table"][..]),
        ("JWT_SECRET", &[&SECRET[..31], "{{resolve:secretsmanager:JwtSecret:SecretString}}"]),
        ("JWT_SECRET_ARN", &["arn:as-well"]),
        ("JWT_SECRET_PREVIOUS", &["brief"]),
        ("JWT_EXPIRE", &["soon", "0h", "-5", "99y"]),
        ("BCRYPT_COST", &["9", "16", "twelve"]),
        (
            "CORS_ORIGINS",
            &[
                "fitaiid.example",
                "https://a.example/path",
                "https://*.a.example",
                "*, https://a.example",
            ],
        ),
        (
            "GOOGLE_JWKS_URL",
            &["http://keys.example", "http://127.0.0.1.evil.example", "file:///keys"],
        ),
        ("FIREBASE_JWKS_URL", &["http://127.0.0.1@evil.example"]),
        ("TRUST_CLIENT_ROLE", &["yes"]),
        ("TRUST_CLIENT_PROVIDER", &["1"]),
        ("RATE_LIMIT_PER_IP", &["-1"]),
        ("MAIL_FROM", &["FitAiid", "A\r\nBcc: x <a@example.com>"]),
    ] {
        for value in values {
            let problem = read(&[(name, value)])
                .err()
                .unwrap_or_else(|| panic!("{name}={value} was accepted"));
            assert!(problem.contains(name) && !problem.contains(value), "{problem}");
        }
    }
}

#[test]
fn usual_spellings_are_understood() {
    for (value, seconds) in
        [("7d", 604_800), ("12h", 43_200), ("15m", 900), ("3600", 3600), ("2 days", 172_800)]
    {
        assert_eq!(read(&[("JWT_EXPIRE", value)]).unwrap().token_lifetime, seconds);
    }
    let settings = [
        ("MAIL_FROM", "FitAiid <hola@example.com>"),
        ("GOOGLE_JWKS_URL", "http://[::1]:8080/keys"),
        ("BCRYPT_COST", "15"),
    ];
    assert_eq!(read(&settings).unwrap().mail.from.unwrap(), "FitAiid <hola@example.com>");
}

/// `scripts/run template` holds the template's constraints to the same examples.
#[test]
fn the_function_starts_with_what_the_template_lets_through() {
    let examples: serde_json::Value =
        serde_json::from_str(include_str!("../../fixtures/settings.json")).unwrap();
    for setting in examples.as_object().unwrap().values() {
        for (kind, starts) in
            [("accepted", true), ("refused", false), ("refusedOnlyByTheTemplate", true)]
        {
            for value in setting[kind].as_array().into_iter().flatten() {
                let read = read(&[TERMS[1], (&text(&setting["variable"]), &text(value))]);
                assert_eq!(read.is_ok(), starts, "{value}");
            }
        }
    }
}

#[tokio::test]
async fn an_unreadable_blocked_domain_is_logged_and_the_others_hold() {
    let service = Service::with(&[("BLOCKED_EMAIL_DOMAINS", "xn--a.example, spam.example")]).await;
    service.register(serde_json::json!({"email": "a@spam.example"})).await.expect(400);
    let lines = logged("BLOCKED_EMAIL_DOMAINS has an unreadable domain, which is not blocked");
    assert!(lines.iter().any(|it| it["domain"] == "xn--a.example"));
}

#[test]
fn a_senders_name_makes_a_valid_header() {
    for (name, header) in [
        ("FitAiid, S.A.", r#""FitAiid, S.A.""#),
        (r#""FitAiid, S.A.""#, r#""FitAiid, S.A.""#),
        (r#"El "gym" \ a@b"#, r#""El \"gym\" \\ a@b""#),
    ] {
        let config = read(&[("MAIL_FROM", &format!("{name} <hola@example.com>"))]).unwrap();
        assert_eq!(config.mail.from.unwrap(), format!("{header} <hola@example.com>"));
    }
}

#[test]
fn a_terms_version_needs_its_url() {
    assert_eq!(read(&TERMS[..1]).err().unwrap(), "TERMS_URL is not set");
}
