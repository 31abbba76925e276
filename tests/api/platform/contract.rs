//! The router, `openapi.json` and `template.yaml` describe one service.

use std::collections::BTreeSet;

use aws_sdk_dynamodb::types::KeySchemaElement;
use fitaiid_auth::ROUTES;
use serde_json::{Value, json};

use crate::harness::documents::{OPENAPI, TEMPLATE, listed, operations};
use crate::harness::*;

fn properties(resource: &str) -> &'static Value {
    &TEMPLATE["Resources"][resource]["Properties"]
}

#[test]
fn all_three_have_the_same_routes() {
    let routed: BTreeSet<_> = ROUTES
        .iter()
        .map(|route| (route.method.to_string(), route.path, route.name.to_owned()))
        .collect();
    let documented =
        operations().map(|(method, path, it)| (method, path, text(&it["operationId"]))).collect();
    assert_eq!(routed, documented);

    let events = properties("Function")["Events"].as_object().unwrap().values();
    let deployed: BTreeSet<_> = events
        .map(|event| (text(&event["Properties"]["Method"]), text(&event["Properties"]["Path"])))
        .collect();
    let needed = ["/api/auth/register", "/api/auth/login", "/{proxy+}"]
        .into_iter()
        .flat_map(|path| ["ANY", "OPTIONS"].map(|method| (method.into(), path.into())));
    let of_the_page = ["/", "/cuenta", "/cuenta/{file}"].map(|path| ("ANY".into(), path.into()));
    assert_eq!(deployed, needed.chain(of_the_page).collect());
}

#[test]
fn the_document_lists_exactly_the_error_codes_in_use() {
    let literals = include_str!("../../../src/wire/error.rs").split('"').skip(1).step_by(2);
    let ours = literals
        .filter(|it| it.chars().all(|c| c.is_ascii_uppercase() || c == '_'))
        .map(str::to_owned);
    let gateways =
        properties("Api")["GatewayResponses"].as_object().unwrap().values().map(|response| {
            let body: Value =
                serde_json::from_str(&text(&response["ResponseTemplates"]["application/json"]))
                    .unwrap();
            assert_eq!(
                body.as_object().unwrap().keys().collect::<Vec<_>>(),
                ["code", "data", "error", "message", "success"]
            );
            text(&body["code"])
        });
    assert_eq!(
        ours.chain(gateways).collect::<BTreeSet<_>>(),
        listed("ErrorCode").iter().map(text).collect()
    );
}

#[tokio::test]
async fn the_document_is_served_and_its_examples_are_valid() {
    let service = Service::start().await;
    assert_eq!(service.request("GET", "/api/openapi.json").await.expect(200), *OPENAPI);
    assert_eq!(OPENAPI["info"]["version"], env!("CARGO_PKG_VERSION"));
    let admin = service.admin().await;
    for (index, (method, path, operation)) in operations().enumerate() {
        let Account { mut token, id } = service.account(&format!("{index}@example.com")).await;
        if path.contains("admin") {
            token.clone_from(&admin.token);
        }
        let example = operation["requestBody"]["content"]["application/json"]["example"].clone();
        service.advance(60);
        let reply = service
            .request(&method, &path.replace("{userId}", &id))
            .bearer(&token)
            .json(example)
            .await;
        // An example cannot hold a live code, ID token, password or session.
        let needs_proof = [
            "INVALID_CODE",
            "CODE_EXPIRED",
            "INVALID_ID_TOKEN",
            "INVALID_CREDENTIALS",
            "EMAIL_NOT_VERIFIED",
            "TWO_STEP_NOT_SET_UP",
            "SESSION_NOT_FOUND",
        ]
        .map(Value::from)
        .contains(&reply.body["code"]);
        assert!(reply.status < 300 || needs_proof, "{method} {path}: {reply:?}");
    }
}

