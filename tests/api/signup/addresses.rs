//! Mistyped addresses, and blocked domains.

use serde_json::{Value, json};

use crate::commands::import::user;
use crate::commands::support::{operate, with_mail};
use crate::harness::*;

#[tokio::test]
async fn a_new_address_is_checked_alike_on_every_route() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let token = service.account(EMAIL).await.token;
    for (domain, code, meant) in [
        ("gmail.c", "INVALID_FORMAT", Some("gmail.com")),
        ("gmail.c0m", "INVALID_FORMAT", Some("gmail.com")),
        ("GMAIL.CON", "INVALID_FORMAT", Some("gmail.com")),
        ("gmial.cmo", "INVALID_FORMAT", Some("gmail.com")),
        ("gmail😀.com", "INVALID_FORMAT", Some("gmail.com")),
        ("empresa.comm", "INVALID_FORMAT", Some("empresa.com")),
        ("empresa.x", "INVALID_FORMAT", None),
        ("empresa.e5", "INVALID_FORMAT", None),
        ("gmial.com", "LIKELY_TYPO", Some("gmail.com")),
        ("gmaíl.com", "LIKELY_TYPO", Some("gmail.com")),
        ("hotmail.cm", "LIKELY_TYPO", Some("hotmail.com")),
        ("gmail.co", "LIKELY_TYPO", Some("gmail.com")),
    ] {
        let typed = format!("a&b@{domain}");
        let body = john(json!({"email": typed, "newEmail": typed, "checkEmailTypos": true}));
        for route in ["register", "register-with-code", "change-email"] {
            let refusal = service.act(&token, route, body.clone()).await.expect(400);
            let (error, message) = (&refusal["errors"][0], text(&refusal["message"]));
            assert_eq!(error["code"], code, "{domain}");
            assert_eq!(error["suggestion"], json!(meant.map(|it| format!("a&b@{it}"))), "{domain}");
            assert!(
                !message.contains("a&b") && message.contains(meant.unwrap_or("revisa")),
                "{message}"
            );
        }
        let insisted = service.register(json!({"email": typed})).await.status;
        assert_eq!(insisted, if code == "LIKELY_TYPO" { 201 } else { 400 }, "{domain}");
    }
    service.register(json!({"email": "ana@пример.рф", "checkEmailTypos": true})).await.expect(201);
}

#[tokio::test]
async fn an_account_that_has_such_an_address_goes_on_working() {
    let (service, email) =
        (Service::with(&[("BLOCKED_EMAIL_DOMAINS", "gmail.con")]).await, "ana@gmail.con");
    let old = json!({"email": email, "password": bcrypt::hash(PASSWORD, 4).unwrap()});
    operate(&service, &["import", "-"], &user(1, old)).await.expect(0);
    operate(&service, &["show", email], "").await.expect(0);
    let token = service.token(email, PASSWORD).await;
    service.forgot(email).await.expect(200);
    // Until its mailbox is proved, it causes no mail to anyone else.
    let change = json!({"newEmail": "ana@gmail.com", "password": PASSWORD});
    service.act(&token, "change-email", change).await.refused(403, "EMAIL_NOT_VERIFIED");
    assert!(service.cloud.subjects("ana@gmail.com").is_empty());
    service.advance(60);
    service.verify_email(&token, json!({})).await.expect(200);
    let code = json!({"code": service.moving_code(&token, "ana@gmail.com").await});
    service.act(&token, "confirm-email-change", code).await.expect(200);
}

#[tokio::test]
async fn set_email_suggests_and_refuses_as_the_routes_do() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    for (to, answer, code, words) in [
        ("ana@gmail.con", "y", 1, "did you mean ana@gmail.com?"),
        ("ana@spam.example", "y", 1, "BLOCKED_EMAIL_DOMAINS"),
        ("ana@gmial.com", "n", 1, "Did you mean ana@gmail.com?\nGo ahead?"),
        ("ana@gmial.com", "y", 0, "moved to ana@gmial.com"),
    ] {
        let mut command = with_mail(&service);
        command.env("BLOCKED_EMAIL_DOMAINS", "spam.example");
        let ran = process::run_async(command, &["set-email", EMAIL, to], answer).await;
        assert!(ran.code == code && ran.err.contains(words), "{}", ran.err);
    }
}

