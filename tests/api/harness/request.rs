//! Requests as API Gateway events, and their replies.

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::LocalBoxFuture;
use serde_json::{Value, json};

use super::{Service, documents};

pub struct Request<'a> {
    service: &'a Service,
    event: Value,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u64,
    pub headers: Value,
    pub body: Value,
}

impl Service {
    pub fn request(&self, method: &str, path: &str) -> Request<'_> {
        let context = json!({"apiId": "a1b2c3", "stage": "prod", "requestId": "req-1", "httpMethod": method, "identity": {"sourceIp": "127.0.0.1"}});
        Request {
            service: self,
            event: json!({"path": path, "httpMethod": method, "headers": {}, "requestContext": context}),
        }
    }

    pub fn post(&self, auth_route: &str, body: Value) -> Request<'_> {
        self.request("POST", &format!("/api/auth/{auth_route}")).json(body)
    }

    /// A signed-in call to one of the `/api/auth` routes.
    pub fn act(&self, token: &str, auth_route: &str, body: Value) -> Request<'_> {
        self.post(auth_route, body).bearer(token)
    }

    /// Every reply of the API, in every test, is held to the OpenAPI document.
    pub async fn invoke(&self, event: &Value) -> Reply {
        let parsed = serde_json::from_str(&event.to_string()).unwrap();
        let (response, outcome) = fitaiid_auth::lambda::handle(&self.app, parsed).await;
        self.metrics.lock().unwrap().push(outcome.metrics("function").parse().unwrap());
        let mut keys = vec!["body", "cookies", "headers", "isBase64Encoded", "statusCode"];
        keys.retain(|key| *key != "cookies" || event["version"] == "2.0");
        assert_eq!(response.as_object().unwrap().keys().collect::<Vec<_>>(), keys);
        let body = response["body"].as_str().unwrap();
        let (status, headers) =
            (response["statusCode"].as_u64().unwrap(), response["headers"].clone());
        if outcome.route == "page" {
            return Reply { status, headers, body: body.into() };
        }
        let body = if body.is_empty() { Value::Null } else { serde_json::from_str(body).unwrap() };
        let reply = Reply { status, headers, body };
        documents::assert_documented(outcome.route, &reply);
        // Only a programmer can meet a path that does not exist.
        let message = reply.body["message"].as_str().filter(|_| outcome.route != "unmatched");
        assert!(!message.unwrap_or_default().contains("/api/"), "{message:?} names a route");
        reply
    }
}

impl Request<'_> {
    pub fn json(self, body: Value) -> Self {
        self.header("Content-Type", "application/json").bytes(body.to_string())
    }

    pub fn bytes(mut self, body: impl AsRef<[u8]>) -> Self {
        self.event["body"] = BASE64_STANDARD.encode(body).into();
        self.event["isBase64Encoded"] = true.into();
        self
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.event["headers"][name] = value.into();
        self
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("Authorization", &format!("Bearer {token}"))
    }

    pub fn query(mut self, parameters: Value) -> Self {
        self.event["queryStringParameters"] = parameters;
        self
    }

    pub fn caller(mut self, ip: &str) -> Self {
        self.event["requestContext"]["identity"]["sourceIp"] = ip.into();
        self
    }
}

impl<'a> IntoFuture for Request<'a> {
    type Output = Reply;
    type IntoFuture = LocalBoxFuture<'a, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { self.service.invoke(&self.event).await })
    }
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u64) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        self.body
    }

    #[track_caller]
    pub fn refused(self, status: u64, code: &str) -> Self {
        assert_eq!(
            (self.status, self.body["code"].as_str()),
            (status, Some(code)),
            "{}",
            self.body
        );
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.body["message"].as_str().unwrap().contains(words), "{}", self.body);
        self
    }

    /// Each field fault as `field:CODE`.
    #[track_caller]
    pub fn faults(self) -> Vec<String> {
        let body = self.refused(400, "VALIDATION_ERROR").body;
        let name = |fault: &Value| {
            format!("{}:{}", fault["field"].as_str().unwrap(), fault["code"].as_str().unwrap())
        };
        body["errors"].as_array().unwrap().iter().map(name).collect()
    }

    pub fn retry_after(&self) -> u64 {
        self.headers["retry-after"].as_str().unwrap().parse().unwrap()
    }
}

/// How many replies have this status or this error code.
pub fn count(replies: &[Reply], outcome: impl Into<Value>) -> usize {
    let outcome = outcome.into();
    replies.iter().filter(|reply| outcome == reply.status || outcome == reply.body["code"]).count()
}