#[tokio::test]
async fn local_tables_are_the_templates_tables() {
    let service = Service::start().await;
    for (resource, name) in [("UsersTable", &service.users), ("StateTable", &service.state)] {
        let table =
            service.dynamodb.describe_table().table_name(name).send().await.unwrap().table.unwrap();
        let ttl = service.dynamodb.describe_time_to_live().table_name(name).send().await.unwrap();
        let keys = |schema: &[KeySchemaElement]| -> Vec<_> {
            schema.iter().map(|it| json!({"AttributeName": it.attribute_name, "KeyType": it.key_type.as_str()})).collect()
        };
        let types = table.attribute_definitions().iter().map(|it| json!({"AttributeName": it.attribute_name, "AttributeType": it.attribute_type.as_str()}));
        let mut types: Vec<_> = types.collect();
        types.sort_by_key(|it| text(&it["AttributeName"]));
        let indexes = table.global_secondary_indexes.iter().flatten().map(|it| json!({
            "IndexName": it.index_name,
            "KeySchema": keys(it.key_schema()),
            "Projection": {"ProjectionType": it.projection().unwrap().projection_type().unwrap().as_str()},
        }));
        let mut indexes: Vec<_> = indexes.collect();
        indexes.sort_by_key(|it| text(&it["IndexName"]));
        let local = json!({
            "KeySchema": keys(table.key_schema()),
            "AttributeDefinitions": types,
            "BillingMode": table.billing_mode_summary().unwrap().billing_mode().unwrap().as_str(),
            "GlobalSecondaryIndexes": Some(indexes).filter(|it| !it.is_empty()),
            "TimeToLiveSpecification": ttl.time_to_live_description.unwrap().attribute_name.map(|name| json!({"AttributeName": name, "Enabled": true})),
        });
        for (property, value) in local.as_object().unwrap() {
            assert_eq!(&properties(resource)[property], value, "{resource}.{property}");
        }
    }
}

#[tokio::test]
async fn the_policy_allows_exactly_the_calls_that_the_code_makes() {
    let service = Service::with(&[
        ("RATE_LIMIT_PER_IP", "99"),
        ("JWT_SECRET", ""),
        ("JWT_SECRET_ARN", "arn:secret"),
    ])
    .await;
    service.cloud.script().secrets.push(SECRET);
    service.warm_up().await;
    crate::account::journey::live(&service).await;
    crate::account::journey::live_long(&service).await;
    let unknown = id_token::google(
        "nobody@example.com",
        json!({"sub": "0", "iat": service.now(), "exp": service.now() + 60}),
    );
    service.post("google", json!({"idToken": unknown})).await.expect(404);
    let resource = |call: &Value| match (call["TableName"].as_str(), call["IndexName"].as_str()) {
        (Some(_), Some(index)) => format!("${{UsersTable.Arn}}/index/{index}"),
        (Some(name), _) if name == service.users => "UsersTable.Arn".to_owned(),
        (Some(_), _) => "StateTable.Arn".to_owned(),
        (None, _) => String::new(),
    };
    let mut used = BTreeSet::new();
    for call in service.cloud.script().calls.iter().filter(|it| it.action != "google:keys") {
        // IAM judges a transaction by its steps.
        match call.body["TransactItems"].as_array() {
            Some(steps) => used.extend(
                steps
                    .iter()
                    .flat_map(|step| step.as_object().unwrap())
                    .map(|(kind, step)| (format!("dynamodb:{kind}Item"), resource(step))),
            ),
            None => drop(used.insert((call.action.clone(), resource(&call.body)))),
        }
    }

    // SES may authorise the same call under this name.
    used.insert(("ses:SendRawEmail".to_owned(), String::new()));

    let mut allowed = BTreeSet::new();
    for statement in
        properties("FunctionRole")["Policies"][0]["PolicyDocument"]["Statement"].as_array().unwrap()
    {
        let statement = statement.get("!If").map_or(statement, |choice| &choice[1]);
        for action in statement["Action"]
            .as_array()
            .unwrap()
            .iter()
            .map(text)
            .filter(|it| !it.starts_with("logs:"))
        {
            let resources = statement["Resource"].as_array().unwrap().iter();
            allowed.extend(resources.map(|it| {
                let index = it["!Sub"].as_str().filter(|it| it.contains("/index/"));
                (action.clone(), it["!GetAtt"].as_str().or(index).unwrap_or_default().to_owned())
            }));
        }
    }
    assert_eq!(used, allowed);
}
