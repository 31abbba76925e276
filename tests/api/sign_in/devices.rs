//! The list of sessions.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::process::{command_beside, fixture, run_async, run_beside};
use crate::harness::*;

const ANDROID: &str = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36";

async fn list(service: &Service, token: &str) -> Vec<Value> {
    let reply = service.request("GET", "/api/auth/sessions").bearer(token).await.expect(200);
    reply["data"]["sessions"].as_array().unwrap().clone()
}

async fn counted(service: &Service, token: &str) -> usize {
    list(service, token).await.len()
}

fn end<'a>(service: &'a Service, token: &str, id: &Value) -> Request<'a> {
    service.request("DELETE", &format!("/api/auth/sessions/{}", text(id))).bearer(token)
}

#[tokio::test]
async fn devices_are_named_in_our_own_words_newest_first() {
    let service = Service::start().await;
    let first =
        service.post("register", john(json!({}))).header("User-Agent", ANDROID).await.expect(201);
    let mut expected = vec![json!(["Chrome en Android", true])];
    for (agent, name) in [
        (
            "Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Mobile/15E148 Safari/604.1",
            "Safari en iPhone",
        ),
        (
            "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36 Edg/140.0.0.0",
            "Edge en Windows",
        ),
        (
            "Mozilla/5.0 (Macintosh; Intel Mac OS X 10.15; rv:140.0) Gecko/20100101 Firefox/140.0",
            "Firefox en Mac",
        ),
        ("Mozilla/5.0 (Windows <script>)", "Windows"),
        ("<script>", "Dispositivo desconocido"),
    ] {
        service.advance(1);
        service.post("login", john(json!({}))).header("User-Agent", agent).await.expect(200);
        expected.insert(0, json!([name, false]));
    }
    let sessions = list(&service, &text(&first["data"]["token"])).await;
    assert_eq!(
        sessions.iter().map(|it| json!([it["device"], it["current"]])).collect::<Vec<_>>(),
        expected
    );
    assert_eq!(sessions[0]["createdAt"], "2027-01-15T08:00:05.000Z");
    assert!(!service.stored(EMAIL).await.to_string().contains("script"));
}

#[tokio::test]
async fn ending_one_ends_that_token_and_nobody_elses() {
    let service = Service::start().await;
    let (john, eva) =
        (service.account(EMAIL).await.token, service.account("eva@example.com").await.token);
    service.advance(1);
    let other = service.token(EMAIL, PASSWORD).await;
    let sessions = list(&service, &john).await;
    end(&service, &eva, &sessions[0]["id"]).await.refused(404, "SESSION_NOT_FOUND");
    end(&service, &john, &sessions[0]["id"]).await.expect(200);
    end(&service, &john, &sessions[0]["id"]).await.refused(404, "SESSION_NOT_FOUND");
    service.profile(&other).await.expect(401);
    assert_eq!(counted(&service, &john).await, 1);
    end(&service, &john, &sessions[1]["id"]).await.expect(200);
    service.profile(&john).await.expect(401);
}

#[tokio::test]
async fn logins_at_the_same_moment_are_all_listed_also_the_first_ever() {
    let service = Service::start().await;
    run_beside(&service, &["import", &fixture("mongo/relaxed.jsonl")], "").await.expect(0);
    for total in [8, 16] {
        let tokens = join_all((0..8).map(|_| service.token("weak@example.com", "abc"))).await;
        assert_eq!(counted(&service, &tokens[0]).await, total);
    }
}

#[tokio::test]
async fn a_fifty_first_session_ends_the_oldest_and_expired_ones_leave() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST), ("JWT_EXPIRE", "1000")]).await;
    let mut tokens = vec![service.account(EMAIL).await.token];
    for _ in 1..50 {
        service.advance(1);
        tokens.push(service.token(EMAIL, PASSWORD).await);
    }
    assert_eq!(counted(&service, &tokens[0]).await, 50);
    service.token(EMAIL, PASSWORD).await;
    service.profile(&tokens[0]).await.expect(401);
    assert_eq!(counted(&service, &tokens[1]).await, 50);

    service.advance(1);
    let at_once = join_all((0..4).map(|_| service.token(EMAIL, PASSWORD))).await;
    for token in &at_once {
        assert_eq!(counted(&service, token).await, 50);
    }
    service.advance(1000);
    service.token(EMAIL, PASSWORD).await;
    assert_eq!(service.stored(EMAIL).await["sessions"].as_object().unwrap().len(), 1);
}

