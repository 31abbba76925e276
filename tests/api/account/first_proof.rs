//! What the first proof of a mailbox ends and keeps, in an account that someone else made.

use serde_json::{Value, json};

use crate::commands::import::user;
use crate::harness::process::run_beside;
use crate::harness::*;
use crate::sign_in::two_factor::{GMAIL, set_up};

const HIS_PASSWORD: &str = "Intruso-77";

/// Her proof by a reset or by Google, which gives the reply.
async fn prove(service: &Service, by: &str) -> Value {
    service.advance(60);
    match by {
        "reset" => service.reset(GMAIL, &service.reset_code(GMAIL).await).await.expect(200),
        _ => service
            .post("google", json!({"idToken": id_token::google(GMAIL, json!({}))}))
            .await
            .expect(200),
    }
}

async fn change_password(service: &Service, token: &str) -> String {
    let change = json!({"currentPassword": PASSWORD, "newPassword": HIS_PASSWORD});
    text(&service.act(token, "change-password", change).await.expect(200)["data"]["token"])
}

async fn answer(service: &Service, token: &str) {
    let answers = json!({"phone": "3001234567", "age": 30, "medicalConditions": "asma", "healthConsent": true});
    service.request("PUT", "/api/auth/profile").bearer(token).json(answers).await.expect(200);
}

/// Whether the phone, the medical answer and the consents are there.
async fn has_personal_data(service: &Service, email: &str) -> bool {
    let stored = service.stored(email).await;
    let parts =
        [&stored["phone"], &stored["fitnessProfile"]["medicalConditions"], &stored["consents"]];
    assert!(parts.iter().all(|part| part.is_null() == parts[0].is_null()), "{stored}");
    assert_eq!(stored["fitnessProfile"]["age"], 30);
    !parts[0].is_null()
}

async fn imported_as_verified(service: &Service) -> String {
    let old = json!({"email": GMAIL, "isEmailVerified": true, "password": bcrypt::hash(PASSWORD, 4).unwrap()});
    run_beside(service, &["import", "-"], user(1, old)).await.expect(0);
    service.token(GMAIL, PASSWORD).await
}

#[tokio::test]
async fn an_import_proves_no_mailbox_and_her_proof_ends_his_password_but_keeps_the_data() {
    for by in ["reset", "google"] {
        let service = Service::start().await;
        let token = imported_as_verified(&service).await;
        set_up(&service, &token).await.refused(403, "EMAIL_NOT_VERIFIED");
        answer(&service, &token).await;
        let token = change_password(&service, &token).await;
        prove(&service, by).await;
        service.profile(&token).await.expect(401);
        service.login(GMAIL, HIS_PASSWORD).await.expect(401);
        assert!(has_personal_data(&service, GMAIL).await, "{by}");
    }
}

#[tokio::test]
async fn an_imported_user_shows_as_verified_and_a_mailed_code_opens_two_factor() {
    let service = Service::start().await;
    let token = imported_as_verified(&service).await;
    let user = service.profile(&token).await.expect(200)["user"].take();
    assert_eq!(
        (&user["isEmailVerified"], &user["verificationPending"]),
        (&json!(true), &json!(true))
    );
    let user = service.verify_email(&token, json!({})).await.expect(200)["user"].take();
    assert_eq!(user.get("verificationPending"), None);
    set_up(&service, &token).await.expect(200);
    prove(&service, "google").await;
    service.login(GMAIL, PASSWORD).await.expect(200);
}

/// The admin's token for it, after he has changed its password, and then hers.
async fn created_by_an_admin(service: &Service) -> (String, String) {
    let made = service.act(&service.admin().await.token, "register", john(json!({"email": GMAIL})));
    let made = made.await.expect(201)["data"].take();
    assert_eq!(made["user"]["passwordPending"], true);
    let his = change_password(service, &text(&made["token"])).await;
    (his, service.token(GMAIL, HIS_PASSWORD).await)
}

#[tokio::test]
async fn every_first_proof_ends_the_admins_password_and_token() {
    for (by, own) in [
        ("reset", Some(NEW_PASSWORD)),
        ("google", None),
        ("code", Some(NEW_PASSWORD)),
        ("code", None),
        ("move", Some(NEW_PASSWORD)),
        ("move", None),
    ] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        let (his, hers) = created_by_an_admin(&service).await;
        let (email, reply) = match by {
            "code" => {
                (GMAIL, service.verify_email(&hers, json!({"password": own})).await.expect(200))
            }
            "move" => {
                let change = json!({"newEmail": EMAIL, "password": HIS_PASSWORD});
                service.act(&hers, "change-email", change).await.expect(200);
                let code = json!({"code": service.cloud.last_code(), "password": own});
                (EMAIL, service.act(&hers, "confirm-email-change", code).await.expect(200))
            }
            _ => (GMAIL, prove(&service, by).await),
        };
        service.profile(&his).await.expect(401);
        service.login(email, HIS_PASSWORD).await.expect(401);
        let token = match own {
            Some(own) => service.token(email, own).await,
            None => text(&reply.get("data").unwrap_or(&reply)["token"]),
        };
        assert_eq!(service.profile(&token).await.expect(200)["user"].get("passwordPending"), None);
        assert_eq!(
            text(&reply["message"]).contains("Olvidé"),
            own.is_none() && by != "google",
            "{by}"
        );
    }
}

