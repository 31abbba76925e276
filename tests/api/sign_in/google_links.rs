//! How long a Google sign-in and a Google link hold, and which account they lead to.

use serde_json::{Value, json};

use crate::harness::id_token::{firebase, google};
use crate::harness::process::run_beside;
use crate::harness::*;
use crate::sign_in::two_factor::GMAIL;

fn enter<'a>(
    service: &'a Service,
    email: &str,
    google_id: &str,
    password: Option<&str>,
) -> Request<'a> {
    let token = google(email, json!({"sub": google_id, "iat": service.now()}));
    service.post("google", json!({"idToken": token, "password": password}))
}

async fn sign_up(service: &Service, email: &str, google_id: &str) -> Value {
    let token = google(email, json!({"sub": google_id}));
    service.post("google-register", json!({"idToken": token})).await.expect(201)
}

#[tokio::test]
async fn a_sign_in_over_fifteen_minutes_old_opens_nothing() {
    let service = Service::start().await;
    sign_up(&service, GMAIL, "1001").await;
    for (route, email) in [("google", GMAIL), ("google-register", EMAIL), ("register", EMAIL)] {
        for stale in [
            firebase(email, json!({"auth_time": START - 901})),
            firebase(email, json!({"auth_time": null})),
            google(email, json!({"iat": START - 901})),
        ] {
            let body = john(json!({"provider": "google", "idToken": stale}));
            service
                .post(route, body)
                .await
                .refused(401, "INVALID_ID_TOKEN")
                .says("Google de nuevo");
        }
    }
    let recent = firebase(GMAIL, json!({"auth_time": START - 900}));
    service.post("google", json!({"idToken": recent})).await.expect(200);
}

#[tokio::test]
async fn a_reset_or_support_ends_an_earlier_holders_link_and_only_the_password_makes_another() {
    for by_support in [false, true] {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        sign_up(&service, EMAIL, "earlier").await;
        if by_support {
            run_beside(&service, &["force-reset", EMAIL], "").await.expect(0);
            enter(&service, EMAIL, "earlier", None).await.refused(403, "GOOGLE_LINK_REFUSED");
        }
        service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
        for google_id in ["earlier", "hers"] {
            enter(&service, EMAIL, google_id, None)
                .await
                .refused(403, "GOOGLE_LINK_REFUSED")
                .says("contraseña");
        }
        enter(&service, "other@example.com", "hers", Some(NEW_PASSWORD)).await.expect(404);
        for _ in 0..5 {
            enter(&service, EMAIL, "earlier", Some(PASSWORD))
                .await
                .refused(401, "INVALID_CREDENTIALS");
        }
        service.login(EMAIL, NEW_PASSWORD).await.refused(429, "LOGIN_LOCKED");
        service.advance(30);
        enter(&service, EMAIL, "hers", Some(NEW_PASSWORD)).await.expect(200);
        enter(&service, EMAIL, "hers", None).await.expect(200);
        enter(&service, EMAIL, "earlier", None).await.expect(403);
        service.login(EMAIL, NEW_PASSWORD).await.expect(200);
    }
}

#[tokio::test]
async fn a_link_made_with_the_password_proves_no_mailbox() {
    let service = Service::start().await;
    let token = service.account(EMAIL).await.token;
    let linked = enter(&service, EMAIL, "earlier", Some(PASSWORD)).await.expect(200);
    assert_eq!(linked["user"]["isEmailVerified"], false);
    crate::sign_in::two_factor::set_up(&service, &token).await.refused(403, "EMAIL_NOT_VERIFIED");
}

#[tokio::test]
async fn googles_id_finds_her_account_after_her_address_changes_there() {
    let service = Service::start().await;
    let id = sign_up(&service, GMAIL, "hers").await["user"]["id"].take();
    service.reset(GMAIL, &service.reset_code(GMAIL).await).await.expect(200);
    let new = "juan@gmail.com";
    for route in ["google-register", "register"] {
        let body = john(
            json!({"email": new, "provider": "google", "idToken": google(new, json!({"sub": "hers"}))}),
        );
        service
            .post(route, body)
            .await
            .refused(400, "EMAIL_TAKEN")
            .says("inicia sesión con Google");
    }
    // Also when someone has registered her new address.
    for _ in 0..2 {
        let user = enter(&service, new, "hers", None).await.expect(200)["user"].take();
        assert_eq!((&user["id"], &user["email"]), (&id, &json!(GMAIL)));
        service.register(json!({"email": new})).await;
    }
}

#[tokio::test]
async fn a_fresh_id_token_moves_an_account_and_all_say_that_google_no_longer_opens_it() {
    for (password, way_in) in
        [(None, "«Olvidé mi contraseña»"), (Some(PASSWORD), "y tu contraseña")]
    {
        let service = Service::start().await;
        let id_token = |claims| id_token::google("john@gmail.com", claims);
        let form = json!({"email": "john@gmail.com", "provider": "google", "idToken": id_token(json!({})), "password": password});
        let token = text(&service.register(form).await.expect(201)["data"]["token"]);
        let ask = |claims| {
            service.act(
                &token,
                "change-email",
                json!({"newEmail": EMAIL, "idToken": id_token(claims)}),
            )
        };
        for claims in [json!({"iat": START - 301}), json!({"sub": "another"})] {
            ask(claims).await.refused(403, "INVALID_ID_TOKEN");
        }
        ask(json!({})).await.expect(200);

        let code = json!({"code": service.cloud.last_code()});
        let reply = service.act(&token, "confirm-email-change", code).await.expect(200);
        let notice = service.cloud.script().mails.last().unwrap().to_string();
        for said in [text(&reply["message"]), notice] {
            assert!(said.contains("Google ya no abre") && said.contains(way_in), "{said}");
        }
        service.post("google", json!({"idToken": id_token(json!({}))})).await.expect(404);
    }
}

#[tokio::test]
async fn googles_own_token_is_as_old_as_its_iat_and_firebases_as_its_auth_time() {
    let service = Service::start().await;
    let months_ago = json!({"auth_time": START - 90 * 86_400});
    let send = |route, token: String| service.post(route, json!({"idToken": token}));
    send("google-register", id_token::google(EMAIL, months_ago.clone())).await.expect(201);
    send("google", id_token::firebase(EMAIL, months_ago)).await.refused(401, "INVALID_ID_TOKEN");
    let kept = json!({"iat": START - 901, "auth_time": START});
    send("google", id_token::google(EMAIL, kept)).await.refused(401, "INVALID_ID_TOKEN");
}
