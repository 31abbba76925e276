//! `login` and its lockout.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::*;

async fn fail(service: &Service, email: &str, times: usize) {
    for _ in 0..times {
        service.login(email, "Wrong123").await.refused(401, "INVALID_CREDENTIALS");
    }
}

#[tokio::test]
async fn login_returns_the_registered_user_and_a_working_token() {
    let service = Service::start().await;
    let registered = service.register(json!({})).await.expect(201);
    let data = &service.login(" John@EXAMPLE.com", PASSWORD).await.expect(200)["data"];
    assert_eq!(data["user"], registered["data"]["user"]);
    service.profile(data["token"].as_str().unwrap()).await.expect(200);
    assert_eq!(
        service.post("login", json!({})).await.faults(),
        ["email:REQUIRED", "password:REQUIRED"]
    );
}

#[tokio::test]
async fn wrong_unknown_and_passwordless_look_alike_up_to_the_lockout() {
    let service = Service::with(&[("TRUST_CLIENT_PROVIDER", "true")]).await;
    service.account(EMAIL).await;
    service
        .register(json!({"email": "g@example.com", "provider": "google", "password": null}))
        .await
        .expect(201);
    let mut seen = Vec::new();
    for email in [EMAIL, "nobody@example.com", "g@example.com"] {
        let (before, mut replies) = (service.cloud.count(""), Vec::new());
        for _ in 0..6 {
            let reply = service.login(email, "Wrong123").await;
            replies.push((reply.status, reply.headers, reply.body));
        }
        seen.push((replies, service.cloud.count("") - before));
    }
    assert_eq!(
        seen[0].0.iter().map(|reply| reply.0).collect::<Vec<_>>(),
        [401, 401, 401, 401, 401, 429]
    );
    assert!(seen.iter().all(|it| *it == seen[0]));
}

#[tokio::test]
async fn every_character_of_a_password_counts() {
    let service = Service::start().await;
    for length in [71, 72, 73, 100] {
        let (email, stem) =
            (format!("{length}@example.com"), format!("Zq7{}", "x".repeat(length - 4)));
        service.register(json!({"email": email, "password": format!("{stem}a")})).await.expect(201);
        for guess in [format!("{stem}b"), format!("{stem}aa"), format!("{stem}a "), stem.clone()] {
            service.login(&email, &guess).await.expect(401);
        }
        service.login(&email, &format!("{stem}a")).await.expect(200);
    }
}

#[tokio::test]
async fn composed_and_decomposed_accents_are_one_password() {
    let service = Service::start().await;
    service.register(json!({"password": "Cigu\u{308}en\u{303}a7"})).await.expect(201);
    service.login(EMAIL, "Cigüeña7").await.expect(200);
    service.login(EMAIL, "Cigüen\u{303}a7").await.expect(200);
    assert_eq!(
        service.login(EMAIL, "Cigüeña7\0Cigüeña7").await.faults(),
        ["password:INVALID_FORMAT"]
    );
}

#[tokio::test]
async fn the_wait_doubles_from_30_seconds_to_15_minutes() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    fail(&service, EMAIL, 4).await;
    for wait in [30, 60, 120, 240, 480, 900, 900] {
        fail(&service, EMAIL, 1).await;
        let locked = service.login(EMAIL, PASSWORD).await.refused(429, "LOGIN_LOCKED");
        assert_eq!(
            (locked.retry_after(), &locked.body["error"]),
            (wait, &json!("Rate limit exceeded"))
        );
        service.advance(wait - 1);
        assert_eq!(service.login(EMAIL, PASSWORD).await.retry_after(), 1);
        service.advance(1);
    }
    assert_eq!(
        logged("audit")
            .iter()
            .filter(|it| it["event"] == "locked_out" && it["userId"] == account.id)
            .count(),
        7
    );
    service.login(EMAIL, PASSWORD).await.expect(200);
    fail(&service, EMAIL, 5).await;
}

#[tokio::test]
async fn failures_are_forgotten_after_a_day_though_ttl_has_not_run() {
    let service = Service::start().await;
    fail(&service, EMAIL, 5).await;
    service.advance(86_400);
    fail(&service, EMAIL, 5).await;
}

