//! Imported users get in with what they have always typed.

use serde_json::json;

use crate::harness::process::{fixture, run_beside};
use crate::harness::*;

const TYPED_GMAIL: &str = "test.user+gym@googlemail.com";

async fn import(service: &Service) -> String {
    run_beside(service, &["import", &fixture("mongo/relaxed.jsonl")], "").await.expect(0)
}

async fn imported() -> Service {
    let service = Service::start().await;
    import(&service).await;
    service
}

async fn google(service: &Service, route: &str, email: &str) -> Reply {
    service.post(route, json!({"idToken": id_token::google(email, json!({"sub": email}))})).await
}

#[tokio::test]
async fn the_old_password_works_and_its_hash_becomes_ours_ending_no_token() {
    let service = imported().await;
    for (email, typed) in [
        ("angle@example.com", "Mar<Cielo-32"),
        ("accents@example.com", "Cigu\u{308}en\u{303}a7"),
        ("weak@example.com", "abc"),
        ("josé@example.com", "Tilde-clave-37"),
    ] {
        service.login(email, "Wrong123").await.expect(401);
        let token = service.token(&email.to_uppercase(), typed).await;
        let stored = service.stored(email).await;
        assert!(
            text(&stored["passwordHash"]).starts_with("$2b$10$")
                && stored.get("importedHash").is_none()
        );
        service.login(email, typed).await.expect(200);
        service.login(email, &format!("{typed}x")).await.expect(401);
        let user = service.profile(&token).await.expect(200)["user"].take();
        service.request("PUT", "/api/auth/profile").bearer(&token).json(user).await.expect(200);
    }
    service.login("messy@example.com", "Lio-clave-40").await.refused(401, "ACCOUNT_DISABLED");
    assert_eq!(
        service.login("maría@example.com", PASSWORD).await.faults(),
        ["email:NON_ASCII_LOCAL_PART"]
    );
}

#[tokio::test]
async fn the_typed_address_signs_in_and_resets_and_nobody_can_take_it() {
    let service = imported().await;
    let mover = service.account(EMAIL).await;
    for (typed, stored, password) in [
        (TYPED_GMAIL, "testuser@gmail.com", "Gmail-clave-33"),
        ("test-gym@yahoo.com", "test@yahoo.com", "Yahoo-clave-34"),
        ("test+gym@hotmail.es", "test@hotmail.es", "Hotmail-clave-35"),
        ("test@ya.ru", "test@yandex.ru", "Yandex-clave-36"),
    ] {
        assert_eq!(
            service.login(typed, password).await.expect(200)["data"]["user"]["email"],
            stored
        );
        let by_code =
            if typed.contains("yahoo") { &[][..] } else { &["register-with-code", "change-email"] };
        for route in ["register"].iter().chain(by_code) {
            let body = john(json!({"email": typed, "newEmail": typed}));
            service.act(&mover.token, route, body).await.refused(400, "EMAIL_TAKEN");
        }
        let code = service.reset_code(typed).await;
        service.forgot(stored).await.refused(429, "MAIL_LIMITED");
        service.post("verify-code", json!({"email": typed, "code": code})).await.expect(200);
        service.reset(typed, &code).await.expect(200);
        service.login(typed, NEW_PASSWORD).await.expect(200);
        assert_eq!(
            (service.cloud.subjects(typed).len(), service.cloud.subjects(stored).len()),
            (0, 2)
        );
    }
}

#[tokio::test]
async fn all_forms_of_an_address_share_one_lockout() {
    let service = imported().await;
    for n in 0..5 {
        service.login(&format!("testuser+{n}@gmail.com"), "Wrong123").await.expect(401);
    }
    service.login(TYPED_GMAIL, "Gmail-clave-33").await.refused(429, "LOGIN_LOCKED");
}

#[tokio::test]
async fn only_an_imported_address_has_other_forms_and_a_moved_account_is_not_imported_again() {
    let service = imported().await;
    service.account("johndoe@gmail.com").await;
    service.login("john.doe@gmail.com", PASSWORD).await.expect(401);
    service.account("john.doe@gmail.com").await;

    let token = service.token(TYPED_GMAIL, "Gmail-clave-33").await;
    service
        .act(
            &token,
            "change-email",
            json!({"newEmail": "moved@gmail.com", "password": "Gmail-clave-33"}),
        )
        .await
        .expect(200);
    service
        .act(&token, "confirm-email-change", json!({"code": service.cloud.last_code()}))
        .await
        .expect(200);
    for typed in [TYPED_GMAIL, "mo.ved@gmail.com"] {
        service.login(typed, "Gmail-clave-33").await.expect(401);
    }
    assert_eq!(import(&service).await, "0 imported, 15 already there, 0 skipped\n");
}