#[tokio::test]
async fn the_password_that_comes_with_her_code_must_be_good_and_not_the_admins() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    let admin = service.admin().await.token;
    let made = service.act(&admin, "register", john(json!({"email": GMAIL}))).await.expect(201);
    let token = text(&made["data"]["token"]);
    service.act(&token, "send-verification", json!({})).await.expect(200);
    let verification = service.cloud.last_code();
    service.act(&admin, "register-with-code", john(json!({"role": "moderator"}))).await.expect(200);
    let invitation = service.cloud.last_code();

    for (route, email, code) in
        [("verify-email", GMAIL, verification), ("verify-registration", EMAIL, invitation)]
    {
        let enter = |password| {
            service.act(&token, route, json!({"email": email, "code": code, "password": password}))
        };
        for _ in 0..5 {
            assert_eq!(enter(PASSWORD).await.faults(), ["password:UNCHANGED"]);
            assert_eq!(enter("abcdefg").await.faults(), ["password:TOO_WEAK"]);
        }
        assert!(enter(NEW_PASSWORD).await.status < 300);
        service.login(email, PASSWORD).await.expect(401);
        service.login(email, NEW_PASSWORD).await.expect(200);
    }
    assert_eq!(service.stored(EMAIL).await["role"], "moderator");
}

#[tokio::test]
async fn an_invitation_entered_without_a_password_leaves_none_and_says_how_to_get_one() {
    let service = Service::start().await;
    service
        .act(&service.admin().await.token, "register-with-code", john(json!({})))
        .await
        .expect(200);
    service.redeem(&service.cloud.last_code()).await.says("Olvidé mi contraseña").expect(201);
    service.login(EMAIL, PASSWORD).await.expect(401);
    service.advance(60);
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    service.login(EMAIL, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_first_proof_keeps_the_data_and_its_notice_asks_to_check_it() {
    for by in ["reset", "google"] {
        let service = Service::start().await;
        let token = service.account(GMAIL).await.token;
        answer(&service, &token).await;
        prove(&service, by).await;
        service.profile(&token).await.expect(401);
        assert!(has_personal_data(&service, GMAIL).await, "{by}");
        let asks_to_check = || {
            let notice = service.cloud.script().mails.last().unwrap().to_string();
            ["tu teléfono", "tus autorizaciones", "tus respuestas"]
                .map(|part| notice.contains(part))
        };
        assert_eq!(asks_to_check(), [true; 3], "{by}");
        prove(&service, "reset").await;
        assert_eq!(asks_to_check(), [false; 3], "{by}");
    }
}

#[tokio::test]
async fn a_first_proof_ends_an_imported_password_that_was_never_used_here() {
    for by in ["reset", "google"] {
        let service = Service::start().await;
        let old = json!({"email": GMAIL, "password": bcrypt::hash(PASSWORD, 4).unwrap()});
        run_beside(&service, &["import", "-"], user(1, old)).await.expect(0);
        prove(&service, by).await;
        assert_eq!(service.stored(GMAIL).await.get("importedHash"), None, "{by}");
        service.login(GMAIL, PASSWORD).await.expect(401);
    }
}

#[tokio::test]
async fn a_google_sign_up_where_google_does_not_run_the_mailbox_proves_none() {
    let service = Service::start().await;
    let google = |claims| json!({"idToken": id_token::google(EMAIL, claims)});
    let made = service.post("google-register", google(json!({}))).await.expect(201);
    let (token, user) = (text(&made["token"]), &made["user"]);
    assert_eq!(json!([user["isEmailVerified"], user["verificationPending"]]), json!([true, true]));
    assert_eq!(service.stored(EMAIL).await["mayBeSquatted"], false);
    let set_up = || service.act(&token, "two-step/setup", google(json!({})));
    set_up().await.refused(403, "EMAIL_NOT_VERIFIED");

    // The same user's later sign-ins end nothing, not even the one that proves the mailbox.
    service.post("google", google(json!({}))).await.expect(200);
    set_up().await.refused(403, "EMAIL_NOT_VERIFIED");
    service.post("google", google(json!({"hd": "example.com"}))).await.expect(200);
    set_up().await.expect(200);
    assert_eq!(service.cloud.count("ses:"), 0);
}

#[tokio::test]
async fn such_a_sign_in_still_takes_over_an_account_that_an_admin_made_for_it() {
    let service = Service::start().await;
    let claim = john(json!({"provider": "google"}));
    let made = service.act(&service.admin().await.token, "register", claim).await.expect(201);
    let google = json!({"idToken": id_token::google(EMAIL, json!({}))});
    let token = text(&service.post("google", google.clone()).await.expect(200)["token"]);
    service.profile(&text(&made["data"]["token"])).await.expect(401);
    service.login(EMAIL, PASSWORD).await.expect(401);

    service.post("google", google.clone()).await.expect(200);
    service.act(&token, "two-step/setup", google.clone()).await.refused(403, "EMAIL_NOT_VERIFIED");
    service.verify_email(&token, json!({})).await.expect(200);
    service.act(&token, "two-step/setup", google).await.expect(200);
}

#[tokio::test]
async fn an_unproved_address_gets_five_notices_a_day_and_keeps_its_codes() {
    for (is_proved, notices) in [(false, 5), (true, 8)] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        for _ in 0..4 {
            let token = service.account(EMAIL).await.token;
            if is_proved {
                service.prove(EMAIL).await;
            }
            let token = change_password(&service, &token).await;
            service.delete(&token, json!({"password": HIS_PASSWORD})).await.expect(200);
        }
        assert_eq!(service.cloud.subjects(EMAIL).len(), notices);
        assert_eq!(service.registration_code(json!({})).await.len(), 6);
        service.advance(86_400);
        change_password(&service, &service.account(EMAIL).await.token).await;
        assert_eq!(service.cloud.subjects(EMAIL).len(), notices + 2);
    }
}
