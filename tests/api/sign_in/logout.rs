//! `logout`, of one session and of all.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::*;

/// Google's sign-in costs no hash, so it gives many tokens quickly.
async fn tokens(service: &Service, how_many: usize) -> Vec<String> {
    let proof = json!({"idToken": id_token::google(EMAIL, json!({"exp": START * 2}))});
    service.post("google-register", proof.clone()).await;
    let replies =
        join_all((0..how_many).map(|_| service.post("google", proof.clone()).into_future())).await;
    replies.into_iter().map(|reply| text(&reply.expect(200)["token"])).collect()
}

fn log_out<'a>(service: &'a Service, token: &str) -> Request<'a> {
    service.request("POST", "/api/auth/logout").bearer(token)
}

#[tokio::test]
async fn parallel_logouts_each_end_their_own_token_and_no_other() {
    let service = Service::start().await;
    let tokens = tokens(&service, 9).await;
    assert_eq!(
        count(
            &join_all(tokens[1..].iter().map(|it| log_out(&service, it).into_future())).await,
            200
        ),
        8
    );
    assert_eq!(count(&join_all(tokens[1..].iter().map(|it| service.profile(it))).await, 401), 8);
    let everywhere = |value| log_out(&service, &tokens[0]).json(json!({"everywhere": value}));
    assert_eq!(everywhere("quizá").await.faults(), ["everywhere:WRONG_TYPE"]);
    everywhere("true").await.expect(200);
    service.profile(&tokens[0]).await.expect(401);
}

#[tokio::test]
async fn a_logout_leaves_nothing_behind() {
    let service = Service::start().await;
    let token = service.account(EMAIL).await.token;
    log_out(&service, &token).await.expect(200);
    assert_eq!(service.stored(EMAIL).await["sessions"], json!({}));
    service.token(EMAIL, PASSWORD).await;
    service.profile(&token).await.expect(401);
}