#[tokio::test]
async fn the_placeholder_opens_nothing_and_its_users_enter_with_google_on_any_domain() {
    let service = imported().await;
    for email in ["google@example.org", "both.forms@gmail.com"] {
        service.login(email, "GoogleTemp123").await.refused(401, "INVALID_CREDENTIALS");
        assert_eq!(google(&service, "google", email).await.expect(200)["user"]["email"], email);
        service.login(email, "GoogleTemp123").await.refused(401, "INVALID_CREDENTIALS");
        assert_eq!(service.stored(email).await.get("importedHash"), None);
    }
    google(&service, "google", "full@example.com").await.refused(403, "GOOGLE_LINK_REFUSED");
    let by_password = service.login("both.forms@gmail.com", "Ambas-clave-38").await.expect(200);
    assert_eq!(
        (&by_password["data"]["user"]["email"], service.cloud.count("ses:")),
        (&json!("bothforms@gmail.com"), 0)
    );
}

#[tokio::test]
async fn google_matches_a_rewritten_form_only_for_gmail() {
    let service = imported().await;
    google(&service, "google-register", TYPED_GMAIL).await.refused(400, "EMAIL_TAKEN");
    assert_eq!(
        google(&service, "google", TYPED_GMAIL).await.expect(200)["user"]["email"],
        "testuser@gmail.com"
    );

    google(&service, "google", "test-gym@yahoo.com").await.refused(404, "USER_NOT_FOUND");
    google(&service, "google-register", "test-gym@yahoo.com").await.expect(201);
    let owner = service.login("test-gym@yahoo.com", "Yahoo-clave-34").await.expect(200);
    assert_eq!(owner["data"]["user"]["email"], "test@yahoo.com");
}

#[tokio::test]
async fn a_long_password_keeps_its_cut_until_it_is_next_set() {
    let (service, email) = (imported().await, "long@example.com");
    let (real, typo) = (format!("Zq7{}", "ñ".repeat(40)), format!("Zq7{}n", "ñ".repeat(39)));
    let dearer = service.sibling(&[("BCRYPT_COST", "11")]);
    let token = dearer.token(email, &typo).await;
    assert!(text(&service.stored(email).await["importedHash"]).starts_with("$2b$11$"));
    service.login(email, &real).await.expect(200);

    let new = format!("{real}x");
    let change = json!({"currentPassword": real, "newPassword": new});
    service.act(&token, "change-password", change).await.expect(200);
    service.login(email, &real).await.expect(401);
    service.login(email, &new).await.expect(200);
}

#[tokio::test]
async fn a_google_user_who_resets_links_google_with_the_new_password() {
    let (service, email) = (imported().await, "google@example.org");
    service.reset(email, &service.reset_code(email).await).await.expect(200);
    google(&service, "google", email).await.refused(403, "GOOGLE_LINK_REFUSED");
    let token = id_token::google(email, json!({"sub": email}));
    service.post("google", json!({"idToken": token, "password": NEW_PASSWORD})).await.expect(200);
    service.login(email, NEW_PASSWORD).await.expect(200);

    service
        .reset("full@example.com", &service.reset_code("full@example.com").await)
        .await
        .expect(200);
    google(&service, "google", "full@example.com").await.refused(403, "GOOGLE_LINK_REFUSED");
}

#[tokio::test]
async fn the_owner_of_another_yahoo_mailbox_gets_in_by_proving_it() {
    let service = imported().await;
    let other = "test-lopez@yahoo.com";
    service.registration_code(json!({"email": other})).await;
    service.login(other, PASSWORD).await.refused(401, "CODE_PENDING");
    service.advance(60);
    service.post("resend-verification", json!({"email": other})).await.expect(200);
    assert_eq!(service.cloud.subjects(other).len(), 2);
    let proof = json!({"email": other, "code": service.cloud.last_code()});
    service.post("verify-registration", proof).await.expect(201);
    assert_eq!(service.login(other, PASSWORD).await.expect(200)["data"]["user"]["email"], other);

    let mover = service.account(EMAIL).await;
    let code = service.moving_code(&mover.token, "test-doe@yahoo.com").await;
    service.act(&mover.token, "confirm-email-change", json!({"code": code})).await.expect(200);
    service.login("test@yahoo.com", "Yahoo-clave-34").await.expect(200);
}