#[tokio::test]
async fn a_sign_in_that_cannot_be_listed_fails() {
    let service = Service::start().await;
    let token = service.account(EMAIL).await.token;
    service.cloud.fail_once("UpdateItem", Fault::Error(400, "AccessDeniedException"));
    service.login(EMAIL, PASSWORD).await.refused(503, "SERVICE_UNAVAILABLE");

    let (login, logout) = (
        service.login(EMAIL, PASSWORD),
        service.act(&token, "logout", json!({"everywhere": true})),
    );
    let (overtaken, _) = service.cloud.interleave("UpdateItem", Fault::Hold, login, logout).await;
    overtaken.refused(401, "INVALID_CREDENTIALS").says("de nuevo");
}

#[tokio::test]
async fn a_session_whose_secret_has_been_replaced_is_not_shown() {
    const SECOND: &str = "the-second-secret-of-thirty-two-bytes";
    let service = Service::start().await;
    service.set_to_real_time();
    service.account(EMAIL).await;
    let rotated = service.sibling(&[("JWT_SECRET", SECOND), ("JWT_SECRET_PREVIOUS", SECRET)]);
    let token = rotated.token(EMAIL, PASSWORD).await;
    assert_eq!(counted(&rotated, &token).await, 2);
    assert_eq!(counted(&service.sibling(&[("JWT_SECRET", SECOND)]), &token).await, 1);

    let mut command = command_beside(&service, &std::env::temp_dir());
    command.env("JWT_SECRET", SECOND);
    let shown: Value = run_async(command, &["show", EMAIL], "").await.expect(0).parse().unwrap();
    assert_eq!(shown["devices"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn a_replaced_token_is_listed_alone_and_a_replay_is_the_same_session() {
    let service = Service::start().await;
    let repeat = async || {
        text(
            &service
                .post("register", john(json!({})))
                .header("Idempotency-Key", "k")
                .await
                .expect(201)["data"]["token"],
        )
    };
    let first = repeat().await;
    assert_eq!(counted(&service, &repeat().await).await, 1);
    service.act(&first, "logout", json!({})).await.expect(200);
    let token = repeat().await;
    assert_eq!(counted(&service, &token).await, 1);

    service.token(EMAIL, PASSWORD).await;
    let code = json!({"code": service.moving_code(&token, "john@example.org").await});
    let token =
        text(&service.act(&token, "confirm-email-change", code).await.expect(200)["data"]["token"]);
    assert_eq!(counted(&service, &token).await, 1);
    let token = crate::sign_in::two_factor::turn_on(&service, &token).await.token;
    assert_eq!(counted(&service, &token).await, 1);
    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    let token =
        text(&service.act(&token, "change-password", change).await.expect(200)["data"]["token"]);
    assert_eq!(counted(&service, &token).await, 1);
}

#[tokio::test]
async fn a_retried_write_that_ends_every_token_keeps_a_login_of_meanwhile_listed() {
    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    for (route, body, password, live) in [
        ("change-password", change, NEW_PASSWORD, 2),
        ("logout", json!({"everywhere": true}), PASSWORD, 1),
    ] {
        let service = Service::start().await;
        let earlier = service.account(EMAIL).await.token;
        let (ending, login) = (service.act(&earlier, route, body), service.token(EMAIL, password));
        let (ended, token) =
            service.cloud.interleave("UpdateItem", Fault::HoldThenLoseReply, ending, login).await;
        ended.expect(200);
        assert_eq!(counted(&service, &token).await, live, "{route}");
    }
}

#[tokio::test]
async fn a_login_during_a_password_change_leaves_the_list_whole() {
    let service = Service::start().await;
    let token = service.account(EMAIL).await.token;
    let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
    let (change, login) =
        (service.act(&token, "change-password", change), service.token(EMAIL, PASSWORD));
    let (changed, _) = service.cloud.interleave("UpdateItem", Fault::Hold, change, login).await;
    assert_eq!(counted(&service, &text(&changed.expect(200)["data"]["token"])).await, 1);
}

#[tokio::test]
async fn a_list_that_concurrent_sign_ins_made_too_long_recovers() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    service.account(EMAIL).await;
    let mut list = service.stored(EMAIL).await["sessions"].take();
    for jti in (0..130).map(|number| format!("{number:016x}")) {
        list[&jti] =
            json!({"jti": jti, "iat": START, "exp": START + 999, "label": "", "createdAt": ""});
    }
    service.overwrite(EMAIL, "sessions", list).await;
    service.token(EMAIL, PASSWORD).await;
    assert_eq!(service.stored(EMAIL).await["sessions"].as_object().unwrap().len(), 50);
    let calls = service.cloud.script().calls.clone();
    assert!(calls.iter().all(|it| it.body["UpdateExpression"].to_string().len() < 4096));
}
