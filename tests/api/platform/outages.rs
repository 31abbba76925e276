//! A broken dependency gives a plain 503, and a log line with the cause and the remedy.

use futures_util::FutureExt;
use futures_util::future::join_all;
use serde_json::json;

use crate::harness::*;

#[track_caller]
fn assert_outage(reply: Reply, words: [&str; 3]) {
    let message = reply.refused(503, "SERVICE_UNAVAILABLE").body["message"].take();
    assert_eq!(message, "El servicio no está disponible; vuelve a intentarlo en unos segundos");
    let line = logged("outage").pop().unwrap();
    for (field, word) in ["dependency", "cause", "remedy"].into_iter().zip(words) {
        assert!(line[field].as_str().unwrap().contains(word), "{line}");
    }
    assert!(line["level"] == "ERROR" && !line.to_string().contains(EMAIL), "{line}");
}

#[tokio::test]
async fn a_table_that_is_missing_forbidden_throttling_or_failing() {
    let service = Service::start().await;
    let misnamed = service.sibling(&[("USERS_TABLE", "absent")]);
    assert_outage(
        misnamed.register(json!({})).await,
        ["USERS_TABLE (absent)", "ResourceNotFound", "create it"],
    );
    for (status, code, remedy) in [
        (400, "AccessDeniedException", "IAM policy"),
        (400, "ProvisionedThroughputExceededException", "quota"),
        (500, "InternalServerError", "Health Dashboard"),
    ] {
        service.cloud.fail("dynamodb:", Fault::Error(status, code));
        assert_outage(service.register(json!({})).await, ["USERS_TABLE", code, remedy]);
        service.cloud.heal();
    }
    service.cloud.fail_once("dynamodb:", Fault::Error(400, "ThrottlingException"));
    service.register(json!({})).await.expect(201);
}

#[tokio::test]
async fn a_hung_table_is_given_up_on() {
    let service = Service::start().await;
    service.cloud.fail("dynamodb:", Fault::Hang);
    assert_outage(service.register(json!({})).await, ["USERS_TABLE", "time", "network"]);
}

#[tokio::test]
async fn slow_calls_cannot_add_up_past_the_deadline() {
    let service = Service::with(&[("RATE_LIMIT_PER_IP", "9")]).await;
    // Each attempt that hangs costs two seconds, and each call would succeed in the end.
    for action in ["UpdateItem", "UpdateItem", "GetItem", "GetItem"] {
        service.cloud.fail_once(action, Fault::Hang);
    }
    assert_outage(service.forgot(EMAIL).await, ["request", "out of time", "slow dependency"]);
}

#[tokio::test]
async fn a_clean_up_that_hangs_near_the_deadline_does_not_undo_a_success() {
    let service = Service::start().await;
    let code = service.registration_code(json!({})).await;
    // Over four seconds go before the account is made, which leaves less than a clean-up may take.
    for action in ["GetItem", "GetItem"] {
        service.cloud.fail_once(action, Fault::Hang);
    }
    let gate = cloud::Gate::at("the account's put");
    let creates = |call: &cloud::Call| writes::names(&call.body) == ["create"];
    service.cloud.plan(creates, Fault::Hold(gate.clone()), 1);
    let dawdle = async {
        gate.reached().await;
        service.cloud.fail("PutItem", Fault::Hang);
        tokio::time::sleep(std::time::Duration::from_millis(600)).await;
        gate.open();
    };
    tokio::join!(service.redeem(&code), dawdle).0.expect(201);
    assert_eq!(logged("outage")[0]["cause"], "a clean-up timed out");
}

#[tokio::test]
async fn an_unreadable_secret_leaves_no_account_behind() {
    let service = Service::with(&[("JWT_SECRET", ""), ("JWT_SECRET_ARN", "arn:secret")]).await;
    service.warm_up().await;
    assert_eq!(logged("outage")[0]["cause"], "ResourceNotFoundException");
    service.cloud.script().secrets.push("short");
    assert_outage(
        service.register(json!({})).await,
        ["JWT_SECRET_ARN", "32 bytes", "store a random string"],
    );
    service.cloud.script().secrets.push(SECRET);
    service.cloud.fail("secretsmanager:", Fault::Error(400, "AccessDeniedException"));
    assert_outage(
        service.register(json!({})).await,
        ["JWT_SECRET_ARN", "AccessDenied", "IAM policy"],
    );
    service.cloud.heal();
    service.register(json!({})).await.expect(201);
}

