//! Signing up and in with a Google or Firebase ID token.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::id_token::{altered, claims, firebase, google, hs256, sign, unsigned};
use crate::harness::*;

const GMAIL: &str = "john@gmail.com";

async fn sign_in(service: &Service, id_token: String) -> Reply {
    service.post("google", json!({"idToken": id_token})).await
}

async fn sign_up(service: &Service, id_token: String) -> Reply {
    service.post("google-register", json!({"idToken": id_token})).await
}

#[tokio::test]
async fn a_google_user_signs_up_then_in_with_either_issuer() {
    let service = Service::start().await;
    let unknown = sign_in(&service, google(EMAIL, json!({}))).await.refused(404, "USER_NOT_FOUND");
    assert_eq!(unknown.body["userNotFound"], true);

    let user = &sign_up(&service, firebase(EMAIL, json!({}))).await.expect(201)["user"];
    assert_eq!((&user["fullName"], &user["isEmailVerified"]), (&json!("John Doe"), &json!(true)));
    sign_up(&service, google(EMAIL, json!({}))).await.refused(400, "EMAIL_TAKEN");
    for id_token in [
        firebase(EMAIL, json!({})),
        google(EMAIL, json!({"iss": "accounts.google.com", "aud": "ios-client"})),
    ] {
        let body = sign_in(&service, id_token).await.expect(200);
        assert_eq!(
            &service.profile(body["token"].as_str().unwrap()).await.expect(200)["user"],
            user
        );
    }

    service.overwrite(EMAIL, "isActive", json!(false)).await;
    sign_in(&service, google(EMAIL, json!({}))).await.refused(401, "ACCOUNT_DISABLED");
}

#[tokio::test]
async fn a_token_that_fails_any_check_is_refused() {
    let service = Service::start().await;
    let good = google(EMAIL, json!({}));
    let tokens = [
        "junk".to_owned(),
        altered(&good, json!({"email": "victim@example.com"})),
        unsigned(&good),
        hs256(&claims(EMAIL, json!({})), id_token::jwks("key-1")["keys"][0]["n"].as_str().unwrap()),
        sign("unknown-key", &claims(EMAIL, json!({}))),
        google(EMAIL, json!({"iss": "https://accounts.evil.example"})),
        google(EMAIL, json!({"iss": null})),
        google(EMAIL, json!({"aud": "another-app"})),
        google(EMAIL, json!({"aud": "fitaiid"})),
        google(EMAIL, json!({"aud": null})),
        google(EMAIL, json!({"exp": START})),
        google(EMAIL, json!({"exp": null})),
        google(EMAIL, json!({"iat": START + 3000})),
        google(EMAIL, json!({"sub": ""})),
        google(EMAIL, json!({"email_verified": false})),
        google(EMAIL, json!({"email_verified": "false"})),
        google(EMAIL, json!({"email_verified": null})),
        firebase(EMAIL, json!({"iss": "https://securetoken.google.com/other"})),
        firebase(EMAIL, json!({"aud": "web-client"})),
        firebase(EMAIL, json!({"firebase": {"sign_in_provider": "password"}})),
        firebase(EMAIL, json!({"firebase": null})),
    ];
    for token in tokens {
        sign_up(&service, token).await.refused(401, "INVALID_ID_TOKEN");
    }
    let unconfigured = service.sibling(&[("GOOGLE_CLIENT_IDS", ""), ("FIREBASE_PROJECT_ID", "")]);
    for token in [good.clone(), firebase(EMAIL, json!({}))] {
        sign_up(&unconfigured, token).await.refused(401, "INVALID_ID_TOKEN");
    }
    assert_eq!(
        service.post("google", json!({"email": EMAIL})).await.faults(),
        ["idToken:REQUIRED"]
    );
    sign_up(&service, good).await.expect(201);
}

#[tokio::test]
async fn keys_are_kept_for_their_max_age() {
    let service = Service::start().await;
    let visit = || sign_in(&service, google(EMAIL, json!({})));
    assert_eq!(count(&join_all((0..10).map(|_| visit())).await, 404), 10);
    for (seconds, fetches) in [(599, 1), (1, 2)] {
        service.advance(seconds);
        visit().await.expect(404);
        assert_eq!(service.cloud.count("google:keys"), fetches);
    }
}

