//! The tables of `template.yaml`, in the embedded store.

use dynoxide::errors::DynoxideError::{self, ResourceInUseException};
use serde_json::{Value, json};

use super::data_dir::{DataDir, unusable};
use super::database::Store;
use crate::config::BoxError;
use crate::store::{BY_GOOGLE_ID, BY_ID, Index};

pub const USERS: &str = "users";
pub const STATE: &str = "state";
const INDEXES: [Index; 2] = [BY_ID, BY_GOOGLE_ID];

/// The calls that create them, each with its request.
pub fn creation(users: &str, state: &str) -> [(&'static str, Value); 3] {
    let mut users = table(users, &["email", BY_ID.key, BY_GOOGLE_ID.key]);
    users["GlobalSecondaryIndexes"] = json!(INDEXES.map(definition));
    let ttl = json!({"AttributeName": "expiresAt", "Enabled": true});
    let ttl = json!({"TableName": state, "TimeToLiveSpecification": ttl});
    [("CreateTable", users), ("CreateTable", table(state, &["key"])), ("UpdateTimeToLive", ttl)]
}

fn definition(Index { name, key }: Index) -> Value {
    json!({"IndexName": name, "KeySchema": key_schema(key), "Projection": {"ProjectionType": "KEYS_ONLY"}})
}

/// The first attribute is the table's key.
fn table(name: &str, attributes: &[&str]) -> Value {
    let types = attributes.iter().map(|it| json!({"AttributeName": it, "AttributeType": "S"}));
    json!({
        "TableName": name,
        "BillingMode": "PAY_PER_REQUEST",
        "KeySchema": key_schema(attributes[0]),
        "AttributeDefinitions": Vec::from_iter(types),
    })
}

fn key_schema(attribute: &str) -> Value {
    json!([{"AttributeName": attribute, "KeyType": "HASH"}])
}

/// Opens the store, and makes whatever it lacks. SQLite lets a command share it with a running server.
///
/// `stream` turns the stream on or off. That must happen here: a `Store` caches its tables' settings, and
/// would not notice a change by another.
pub fn open(data: &DataDir, stream: Option<bool>) -> Result<Store, BoxError> {
    let _lock = data.lock()?;
    let store = Store::open(&data.database())?;
    complete(&store).map_err(|error| unusable(&data.database(), error))?;
    if let Some(on) = stream {
        set_stream(&store, on)?;
    }
    Ok(store)
}

fn complete(store: &Store) -> Result<(), DynoxideError> {
    // The TTL is the last thing that is created.
    let ttl = store.ask("DescribeTimeToLive", &json!({"TableName": STATE})).unwrap_or_default();
    if ttl["TimeToLiveDescription"]["TimeToLiveStatus"] != "ENABLED" {
        for (operation, request) in creation(USERS, STATE) {
            match store.ask(operation, &request) {
                Ok(_) | Err(ResourceInUseException(_)) => {}
                Err(error) => return Err(error),
            }
        }
    }

    // A data folder of an earlier release lacks these.
    let present = describe_users(store)?["GlobalSecondaryIndexes"].take();
    for index in INDEXES {
        if present.as_array().into_iter().flatten().all(|it| it["IndexName"] != index.name) {
            let request = json!({
                "TableName": USERS,
                "AttributeDefinitions": table(USERS, &["email", index.key])["AttributeDefinitions"],
                "GlobalSecondaryIndexUpdates": [{"Create": definition(index)}],
            });
            store.ask("UpdateTable", &request)?;
        }
    }
    Ok(())
}

/// As in the template, the table has a stream only while there is a receiver.
fn set_stream(store: &Store, on: bool) -> Result<(), DynoxideError> {
    if (describe_users(store)?["StreamSpecification"]["StreamEnabled"] == true) != on {
        let stream =
            json!({"StreamEnabled": on, "StreamViewType": on.then_some("NEW_AND_OLD_IMAGES")});
        store.ask("UpdateTable", &json!({"TableName": USERS, "StreamSpecification": stream}))?;
    }
    Ok(())
}

fn describe_users(store: &Store) -> Result<Value, DynoxideError> {
    Ok(store.ask("DescribeTable", &json!({"TableName": USERS}))?["Table"].take())
}
