//! The per-IP rate limit.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::*;

async fn knock(service: &Service, caller: &str) -> Reply {
    service.post("register", json!({})).caller(caller).await
}

#[tokio::test]
async fn the_public_post_routes_share_one_limit_per_window() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "10")]).await;
    let account = service.account(EMAIL).await;
    let replies = join_all((0..30).map(|_| knock(&service, "127.0.0.1"))).await;
    assert_eq!((count(&replies, 400), count(&replies, "RATE_LIMITED")), (9, 21));

    service.advance(100);
    let puts = service.cloud.count("PutItem");
    for (_, path, _) in documents::operations().filter(|(method, path, _)| {
        method == "POST"
            && path.contains("auth")
            && !["logout", "refresh", "consents"].iter().any(|it| path.ends_with(it))
    }) {
        let request = service
            .request("POST", path)
            .json(john(json!({})))
            .header("X-Forwarded-For", "192.0.2.9");
        assert_eq!(request.await.refused(429, "RATE_LIMITED").retry_after(), 800);
    }
    assert_eq!(service.cloud.count("PutItem"), puts);
    service
        .request("POST", "/api/questionnaire")
        .bearer(&account.token)
        .json(json!({"age": 30}))
        .await
        .expect(201);
    service.request("GET", "/api/health").await.expect(200);

    service.advance(800);
    knock(&service, "127.0.0.1").await.expect(400);
}

#[tokio::test]
async fn a_caller_is_an_ipv4_address_or_an_ipv6_network() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "1")]).await;
    for (caller, status) in [
        ("192.0.2.1", 400),
        ("192.0.2.2", 400),
        ("::ffff:192.0.2.1", 429),
        ("2001:db8:0:1::1", 400),
        ("2001:db8:0:1:ffff::2", 429),
        ("2001:db8:0:2::1", 400),
        ("test-invoke-source-ip", 400),
        ("", 429),
    ] {
        assert_eq!(knock(&service, caller).await.status, status, "{caller}");
    }
}

#[tokio::test]
async fn a_call_whose_reply_is_lost_is_answered_and_counts_twice() {
    for (limit, next) in [("7", 429), ("8", 400)] {
        let service = Service::with(&[("RATE_LIMIT_PER_IP", limit)]).await;
        let call = || knock(&service, "192.0.2.1");
        call().await.expect(400);
        let others = join_all((0..4).map(|_| call()));
        let (retried, _) =
            service.cloud.interleave("UpdateItem", Fault::HoldThenLoseReply, call(), others).await;
        assert_eq!((retried.status, call().await.status), (400, next));
    }
}

#[tokio::test]
async fn nothing_is_stored_or_told_before_the_limit_has_answered() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "1")]).await;
    service.account(EMAIL).await;
    for (route, body) in [
        ("register", john(json!({"email": "eva@example.com"}))),
        ("register", json!({})),
        ("login", john(json!({}))),
    ] {
        // A fresh instance has not seen this caller refused, so the work runs ahead.
        let fresh = service.sibling(&[("RATE_LIMIT_PER_IP", "1")]);
        let other = service.sibling(&[]);
        let puts = service.cloud.count("PutItem");
        // A refused login of the same cost outlasts the held request's own hash.
        let (reply, _) = service
            .cloud
            .interleave(
                "UpdateItem",
                Fault::Hold,
                fresh.post(route, body),
                other.login("x@example.com", PASSWORD),
            )
            .await;
        reply.refused(429, "RATE_LIMITED");
        assert_eq!(service.cloud.count("PutItem"), puts + 2, "only the other login wrote");
    }
}

#[tokio::test]
async fn a_caller_over_the_limit_gets_one_speculative_hash_in_a_window() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "1")]).await;
    for window in 1..=2 {
        knock(&service, "127.0.0.1").await.expect(400);
        // A login's speculative work shows as its two reads.
        let first = service.login(EMAIL, PASSWORD);
        let rest = async {
            let replies = join_all((0..10).map(|_| service.login(EMAIL, PASSWORD))).await;
            while service.cloud.count("GetItem") < 2 * window {
                tokio::task::yield_now().await;
            }
            replies
        };
        let (first, rest) = service.cloud.interleave("UpdateItem", Fault::Hold, first, rest).await;
        assert_eq!(
            (first.status, count(&rest, 429), service.login(EMAIL, PASSWORD).await.status),
            (429, 10, 429)
        );
        assert_eq!(service.cloud.count("GetItem"), 2 * window);
        service.advance(900);
    }
}

#[tokio::test]
async fn a_source_address_is_read_with_or_without_its_port() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "1")]).await;
    for (with_port, bare) in [
        ("192.0.2.1:443", "192.0.2.1"),
        ("192.0.2.2:50123", "192.0.2.2"),
        ("[2001:db8:1::1]:443", "2001:db8:1::1"),
        ("[2001:db8:2::1]", "2001:db8:2::1"),
        ("2001:db8:3::1:50123", "2001:db8:3::1"),
        ("2001:db8:4:0:0:0:0:1:443", "2001:db8:4::1"),
    ] {
        knock(&service, with_port).await.expect(400);
        knock(&service, bare).await.refused(429, "RATE_LIMITED");
    }
    assert!(logged("unreadable sourceIp").is_empty());
    knock(&service, "192.0.2.1/32").await.expect(400);
    assert_eq!(logged("unreadable sourceIp")[0]["shape"], "xxx.x.x.x/xx");
}
