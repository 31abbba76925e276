//! The sign-up metrics, and the dashboard and alarms that read them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::harness::documents::TEMPLATE;
use crate::harness::*;

/// What AWS documents for these services, as namespace, metric and dimension.
const FROM_AWS: [&str; 8] = [
    "AWS/ApiGateway Count ApiName=${AWS::StackName}",
    "AWS/ApiGateway 4XXError ApiName=${AWS::StackName}",
    "AWS/ApiGateway 5XXError ApiName=${AWS::StackName}",
    "AWS/ApiGateway Latency ApiName=${AWS::StackName}",
    "AWS/Lambda IteratorAge FunctionName=${EventsFunction}",
    "AWS/Lambda Throttles FunctionName=${Function}",
    "AWS/SES Reputation.BounceRate",
    "AWS/SES Reputation.ComplaintRate",
];

/// The sum of each metric so far, as CloudWatch would extract it from the lines.
fn emitted(service: &Service) -> BTreeMap<String, u64> {
    let mut sums = BTreeMap::new();
    for line in service.metrics.lock().unwrap().iter() {
        for declared in line["_aws"]["CloudWatchMetrics"].as_array().unwrap() {
            let name = text(&declared["Metrics"][0]["Name"]);
            let mut key = format!("{} {name}", text(&declared["Namespace"]));
            for dimension in declared["Dimensions"][0].as_array().unwrap().iter().map(text) {
                key += &format!(" {dimension}={}", text(&line[&dimension]));
            }
            *sums.entry(key.replace("=function", "=${Function}")).or_default() +=
                line[name].as_u64().unwrap();
        }
    }
    sums
}

async fn sign_up_in_every_way(service: &Service) {
    for _ in 0..2 {
        service
            .post("register", john(json!({"email": "eva@example.com"})))
            .header("Idempotency-Key", "k")
            .await
            .expect(201);
    }
    service.registration_code(json!({})).await;
    service.advance(60);
    for email in [EMAIL, "nobody@example.com"] {
        service.post("resend-verification", json!({"email": email})).await.expect(200);
    }
    service.redeem(&service.cloud.last_code()).await.expect(201);
    let google = json!({"idToken": id_token::google("ana@gmail.com", json!({}))});
    for (route, status) in [("google-register", 201), ("google-register", 400), ("google", 200)] {
        service.post(route, google.clone()).await.expect(status);
    }
    service.reset_code("eva@example.com").await;
}

#[tokio::test]
async fn each_account_and_each_mailed_registration_code_counts_once() {
    let service = Service::start().await;
    sign_up_in_every_way(&service).await;
    service.cloud.fail("ses:", Fault::Error(400, "MessageRejected"));
    service.post("register-with-code", john(json!({"email": "luz@example.com"}))).await.expect(503);
    let mut sums = emitted(&service);
    sums.retain(|name, _| name.contains("Signup"));
    let expected = json!({
        "FitAiid/Auth SignupCodes FunctionName=${Function}": 2,
        "FitAiid/Auth Signups FunctionName=${Function} Method=code": 1,
        "FitAiid/Auth Signups FunctionName=${Function} Method=google": 1,
        "FitAiid/Auth Signups FunctionName=${Function} Method=password": 1,
        "FitAiid/Auth SignupsAndCodes FunctionName=${Function}": 5,
    });
    assert_eq!(json!(sums), expected);
}

fn in_an_alarm(metric: &Value) -> String {
    let dimensions = metric["Dimensions"].as_array().into_iter().flatten().map(|it| {
        let value = it["Value"]["!Ref"]
            .as_str()
            .map_or_else(|| text(&it["Value"]), |it| format!("${{{it}}}"));
        format!(" {}={value}", text(&it["Name"]))
    });
    format!(
        "{} {}{}",
        text(&metric["Namespace"]),
        text(&metric["MetricName"]),
        dimensions.collect::<String>()
    )
}

fn on_the_dashboard(metric: &Value) -> String {
    let parts: Vec<_> = metric.as_array().unwrap().iter().filter_map(Value::as_str).collect();
    let dimensions: String =
        parts[2..].chunks(2).map(|pair| format!(" {}={}", pair[0], pair[1])).collect();
    format!("{} {}{dimensions}", parts[0], parts[1])
}

#[tokio::test]
async fn every_metric_that_is_watched_is_one_that_is_emitted() {
    let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
    sign_up_in_every_way(&service).await;
    for password in [PASSWORD].into_iter().chain(["Wrong123"; 6]) {
        service.login(EMAIL, password).await;
    }
    service.forgot("eva@example.com").await.refused(429, "MAIL_LIMITED");
    let limited = service.sibling(&[("RATE_LIMIT_PER_IP", "1"), ("MAIL_FROM", "")]);
    limited.forgot(EMAIL).await.refused(503, "MAIL_UNAVAILABLE");
    limited.forgot(EMAIL).await.refused(429, "RATE_LIMITED");
    let known: BTreeSet<_> =
        emitted(&service).into_keys().chain(FROM_AWS.map(String::from)).collect();

    let resources = TEMPLATE["Resources"].as_object().unwrap();
    let body: Value =
        text(&resources["Dashboard"]["Properties"]["DashboardBody"]["!Sub"]).parse().unwrap();
    let graphs = body["widgets"].as_array().unwrap().iter().map(|it| &it["properties"]);
    assert!(graphs.clone().all(|it| it["region"] == "${AWS::Region}"));
    let mut watched: Vec<_> =
        graphs.flat_map(|it| it["metrics"].as_array().unwrap()).map(on_the_dashboard).collect();
    let alarms = resources.values().filter(|it| it["Type"] == "AWS::CloudWatch::Alarm");
    for alarm in alarms.map(|it| &it["Properties"]) {
        let inputs =
            alarm["Metrics"].as_array().into_iter().flatten().map(|it| &it["MetricStat"]["Metric"]);
        watched.extend(
            inputs.chain([alarm]).filter(|it| it["MetricName"].is_string()).map(in_an_alarm),
        );
    }
    let unknown: Vec<_> = watched.iter().filter(|it| !known.contains(*it)).collect();
    assert!(watched.len() > 20 && unknown.is_empty(), "{unknown:?}");
}