#[tokio::test]
async fn an_unknown_key_id_earns_one_refetch_in_ten_seconds() {
    let service = Service::start().await;
    let visit = |key_id: &str| sign_in(&service, sign(key_id, &claims(EMAIL, json!({}))));
    visit("key-1").await.expect(404);
    service.cloud.script().key_id = "key-2";
    visit("key-2").await.expect(404);
    for (seconds, fetches) in [(9, 2), (1, 3)] {
        service.advance(seconds);
        assert_eq!(
            count(&join_all((0..20).map(|n| visit(&format!("made-up-{n}")))).await, 401),
            20
        );
        assert_eq!(service.cloud.count("google:keys"), fetches);
    }
}

#[tokio::test]
async fn any_google_name_signs_up() {
    let service = Service::start().await;
    let cases = [
        (json!({"family_name": null}), json!({}), "John"),
        (
            json!({"given_name": "Jean-Luc", "family_name": "O'Neil <3"}),
            json!({}),
            "Jean Luc O Neil",
        ),
        (
            json!({"given_name": null, "family_name": null, "name": "Ana María Ríos"}),
            json!({}),
            "Ana María Ríos",
        ),
        (json!({"given_name": null, "family_name": null, "name": null}), json!({}), "Usuario"),
        (json!({}), json!({"firstName": "Ana-Sofía", "lastName": ""}), "Ana Sofía Doe"),
        (json!({}), json!({"lastName": "Rojas (Anita)"}), "John Rojas Anita"),
        (json!({}), json!({"firstName": "🙂", "lastName": "R. <3"}), "John R"),
    ];
    for (index, (profile, names, full_name)) in cases.into_iter().enumerate() {
        let body = merged(
            names,
            json!({"idToken": google(&format!("{index}@example.com"), merged(profile, json!({"sub": index.to_string()})))}),
        );
        assert_eq!(
            service.post("google-register", body).await.expect(201)["user"]["fullName"],
            full_name
        );
    }
    let markup = json!({"idToken": google(EMAIL, json!({})), "firstName": "<b>Ana</b>"});
    assert_eq!(
        service.post("google-register", markup).await.faults(),
        ["firstName:INVALID_FORMAT"]
    );
}

#[tokio::test]
async fn joining_an_unverified_account_ends_its_password_and_tokens() {
    // Not both at once: a click that loses the race and its reply gets a 503, as it may have landed.
    for (clicks, loses_reply) in [(3, false), (1, true)] {
        let service = Service::start().await;
        let squatter = service.account(GMAIL).await;
        if loses_reply {
            service.cloud.fail_once("UpdateItem", Fault::LoseReply);
        }
        let sign_ins = (0..clicks).map(|_| sign_in(&service, google(GMAIL, json!({}))));
        for reply in join_all(sign_ins).await {
            let body = reply.expect(200);
            let user = &service.profile(body["token"].as_str().unwrap()).await.expect(200)["user"];
            assert_eq!(
                (&user["id"], &user["isEmailVerified"]),
                (&json!(squatter.id), &json!(true))
            );
        }
        service.profile(&squatter.token).await.expect(401);
        service.login(GMAIL, PASSWORD).await.expect(401);
        assert_eq!(service.cloud.subjects(GMAIL), ["Tu cuenta de FitAiid ahora entra con Google"]);
    }
}

#[tokio::test]
async fn a_verified_account_is_joined_only_where_google_is_authoritative_and_keeps_its_password() {
    let service = Service::start().await;
    let code = service.registration_code(json!({})).await;
    let owner = service.redeem(&code).await.expect(201);
    for id_token in [google(EMAIL, json!({})), firebase(EMAIL, json!({"hd": "example.com"}))] {
        sign_in(&service, id_token).await.refused(403, "GOOGLE_LINK_REFUSED");
    }
    sign_in(&service, google(EMAIL, json!({"hd": "example.com"}))).await.expect(200);
    service.profile(owner["token"].as_str().unwrap()).await.expect(200);
    service.login(EMAIL, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn another_google_user_with_the_same_address_can_neither_enter_nor_delete() {
    let service = Service::start().await;
    let (owner, stranger) = (google(GMAIL, json!({})), google(GMAIL, json!({"sub": "2002"})));
    let body = sign_up(&service, owner.clone()).await.expect(201);
    let token = body["token"].as_str().unwrap();
    sign_in(&service, stranger.clone()).await.refused(403, "GOOGLE_LINK_REFUSED");
    service.delete(token, json!({"idToken": stranger})).await.refused(403, "INVALID_ID_TOKEN");
    service.delete(token, json!({"idToken": owner})).await.expect(200);
}
