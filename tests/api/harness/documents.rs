//! `openapi.json` and `template.yaml`, parsed.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::Reply;

pub static OPENAPI: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("../../../openapi.json")).unwrap());

/// A tagged value such as `!Ref X` becomes `{"!Ref": "X"}`.
pub static TEMPLATE: LazyLock<Value> = LazyLock::new(|| {
    json!(
        serde_norway::from_str::<serde_norway::Value>(include_str!("../../../template.yaml"))
            .unwrap()
    )
});

/// Each operation with its method, in capitals, and its path.
pub fn operations() -> impl Iterator<Item = (String, &'static str, &'static Value)> {
    OPENAPI["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods
            .as_object()
            .unwrap()
            .iter()
            .map(|(method, it)| (method.to_uppercase(), path.as_str(), it))
    })
}

pub fn listed(schema: &str) -> &'static Vec<Value> {
    OPENAPI.pointer(&format!("/components/schemas/{schema}/enum")).unwrap().as_array().unwrap()
}

pub fn assert_documented(route: &str, reply: &Reply) {
    for fault in reply.body["errors"].as_array().into_iter().flatten() {
        assert!(listed("FieldError/properties/code").contains(&fault["code"]), "{fault}");
    }
    let Some((_, _, operation)) = operations().find(|(_, _, it)| it["operationId"] == route) else {
        return assert!([204, 404, 405].contains(&reply.status), "{route}: {reply:?}");
    };
    let response = &operation["responses"][reply.status.to_string()];
    let response =
        response["$ref"].as_str().map_or(response, |to| OPENAPI.pointer(&to[1..]).unwrap());
    let mut codes = response["description"].as_str().unwrap_or_default().split(", ");
    let code = reply.body["code"].as_str().unwrap_or("Success");
    assert!(
        codes.any(|listed| listed == code),
        "{route} does not document {} {code}",
        reply.status
    );
}