#[tokio::test]
async fn a_blocked_domain_gets_no_account_by_any_way_or_earlier_code() {
    let open = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let token = open.account(EMAIL).await.token;
    let registration = open.registration_code(json!({"email": "a@spam.example"})).await;
    let change = open.moving_code(&token, "b@spam.example").await;
    open.advance(60);
    let service = open.sibling(&[("BLOCKED_EMAIL_DOMAINS", "Spam.Example, españa.example")]);
    let is_blocked = async |route: &str, body: Value| {
        let errors = service.act(&token, route, body).await.faults();
        assert!(
            errors.len() == 1 && errors[0].ends_with("mail:BLOCKED_DOMAIN"),
            "{route}: {errors:?}"
        );
    };
    for email in
        ["a@SPAM.example", "a@mx.spam.example", "a@xn--espaa-rta.example", "a@ESPAÑA.example"]
    {
        let body = john(
            json!({"email": email, "newEmail": email, "idToken": id_token::google(email, json!({}))}),
        );
        for route in [
            "register",
            "register-with-code",
            "resend-verification",
            "google-register",
            "change-email",
        ] {
            is_blocked(route, body.clone()).await;
        }
    }
    is_blocked("verify-registration", json!({"email": "a@spam.example", "code": registration}))
        .await;
    is_blocked("confirm-email-change", json!({"code": change})).await;
    assert_eq!((service.accounts().await.len(), service.cloud.count("ses:")), (1, 2));
    service.account("a@notspam.example").await;
}

#[tokio::test]
async fn what_real_forms_send_is_caught_with_a_suggestion() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    for (domain, code, meant) in [
        ("gmail.es", "LIKELY_TYPO", "gmail.com"),
        ("gmail.com.co", "LIKELY_TYPO", "gmail.com"),
        ("gmail.com.com", "LIKELY_TYPO", "gmail.com"),
        ("hotmail.com.com", "LIKELY_TYPO", "hotmail.com"),
        ("icloud.es", "LIKELY_TYPO", "icloud.com"),
        ("gmail.coñ", "INVALID_FORMAT", "gmail.com"),
        ("tienda.cóm", "INVALID_FORMAT", "tienda.com"),
        ("gmail. com", "INVALID_FORMAT", "gmail.com"),
        ("gmailcom", "INVALID_FORMAT", "gmail.com"),
        ("hotmail,com", "INVALID_FORMAT", "hotmail.com"),
        ("uni,edu.co", "INVALID_FORMAT", "uni.edu.co"),
    ] {
        let reply = service
            .register(json!({"email": format!("lia@{domain}"), "checkEmailTypos": true}))
            .await;
        let error = reply.expect(400)["errors"][0].take();
        assert_eq!(
            json!([error["code"], error["suggestion"]]),
            json!([code, format!("lia@{meant}")]),
            "{domain}"
        );
    }
    for domain in [
        "hotmail.fr",
        "outlook.com.ar",
        "yahoo.co.uk",
        "gmail.uni.edu",
        "пример.рф",
        "例子.中国",
        "a.vermögensberater",
    ] {
        service
            .register(json!({"email": format!("lia@{domain}"), "checkEmailTypos": true}))
            .await
            .expect(201);
    }
    for (length, status) in [(64, 201), (65, 400)] {
        service
            .register(json!({"email": format!("{}@example.com", "a".repeat(length))}))
            .await
            .expect(status);
    }
    for flag in [json!("on"), json!(1)] {
        let reply = service.register(json!({"checkEmailTypos": flag})).await;
        assert_eq!(reply.expect(400)["errors"][0]["field"], "checkEmailTypos");
    }
}

#[tokio::test]
async fn a_blocked_domain_is_told_before_the_terms() {
    let service =
        Service::with(&[TERMS[0], TERMS[1], ("BLOCKED_EMAIL_DOMAINS", "example.com")]).await;
    let reply = service.post("register-with-code", john(json!({}))).await;
    assert_eq!(reply.expect(400)["errors"][0]["code"], "BLOCKED_DOMAIN");
}
