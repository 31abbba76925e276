//! Breached passwords.

use serde_json::json;

use crate::harness::providers::*;
use crate::harness::*;

const ON: [(&str, &str); 1] = [("CHECK_BREACHED_PASSWORDS", "true")];

#[tokio::test]
async fn every_route_that_sets_a_password_refuses_a_listed_one_and_loses_nothing() {
    let service = Service::with(&ON).await;
    for route in ["register", "register-with-code"] {
        assert_eq!(
            service.post(route, john(json!({"password": BREACHED}))).await.faults(),
            ["password:BREACHED"]
        );
    }
    let token = service.account(EMAIL).await.token;
    let change = json!({"currentPassword": PASSWORD, "newPassword": BREACHED});
    assert_eq!(
        service.act(&token, "change-password", change).await.faults(),
        ["newPassword:BREACHED"]
    );
    let code = service.reset_code(EMAIL).await;
    let reset = |password| {
        service.post("reset-password", json!({"email": EMAIL, "code": code, "password": password}))
    };
    for _ in 0..6 {
        assert_eq!(reset(BREACHED).await.faults(), ["password:BREACHED"]);
    }
    service.profile(&token).await.expect(200);
    reset(PADDING).await.expect(200);
    assert!(logged("outage").is_empty());
}

#[tokio::test]
async fn only_five_digits_leave_and_only_while_it_is_on() {
    let service = Service::start().await;
    service.register(json!({"password": BREACHED})).await.expect(201);
    let checking = service.sibling(&ON);
    checking.login(EMAIL, BREACHED).await.expect(200);
    checking.account("eva@example.com").await;
    let calls = service.cloud.script().calls.clone();
    let asked: Vec<_> = calls.iter().filter(|call| call.action == "pwned").collect();
    let sent = |call: &&cloud::Call| {
        json!([call.head.uri.to_string(), call.raw, call.head.headers["add-padding"] == "true"])
    };
    assert_eq!(
        asked.iter().map(sent).collect::<Vec<_>>(),
        [json!([format!("/range/{}", &sha1(PASSWORD)[..5]), "", true])]
    );
}

#[tokio::test]
async fn without_a_usable_answer_the_password_is_accepted_and_that_is_logged() {
    let service = Service::with(&ON).await;
    let faults = [
        Fault::Hang,
        Fault::LoseReply,
        Fault::Error(429, ""),
        Fault::Reply(200, "<a style=z:1>"),
        Fault::Reply(200, ""),
    ];
    for (number, fault) in faults.into_iter().enumerate() {
        service.cloud.fail_once("pwned", fault);
        service
            .register(json!({"email": format!("{number}@example.com"), "password": BREACHED}))
            .await
            .expect(201);
        assert!(text(&logged("outage")[number]["remedy"]).contains("accepted unchecked"));
    }
}