#[tokio::test]
async fn an_unreachable_key_server_is_not_the_callers_fault() {
    let service = Service::start().await;
    let body = json!({"idToken": id_token::google(EMAIL, json!({}))});
    for (fault, cause) in [
        (Fault::Error(502, "x"), "HTTP 502"),
        (Fault::Error(200, "x"), "keys"),
        (Fault::Hang, "timed out"),
    ] {
        service.cloud.fail_once("google:", fault);
        assert_outage(
            service.post("google", body.clone()).await,
            ["GOOGLE_JWKS_URL", cause, "reach the internet"],
        );
    }
    service.post("google", body).await.expect(404);
}

#[tokio::test]
async fn a_full_hashing_queue_refuses_at_once_and_only_those_who_would_hash() {
    let service = Service::with(&[("BCRYPT_COST", "15")]).await;
    // A login holds its place from here on, and hangs before it can hash.
    service.cloud.fail("PutItem", Fault::Hang);
    let places = 3 * std::thread::available_parallelism().unwrap().get();
    let waiting = join_all((0..places).map(|_| service.login(EMAIL, PASSWORD)));
    let latecomers = async {
        while service.cloud.count("PutItem") < places {
            tokio::task::yield_now().await;
        }
        let refused =
            service.register(json!({})).now_or_never().unwrap().refused(503, "OVERLOADED");
        assert_eq!(refused.retry_after(), 5);
        service.register(json!({"phone": "1"})).await.refused(400, "VALIDATION_ERROR");
        service.request("GET", "/api/health").await.expect(200);
    };
    tokio::select! {
        () = latecomers => {}
        replies = waiting => panic!("the queue never filled: {replies:?}"),
    }
}

#[tokio::test]
async fn requests_do_not_pile_up_behind_a_hung_dependency() {
    let service = Service::start().await;
    service.cloud.fail("google:", Fault::Hang);
    let body = json!({"idToken": id_token::google(EMAIL, json!({}))});
    let mut requests: Vec<_> =
        (0..257).map(|_| service.post("google", body.clone()).into_future()).collect();
    let answered = requests
        .iter_mut()
        .filter_map(|request| tokio::task::unconstrained(request).now_or_never());
    assert_eq!(
        answered.map(|reply| reply.body["code"].clone()).collect::<Vec<_>>(),
        ["OVERLOADED"]
    );
    drop(requests);
    service.request("GET", "/api/health").await.expect(200);
}

#[tokio::test]
async fn a_freeze_during_the_warm_up_logs_no_outage() {
    let service = Service::with(&[("JWT_SECRET", ""), ("JWT_SECRET_ARN", "arn:secret")]).await;
    service.cloud.script().secrets.push(SECRET);
    service.cloud.fail("", Fault::Hang);
    // The clock jumps, as at a thaw.
    let freeze = async {
        while service.cloud.count("") < 3 {
            tokio::task::yield_now().await;
        }
        tokio::time::advance(std::time::Duration::from_millis(5100)).await;
    };
    tokio::join!(service.warm_up(), freeze);
    service.cloud.heal();
    service.register(json!({})).await.expect(201);
    assert!(logged("outage").is_empty());
}

#[tokio::test]
async fn a_transaction_in_progress_gets_a_last_attempt_with_the_same_token() {
    let service = Service::start().await;
    let token = service.account(EMAIL).await.token;
    for _ in 0..4 {
        service.cloud.fail_once("Transact", Fault::Error(400, "TransactionInProgressException"));
    }
    let started = tokio::time::Instant::now();
    service.delete(&token, json!({"password": PASSWORD})).await.expect(200);
    assert!(started.elapsed().as_secs() >= 5);
    let calls = service.cloud.script().calls.clone();
    let tokens: Vec<_> =
        calls.iter().filter_map(|call| call.body["ClientRequestToken"].as_str()).collect();
    assert_eq!(tokens, [tokens[0]; 5]);
}

#[tokio::test]
async fn while_an_index_fills_the_reply_and_the_commands_say_so() {
    let service = Service::start().await;
    let (admin, john) = (service.admin().await, service.account(EMAIL).await);
    service.cloud.fail("Query", Fault::Error(400, "ValidationException"));
    let promotion = service.patch(&admin, &john.id, "role", json!({"role": "moderator"}));
    promotion.await.says("índice").expect(503);

    service.cloud.fail("Scan", Fault::Error(400, "ValidationException"));
    for arguments in [&["show", &john.id][..], &["export"]] {
        let ran = process::run_beside(&service, arguments, "").await;
        assert!(ran.code == 1 && ran.err.contains("byId"), "{}", ran.err);
    }
}

#[tokio::test]
#[should_panic = "waited for a call to Transact, which never came"]
async fn a_test_that_waits_for_a_call_in_vain_fails_and_says_for_which() {
    let service = Service::start().await;
    let long_wait = async {
        service.register(json!({})).await;
        tokio::time::advance(std::time::Duration::from_secs(60)).await;
    };
    service.cloud.interleave("Transact", Fault::Hold, long_wait, async {}).await;
}
