//! `Idempotency-Key` on register.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::*;

async fn keyed(service: &Service, key: &str, changes: Value) -> Reply {
    service.post("register", john(changes)).header("Idempotency-Key", key).await
}

#[tokio::test]
async fn fifty_parallel_retries_make_one_account_and_fifty_201s() {
    let service = Service::start().await;
    let instances = [&service, &service.sibling(&[])];
    let replies = join_all((0..50).map(|n| keyed(instances[n % 2], "key-1", json!({})))).await;
    let stored = service.items(&service.users).await;
    assert_eq!((count(&replies, 201), stored.len()), (50, 1));
    for reply in replies {
        assert_eq!(
            service.profile(&text(&reply.body["data"]["token"])).await.expect(200)["user"]["id"],
            stored[0]["id"]
        );
    }
}

#[tokio::test]
async fn a_key_lasts_a_day_and_opens_nothing_alone() {
    let service = Service::start().await;
    keyed(&service, "key-1", json!({})).await.expect(201);
    let taken = service.register(json!({})).await.expect(400);
    assert_eq!(keyed(&service, "key-2", json!({})).await.body, taken);
    assert_eq!(keyed(&service, "key-1", json!({"password": NEW_PASSWORD})).await.body, taken);
    let by_google = json!({"provider": "google", "password": null, "idToken": id_token::google(EMAIL, json!({}))});
    assert_eq!(keyed(&service, "key-1", by_google).await.body, taken);

    service.advance(86_399);
    let changed = service
        .sibling(&[("JWT_SECRET", "another-secret-of-thirty-two-bytes"), ("BCRYPT_COST", "11")]);
    assert_eq!(keyed(&changed, "key-1", json!({"password": NEW_PASSWORD})).await.body, taken);
    keyed(&changed, "key-1", json!({})).await.expect(201);
    service.advance(1);
    assert_eq!(keyed(&service, "key-1", json!({})).await.body, taken);
}

#[tokio::test]
async fn any_new_password_or_a_disabling_voids_the_key() {
    for event in ["change", "reset", "disable"] {
        let service = Service::start().await;
        let token = text(&keyed(&service, "k", json!({})).await.expect(201)["data"]["token"]);
        let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
        match event {
            "change" => drop(service.act(&token, "change-password", change).await.expect(200)),
            "reset" => {
                drop(service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200))
            }
            _ => service.overwrite(EMAIL, "isActive", json!(false)).await,
        }
        for password in [PASSWORD, NEW_PASSWORD] {
            keyed(&service, "k", json!({"password": password})).await.refused(400, "EMAIL_TAKEN");
        }
    }
}

#[tokio::test]
async fn guesses_with_the_key_count_towards_the_lockout() {
    let service = Service::start().await;
    keyed(&service, "k", json!({})).await.expect(201);
    for password in [NEW_PASSWORD; 5].into_iter().chain([PASSWORD]) {
        keyed(&service, "k", json!({"password": password})).await.refused(400, "EMAIL_TAKEN");
    }
    service.login(EMAIL, PASSWORD).await.refused(429, "LOGIN_LOCKED");
}

#[tokio::test]
async fn a_google_replay_needs_the_same_google_user() {
    let service = Service::with(&[("TRUST_CLIENT_PROVIDER", "true")]).await;
    let proof = |sub: Option<&str>| {
        let id_token = sub.map(|sub| id_token::google(EMAIL, json!({"sub": sub})));
        json!({"provider": "google", "password": null, "idToken": id_token})
    };
    for (sub, status) in [(Some("1"), 201), (Some("2"), 400), (None, 400), (Some("1"), 201)] {
        keyed(&service, "k", proof(sub)).await.expect(status);
    }
}

#[tokio::test]
async fn a_key_is_1_to_255_visible_characters() {
    let service = Service::start().await;
    for key in ["", "a b", "ñ", &"k".repeat(256)] {
        assert_eq!(
            keyed(&service, key, json!({})).await.faults(),
            ["Idempotency-Key:INVALID_FORMAT"]
        );
    }
    keyed(&service, &"~".repeat(255), json!({})).await.expect(201);
}

#[tokio::test]
async fn a_key_is_good_for_two_hundred_replays() {
    let service = Service::start().await;
    for _ in 0..2 {
        keyed(&service, "k", json!({})).await.expect(201);
    }
    let counter = service.items(&service.state).await.remove(0);
    service.put(&service.state, &merged(counter, json!({"calls": 199}))).await;
    keyed(&service, "k", json!({})).await.expect(201);
    keyed(&service, "k", json!({})).await.refused(400, "EMAIL_TAKEN");
}

#[tokio::test]
async fn a_key_outlasts_a_rise_in_the_cost_and_the_hash_is_renewed_after_it() {
    let service = Service::start().await;
    keyed(&service, "k", json!({})).await.expect(201);
    let dearer = service.sibling(&[("BCRYPT_COST", "11")]);
    dearer.login(EMAIL, PASSWORD).await.expect(200);
    keyed(&dearer, "k", json!({})).await.expect(201);
    service.advance(86_400);
    dearer.login(EMAIL, PASSWORD).await.expect(200);
    assert!(text(&service.stored(EMAIL).await["passwordHash"]).starts_with("$2b$11$"));
}

#[tokio::test]
async fn an_admins_token_replays_only_what_the_owner_has_not_claimed() {
    let body = || john(json!({"provider": "google", "password": null}));
    let hers = || json!({"idToken": id_token::google(EMAIL, json!({}))});
    for she_registers in [true, false] {
        let service = Service::start().await;
        let admin = service.admin().await;
        let his = || service.act(&admin.token, "register", body()).header("Idempotency-Key", "k");
        if she_registers {
            keyed(&service, "k", merged(body(), hers())).await.expect(201);
        } else {
            his().await.expect(201);
            his().await.expect(201);
            service.post("google", hers()).await.expect(200);
        }
        his().await.refused(400, "EMAIL_TAKEN");
    }
}
