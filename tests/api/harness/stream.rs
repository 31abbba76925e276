//! The users table's stream, handed to the consumer as Lambda would, and a receiver's rule.

use std::collections::BTreeMap;

use axum::body::{Body, to_bytes};
use fitaiid_auth::aws::Http;
use fitaiid_auth::aws::loopback;
use fitaiid_auth::lambda::consume;
use fitaiid_auth::{Clock, Consumer, Endpoint, Secrets, Users, Webhook};
use serde_json::{Value, json};

use super::{Cloud, Service, env, text};

pub const WEBHOOK_SECRET: &str = "whsec_YSB3ZWJob29rIHNlY3JldCBvZiB0aGlydHktdHdvIGI=";

pub struct Feed {
    cloud: Cloud,
    place: Value,
    consumer: Consumer,
}

impl Service {
    /// Turns the stream on.
    pub async fn feed(&self, settings: &[(&str, &str)]) -> Feed {
        let stream = json!({"StreamEnabled": true, "StreamViewType": "NEW_AND_OLD_IMAGES"});
        let request = json!({"TableName": self.users, "StreamSpecification": stream});
        self.cloud.ask("DynamoDB_20120810.UpdateTable", request).await;
        let table = self.dynamodb.describe_table().table_name(&self.users).send().await.unwrap();
        let (cloud, arn) = (self.cloud.clone(), table.table.unwrap().latest_stream_arn);
        let stream = ask(&cloud, "DescribeStream", json!({"StreamArn": arn})).await;
        let shard = &stream["StreamDescription"]["Shards"][0]["ShardId"];
        let place =
            json!({"StreamArn": arn, "ShardId": shard, "ShardIteratorType": "TRIM_HORIZON"});

        let (http, url) = (Http::default(), format!("{}/hook", cloud.url));
        let settings = [&[("WEBHOOK_URL", &*url), ("WEBHOOK_SECRET", WEBHOOK_SECRET)], settings];
        let endpoint = Endpoint::of_webhook(&env(&settings.concat())).unwrap().unwrap();
        let sdk = loopback(&http, &cloud.url);
        let users = Users::new(aws_sdk_dynamodb::Client::new(&sdk), self.users.clone());
        let aws = cloud.clone();
        let webhook =
            Webhook::new(endpoint.url, Secrets::new(endpoint.secret, &sdk, Clock::system()), http);
        let clock = Clock::new(move || aws.time());
        Feed { cloud, place, consumer: Consumer { users, webhook, clock } }
    }
}

impl Feed {
    /// The records since the last call.
    pub async fn records(&mut self) -> Vec<Value> {
        // A new iterator each time: DynamoDB Local refuses one that was made on an empty shard.
        let iterator = ask(&self.cloud, "GetShardIterator", self.place.clone()).await;
        let mut reply = ask(&self.cloud, "GetRecords", iterator).await;
        let mut records: Vec<Value> = serde_json::from_value(reply["Records"].take()).unwrap();
        for record in &mut records {
            // The store dates them by this machine's clock.
            let written = &mut record["dynamodb"]["ApproximateCreationDateTime"];
            let ahead = self.cloud.script().operators_clock_ahead as f64;
            *written = (written.as_f64().unwrap() - ahead).into();
            if std::env::var_os("TEST_DYNAMODB_ENDPOINT").is_some() {
                restore_empty_maps(record);
            }
        }
        if let Some(last) = records.last() {
            self.place["ShardIteratorType"] = "AFTER_SEQUENCE_NUMBER".into();
            self.place["SequenceNumber"] = last["dynamodb"]["SequenceNumber"].clone();
        }
        records
    }

    /// The function's reply to these records.
    pub async fn invoke(&self, records: &[Value]) -> Value {
        consume(&self.consumer, serde_json::from_value(json!({"Records": records})).unwrap()).await
    }

    /// Delivers what is new, and returns the events.
    pub async fn events(&mut self) -> Vec<Value> {
        let records = self.records().await;
        assert_eq!(self.invoke(&records).await, json!({"batchItemFailures": []}));
        self.cloud.events()
    }
}

impl Cloud {
    /// The events heard since the last call.
    pub fn events(&self) -> Vec<Value> {
        self.script().heard.drain(..).map(|call| call.body).collect()
    }
}

/// The accounts that a receiver ends with, by id, if it follows docs/options.md.
pub fn mirror(events: &[Value]) -> BTreeMap<String, Value> {
    let mut latest = BTreeMap::<String, &Value>::new();
    for event in events {
        let known = latest.entry(text(&event["data"]["id"])).or_insert(event);
        if text(&event["timestamp"]) >= text(&known["timestamp"]) {
            *known = event;
        }
    }
    let alive = latest.into_iter().filter(|(_, event)| event["type"] != "user.deleted");
    alive.map(|(id, event)| (id, event["data"].clone())).collect()
}

/// DynamoDB Local 3 streams an empty map as `{}`, where DynamoDB streams `{"M": {}}`:
/// <https://github.com/awslabs/amazon-dynamodb-local-samples/issues/37>.
fn restore_empty_maps(value: &mut Value) {
    match value {
        _ if *value == json!({"M": {}}) => {}
        Value::Object(fields) if fields.is_empty() => *value = json!({"M": {}}),
        Value::Object(fields) => fields.values_mut().for_each(restore_empty_maps),
        Value::Array(items) => items.iter_mut().for_each(restore_empty_maps),
        _ => {}
    }
}

async fn ask(cloud: &Cloud, action: &str, body: Value) -> Value {
    cloud.ask(&format!("DynamoDBStreams_20120810.{action}"), body).await
}

impl Cloud {
    /// A call to the store itself, past the faults and the log.
    pub async fn ask(&self, action: &str, body: Value) -> Value {
        let scope = "local/20260101/us-east-1/dynamodb/aws4_request";
        let request = http::Request::post(&self.dynamodb)
            .header("content-type", "application/x-amz-json-1.0")
            .header("x-amz-target", action)
            .header("x-amz-date", "20260101T000000Z")
            .header(
                "authorization",
                format!("AWS4-HMAC-SHA256 Credential={scope}, SignedHeaders=host, Signature=0"),
            );
        let reply =
            self.client.request(request.body(body.to_string().into()).unwrap()).await.unwrap();
        let status = reply.status();
        let body = to_bytes(Body::new(reply.into_body()), usize::MAX).await.unwrap();
        assert!(status.is_success(), "{action}: {body:?}");
        serde_json::from_slice(&body).unwrap()
    }
}
