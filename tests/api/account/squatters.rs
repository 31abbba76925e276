//! The owner's proof of her address gets her in, and ends everyone else's access.

use serde_json::{Value, json};

use crate::harness::*;

const HOME: &str = "192.0.2.1";
const ELSEWHERE: &str = "198.51.100.7";
const THIRD_PASSWORD: &str = "Tercera-clave-7";

async fn google(service: &Service) -> Reply {
    service
        .post("google", json!({"idToken": id_token::google(EMAIL, json!({}))}))
        .caller(HOME)
        .await
}

/// Returns the token that the registration gave.
async fn create_as_admin(service: &Service) -> String {
    let reply =
        service.act(&service.admin().await.token, "register", john(json!({"provider": "google"})));
    text(&reply.await.expect(201)["data"]["token"])
}

async fn change_password(service: &Service, token: &str, from: &str, to: &str) -> String {
    let change = json!({"currentPassword": from, "newPassword": to});
    text(&service.act(token, "change-password", change).await.expect(200)["data"]["token"])
}

/// A network that the account does not know shares the count that this fills.
async fn is_known(service: &Service, email: &str, network: &str, password: &str) -> bool {
    let login = |password, from| {
        service.post("login", json!({"email": email, "password": password})).caller(from)
    };
    for _ in 0..5 {
        login("Wrong123", ELSEWHERE).await;
    }
    login(password, network).await.status == 200
}

#[tokio::test]
async fn her_google_sign_in_ends_what_an_admin_created() {
    let service = Service::start().await;
    let token = create_as_admin(&service).await;
    let token = change_password(&service, &token, PASSWORD, NEW_PASSWORD).await;
    service.login(EMAIL, NEW_PASSWORD).await.expect(200);
    google(&service).await.expect(200);
    service.profile(&token).await.expect(401);
    assert_eq!(service.stored(EMAIL).await["networks"].as_array().unwrap().len(), 1);
    service.login(EMAIL, NEW_PASSWORD).await.expect(401);
}