#[tokio::test]
async fn a_password_that_opens_one_of_two_accounts_costs_the_other_nothing() {
    let service = Service::start().await;
    service.account(TYPED_GMAIL).await;
    let report = import(&service).await;
    let warning = format!("testuser@gmail.com: {TYPED_GMAIL} was registered here");
    assert_eq!(report.matches(&warning).count(), 1, "{report}");

    for _ in 0..4 {
        service.login(TYPED_GMAIL, "Wrong123").await.expect(401);
    }
    for _ in 0..6 {
        service.login(TYPED_GMAIL, "Gmail-clave-33").await.expect(200);
    }
    assert!(logged("audit").iter().all(|line| line["event"] != "locked_out"));
    service.login(TYPED_GMAIL, "Wrong123").await.expect(401);
    service.login(TYPED_GMAIL, PASSWORD).await.refused(429, "LOGIN_LOCKED");
    service.login(TYPED_GMAIL, "Gmail-clave-33").await.expect(200);
}

#[tokio::test]
async fn the_typed_forms_work_only_while_the_account_is_at_its_imported_address() {
    let service = imported().await;
    let mut token = service.token(TYPED_GMAIL, "Gmail-clave-33").await;
    for (to, status) in [("moved@example.com", 401), ("testuser@gmail.com", 200)] {
        let change = json!({"newEmail": to, "password": "Gmail-clave-33"});
        service.act(&token, "change-email", change).await.expect(200);
        let code = json!({"code": service.cloud.last_code()});
        token = text(
            &service.act(&token, "confirm-email-change", code).await.expect(200)["data"]["token"],
        );
        service.login(TYPED_GMAIL, "Gmail-clave-33").await.expect(status);
    }
    service.register(json!({"email": TYPED_GMAIL})).await.refused(400, "EMAIL_TAKEN");
}

#[tokio::test]
async fn a_command_or_a_search_reaches_only_the_mailbox_that_was_named() {
    let service = Service::start().await;
    let old = [(1, "maria@yahoo.com"), (2, "luisrey@gmail.com")];
    let file: String =
        old.map(|(id, email)| crate::commands::import::user(id, json!({"email": email}))).concat();
    run_beside(&service, &["import", "-"], file).await.expect(0);
    let (before, other) = (service.stored("maria@yahoo.com").await, "maria-jose@yahoo.com");
    for words in [
        &["set-role", other, "admin"][..],
        &["reset-two-step", other],
        &["disable", other],
        &["show", other],
    ] {
        let ran = run_beside(&service, words, "").await;
        assert!(ran.code == 1 && ran.err.contains("no account has this address"), "{}", ran.err);
    }
    assert_eq!(service.stored("maria@yahoo.com").await, before);
    let search = service.request("GET", "/api/admin/users").bearer(&service.admin().await.token);
    assert_eq!(
        search.query(json!({"search": other})).await.expect(200)["data"]["users"],
        json!([])
    );

    service.prove("luisrey@gmail.com").await;
    run_beside(&service, &["set-role", "luis.rey@gmail.com", "admin"], "").await.expect(0);
    assert_eq!(service.stored("luisrey@gmail.com").await["role"], "admin");
}

#[tokio::test]
async fn a_code_mailed_before_the_import_makes_no_second_account_for_the_mailbox() {
    let (service, typed) = (Service::start().await, "luis.rey@gmail.com");
    let registration = service.registration_code(json!({"email": typed})).await;
    service.advance(60);
    let mover = service.account(EMAIL).await.token;
    let change = service.moving_code(&mover, typed).await;
    let old = crate::commands::import::user(1, json!({"email": "luisrey@gmail.com"}));
    run_beside(&service, &["import", "-"], old).await.expect(0);

    let redeem = service.post("verify-registration", json!({"email": typed, "code": registration}));
    redeem.await.refused(400, "EMAIL_TAKEN").says("iniciar sesión");
    let confirm = service.act(&mover, "confirm-email-change", json!({"code": change}));
    confirm.await.refused(400, "EMAIL_TAKEN");
}