#[tokio::test]
async fn a_lockout_spares_tokens_and_ends_with_a_reset() {
    let service = Service::start().await;
    fail(&service, EMAIL, 5).await;
    let account = service.account(EMAIL).await;
    fail(&service, EMAIL, 5).await;
    service.profile(&account.token).await.expect(200);
    service.reset(EMAIL, &service.reset_code(EMAIL).await).await.expect(200);
    service.login(EMAIL, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn fifty_parallel_guesses_on_two_instances_get_five_tries() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let instances = [&service, &service.sibling(&[])];
    let replies = join_all((0..50).map(|n| instances[n % 2].login(EMAIL, "Wrong123"))).await;
    assert_eq!((count(&replies, 401), count(&replies, "LOGIN_LOCKED")), (5, 45));
}

#[tokio::test]
async fn a_try_counts_once_though_its_reply_is_lost_and_others_follow() {
    let service = Service::start().await;
    let (first, others) = (fail(&service, EMAIL, 1), fail(&service, EMAIL, 3));
    service.cloud.interleave("PutItem", Fault::HoldThenLoseReply, first, others).await;
    fail(&service, EMAIL, 1).await;
    service.login(EMAIL, PASSWORD).await.expect(429);
}

#[tokio::test]
async fn a_disabled_account_is_told_so_only_with_its_password() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    service.overwrite(EMAIL, "isActive", json!(false)).await;
    fail(&service, EMAIL, 1).await;
    service.login(EMAIL, PASSWORD).await.refused(401, "ACCOUNT_DISABLED");
}

#[tokio::test]
async fn every_failed_login_carries_empty_data() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "3")]).await;
    let mut replies =
        vec![service.post("login", json!({})).await, service.login(EMAIL, PASSWORD).await];
    service.cloud.fail("GetItem", Fault::Error(400, "AccessDeniedException"));
    replies.push(service.login(EMAIL, PASSWORD).await);
    replies.push(service.login(EMAIL, PASSWORD).await);
    assert_eq!(replies.iter().map(|it| it.status).collect::<Vec<_>>(), [400, 401, 503, 429]);
    assert!(replies.iter().all(|reply| reply.body["data"] == json!({})));
}

#[tokio::test]
async fn ten_right_logins_at_once_all_get_in_each_with_its_own_token() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let instances = [&service, &service.sibling(&[])];
    let tokens = join_all((0..10).map(|n| instances[n % 2].token(EMAIL, PASSWORD))).await;
    assert_eq!(tokens.iter().collect::<std::collections::HashSet<_>>().len(), 10);
    assert_eq!(count(&join_all(tokens.iter().map(|it| service.profile(it))).await, 200), 10);
}

#[tokio::test]
async fn a_right_guess_behind_five_wrong_ones_in_flight_gains_nothing() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let wrong = join_all((0..5).map(|_| fail(&service, EMAIL, 1)));
    let (right, _) = service
        .cloud
        .interleave("PutItem", Fault::Hold, service.login(EMAIL, PASSWORD), wrong)
        .await;
    right.refused(429, "LOGIN_LOCKED");
}

#[tokio::test]
async fn a_stranger_cannot_lock_the_owner_out_of_a_known_network() {
    let service = Service::start().await;
    service.account(EMAIL).await;
    let from = |caller: &str, password: &str| {
        service.post("login", json!({"email": EMAIL, "password": password})).caller(caller)
    };
    from("2001:db8:0:1::1", PASSWORD).await.expect(200);
    for host in 1..=5 {
        from(&format!("198.51.100.{host}"), "Wrong123").await.expect(401);
    }
    for (caller, status) in [("127.0.0.1", 200), ("2001:db8:0:1::2", 200), ("192.0.2.1", 429)] {
        from(caller, PASSWORD).await.expect(status);
    }
    fail(&service, EMAIL, 5).await;
    from("127.0.0.1", PASSWORD).await.refused(429, "LOGIN_LOCKED");
    let rotated = service.sibling(&[
        ("JWT_SECRET", "another-secret-of-thirty-two-bytes"),
        ("JWT_SECRET_PREVIOUS", SECRET),
    ]);
    rotated.post("login", john(json!({}))).caller("2001:db8:0:1::1").await.expect(200);

    service.advance(30);
    for host in 1..=6 {
        from(&format!("192.0.2.{host}"), PASSWORD).await.expect(200);
    }
    let stored = service.stored(EMAIL).await;
    assert!(
        stored["networks"].as_array().unwrap().len() == 5 && !stored.to_string().contains("192.0")
    );
}

#[tokio::test]
async fn a_hash_below_the_cost_is_renewed_at_login_and_ends_no_token() {
    let service = Service::start().await;
    let account = service.account(EMAIL).await;
    service.sibling(&[("BCRYPT_COST", "11")]).login(EMAIL, PASSWORD).await.expect(200);
    service.login(EMAIL, PASSWORD).await.expect(200);
    assert!(text(&service.stored(EMAIL).await["passwordHash"]).starts_with("$2b$11$"));
    service.profile(&account.token).await.expect(200);
}