#[tokio::test]
async fn a_password_of_her_own_or_under_the_switch_survives_google() {
    let service = Service::start().await;
    create_as_admin(&service).await;
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    let token = service.token(EMAIL, NEW_PASSWORD).await;
    let hosted = id_token::google(EMAIL, json!({"hd": "example.com"}));
    service.post("google", json!({"idToken": hosted})).await.expect(200);
    service.profile(&token).await.expect(200);
    service.login(EMAIL, NEW_PASSWORD).await.expect(200);

    let trusting = Service::with(&[("TRUST_CLIENT_PROVIDER", "true")]).await;
    trusting.register(json!({"provider": "google"})).await.expect(201);
    google(&trusting).await.expect(200);
    trusting.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn nothing_that_a_squatter_does_voids_her_reset_code() {
    for by_admin in [false, true] {
        let service = Service::start().await;
        let token = if by_admin {
            create_as_admin(&service).await
        } else {
            service.account(EMAIL).await.token
        };
        let code = service.reset_code(EMAIL).await;
        let token = change_password(&service, &token, PASSWORD, THIRD_PASSWORD).await;
        let everywhere = service.act(&token, "logout", json!({"everywhere": true}));
        let (reset, logout) = service
            .cloud
            .interleave("UpdateItem", Fault::Hold, service.reset(EMAIL, &code), everywhere)
            .await;
        assert_eq!((reset.status, logout.status), (200, 200));
        service.login(EMAIL, THIRD_PASSWORD).await.expect(401);
        service.login(EMAIL, NEW_PASSWORD).await.expect(200);
    }
}

#[tokio::test]
async fn a_new_password_ends_a_reset_code_only_on_a_verified_account() {
    let service = Service::start().await;
    let token = text(
        &service.redeem(&service.registration_code(json!({})).await).await.expect(201)["token"],
    );
    service.advance(60);
    let code = service.reset_code(EMAIL).await;
    service.act(&token, "logout", json!({"everywhere": true})).await.expect(200);
    let check = || service.post("verify-code", json!({"email": EMAIL, "code": code}));
    check().await.expect(200);
    change_password(&service, &service.token(EMAIL, PASSWORD).await, PASSWORD, THIRD_PASSWORD)
        .await;
    check().await.refused(400, "INVALID_CODE");
}

#[tokio::test]
async fn an_accounts_codes_outlast_its_tokens_but_not_its_address() {
    let service = Service::start().await;
    let token = service.account(EMAIL).await.token;
    service.act(&token, "send-verification", json!({})).await.expect(200);
    let verification = json!({"code": service.cloud.last_code()});
    let token = change_password(&service, &token, PASSWORD, NEW_PASSWORD).await;
    service.act(&token, "verify-email", verification).await.expect(200);

    change_password(&service, &token, NEW_PASSWORD, PASSWORD).await;
    service.advance(60);
    let reset = service.reset_code(EMAIL).await;
    let mailbox = service
        .items(&service.state)
        .await
        .into_iter()
        .find(|it| it["key"] == format!("mail#{EMAIL}"));
    for (from, to) in [(EMAIL, "john@example.org"), ("john@example.org", EMAIL)] {
        service.advance(60);
        let token = service.token(from, PASSWORD).await;
        let code = json!({"code": service.moving_code(&token, to).await});
        service.act(&token, "logout", json!({"everywhere": true})).await.expect(200);
        service
            .act(&service.token(from, PASSWORD).await, "confirm-email-change", code)
            .await
            .expect(200);
    }
    // As if the clean-up after the move had failed.
    service.put(&service.state, &mailbox.unwrap()).await;
    service.reset(EMAIL, &reset).await.refused(400, "INVALID_CODE");
}

#[tokio::test]
async fn a_reset_makes_her_network_known_and_a_takeover_forgets_the_others() {
    for verified in [false, true] {
        let service = Service::start().await;
        service.account(EMAIL).await;
        if verified {
            service.prove(EMAIL).await;
        }
        let body = json!({"email": EMAIL, "code": service.reset_code(EMAIL).await, "password": NEW_PASSWORD});
        service.post("reset-password", body).caller(HOME).await.expect(200);
        assert!(is_known(&service, EMAIL, HOME, NEW_PASSWORD).await);
        assert_eq!(is_known(&service, EMAIL, "127.0.0.1", NEW_PASSWORD).await, verified);
    }
}

#[tokio::test]
async fn every_other_proof_of_the_mailbox_makes_her_network_known_and_an_admins_none() {
    let service = Service::start().await;
    let code =
        |email: &str| -> Value { json!({"email": email, "code": service.cloud.last_code()}) };
    let (admin, invited) = (service.admin().await, "eva@example.com");
    let invitation = john(json!({"email": invited, "role": "moderator", "password": NEW_PASSWORD}));
    service.act(&admin.token, "register-with-code", invitation).await.expect(200);
    service
        .post("verify-registration", merged(code(invited), json!({"password": PASSWORD})))
        .caller(HOME)
        .await
        .expect(201);

    let (verifier, mover) =
        (service.account(EMAIL).await, service.account("old@example.com").await);
    service.act(&verifier.token, "send-verification", json!({})).await.expect(200);
    service.act(&verifier.token, "verify-email", code(EMAIL)).caller(HOME).await.expect(200);
    service.moving_code(&mover.token, "new@example.com").await;
    service.act(&mover.token, "confirm-email-change", code("")).caller(HOME).await.expect(200);
    for email in [invited, EMAIL, "new@example.com"] {
        assert!(is_known(&service, email, HOME, PASSWORD).await, "{email}");
    }

    let by_admin = john(json!({"email": "ana@example.com", "provider": "google"}));
    service.act(&admin.token, "register", by_admin).await.expect(201);
    assert!(!is_known(&service, "ana@example.com", "127.0.0.1", PASSWORD).await);
}
