//! What each route costs in DynamoDB calls.

use serde_json::json;

use crate::harness::providers::BOTH_CHECKS;
use crate::harness::*;

#[track_caller]
fn assert_calls(service: &Service, reply: Reply, expected: &str) {
    assert!(reply.status < 300, "{reply:?}");
    let calls = std::mem::take(&mut service.cloud.script().calls);
    let names = calls.iter().filter_map(|call| {
        call.action.strip_prefix("dynamodb:").map(|it| it.trim_end_matches("Item"))
    });
    // Calls that run side by side arrive in any order.
    let (mut names, mut expected): (Vec<_>, Vec<_>) =
        (names.collect(), expected.split_whitespace().collect());
    names.sort_unstable();
    expected.sort_unstable();
    assert_eq!(names, expected);
    assert!(
        calls
            .iter()
            .filter(|call| call.action.ends_with("GetItem"))
            .all(|call| call.body["ConsistentRead"] == true)
    );
}

#[tokio::test]
async fn register_makes_one_call_and_one_more_with_the_limit_on() {
    let service = Service::start().await;
    assert_calls(&service, service.register(json!({})).await, "Put");
    let accepting = john(json!({"email": "luz@example.com", "acceptedTerms": VERSION}));
    assert_calls(&service, service.sibling(&TERMS).post("register", accepting).await, "Put");
    let limited = service.sibling(&[("RATE_LIMIT_PER_IP", "100")]);
    assert_calls(
        &service,
        limited.register(json!({"email": "eva@example.com"})).await,
        "Update Put",
    );
}

#[tokio::test]
async fn the_captcha_reads_no_admin_again() {
    let open = Service::start().await;
    let admin = open.admin().await;
    let service = open.sibling(&BOTH_CHECKS[..1]);
    service.cloud.script().calls.clear();
    let staff = john(json!({"role": "moderator"}));
    assert_calls(&service, service.act(&admin.token, "register", staff).await, "Get Put");
    let invitation = john(json!({"email": "eva@example.com"}));
    let invited = service.act(&admin.token, "register-with-code", invitation).await;
    assert_calls(&service, invited, "Get Get Get Get Put");
}

#[tokio::test]
async fn every_other_route_makes_a_fixed_few() {
    let service = &Service::start().await;
    assert_calls(service, service.request("GET", "/api/health").await, "");
    assert_calls(
        service,
        service.post("register-with-code", john(json!({}))).await,
        "Get Get Get Put",
    );
    service.advance(60);
    assert_calls(
        service,
        service.post("resend-verification", json!({"email": EMAIL})).await,
        "Get Get Get Put",
    );
    assert_calls(
        service,
        service.redeem(&service.cloud.last_code()).await,
        "Get Put Get Put Delete Put Put",
    );

    service.advance(60);
    assert_calls(service, service.forgot(EMAIL).await, "Get Get Get Put");
    let code = service.cloud.last_code();
    assert_calls(
        service,
        service.post("verify-code", json!({"email": EMAIL, "code": code})).await,
        "Get Put Get Put Delete Get Put",
    );
    assert_calls(
        service,
        service.reset(EMAIL, &code).await,
        "Get Put Get Put Delete Get Update Put",
    );

    let login = service.login(EMAIL, NEW_PASSWORD).await;
    let data = login.body["data"].clone();
    let (token, id) = (data["token"].as_str().unwrap(), data["user"]["id"].as_str().unwrap());
    assert_calls(service, login, "Get Get Get Put Delete Update");
    for (method, path, calls) in [
        ("GET", "/api/auth/profile", "Get"),
        ("PUT", "/api/auth/profile", "Get Update"),
        ("POST", "/api/questionnaire", "Get Update"),
        ("GET", "/api/questionnaire/ID", "Get"),
        ("PUT", "/api/questionnaire/ID", "Get Update"),
        ("PUT", "/api/questionnaire/user/ID", "Get Update"),
        ("DELETE", "/api/auth/profile", "Get Get Put Delete Get TransactWriteItems"),
    ] {
        let password = (method == "DELETE").then_some(NEW_PASSWORD);
        let body = json!({"firstName": "Eva", "age": 30, "password": password});
        assert_calls(
            service,
            service.request(method, &path.replace("ID", id)).bearer(token).json(body).await,
            calls,
        );
    }

    let google = json!({"idToken": id_token::google(EMAIL, json!({}))});
    assert_calls(service, service.post("google-register", google.clone()).await, "Get Query Put");
    assert_calls(service, service.post("google", google).await, "Get Update");
}

#[tokio::test]
async fn the_account_routes_make_a_fixed_few_too() {
    let service = &Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    service.cloud.script().calls.clear();
    let keyed = service.post("register", crate::harness::john(json!({"email": "eva@example.com"})));
    assert_calls(service, keyed.header("Idempotency-Key", "k").await, "Put");
    let repeat =
        service.post("register", crate::harness::john(json!({"email": "eva@example.com"})));
    assert_calls(service, repeat.header("Idempotency-Key", "k").await, "Put Update Get");
    assert_calls(
        service,
        service.request("GET", "/api/auth/sessions").bearer(&john.token).await,
        "Get",
    );
    assert_calls(service, service.act(&john.token, "logout", json!({})).await, "Get Update");
    let list = || service.request("GET", "/api/admin/users").bearer(&admin.token);
    assert_calls(service, list().await, "Get Scan");
    assert_calls(service, list().query(json!({"search": EMAIL})).await, "Get Get");
    assert_calls(service, list().query(json!({"search": john.id})).await, "Get Query Get");
    let disable = service.patch(&admin, &john.id, "status", json!({"isActive": false}));
    assert_calls(service, disable.await, "Get Query Get Update");
}
