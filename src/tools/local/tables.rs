//! The tables of `template.yaml`, in the embedded store.

use dynoxide::errors::DynoxideError::{self, ResourceInUseException};
use serde_json::{Value, json};

use super::data_dir::{DataDir, unusable};
use super::database::Store;
use crate::config::BoxError;
use crate::store::{BY_GOOGLE_ID, BY_ID};

pub const USERS: &str = "users";
pub const STATE: &str = "state";

/// The calls that create them, each with its request.
pub fn creation(users: &str, state: &str) -> [(&'static str, Value); 3] {
    let indexes = [BY_ID, BY_GOOGLE_ID];
    let mut users = table(users, &["email", BY_ID.key, BY_GOOGLE_ID.key]);
    users["GlobalSecondaryIndexes"] = json!(indexes.map(|it| {
        let keys_only = json!({"ProjectionType": "KEYS_ONLY"});
        json!({"IndexName": it.name, "KeySchema": key_schema(it.key), "Projection": keys_only})
    }));
    let ttl = json!({"AttributeName": "expiresAt", "Enabled": true});
    let ttl = json!({"TableName": state, "TimeToLiveSpecification": ttl});
    [("CreateTable", users), ("CreateTable", table(state, &["key"])), ("UpdateTimeToLive", ttl)]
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
pub fn open(data: &DataDir) -> Result<Store, BoxError> {
    data.create()?;
    let store = Store::open(&data.database())?;
    complete(&store).map_err(|error| unusable(&data.database(), error))?;
    Ok(store)
}

fn complete(store: &Store) -> Result<(), DynoxideError> {
    let calls = creation(USERS, STATE);
    // This is the last of the calls.
    let ttl = store.ask("DescribeTimeToLive", &json!({"TableName": STATE})).unwrap_or_default();
    if ttl["TimeToLiveDescription"]["TimeToLiveStatus"] != "ENABLED" {
        for (operation, request) in &calls {
            store.ask(operation, request).map(drop).or_else(unless_there_already)?;
        }
    }

    let (wanted, present) = (&calls[0].1, describe_users(store)?);
    let indexes = |table: &Value| table["GlobalSecondaryIndexes"].as_array().cloned();
    let present = indexes(&present).unwrap_or_default();
    for index in indexes(wanted).unwrap_or_default() {
        if present.iter().all(|it| it["IndexName"] != index["IndexName"]) {
            let key = index["KeySchema"][0]["AttributeName"].as_str().unwrap_or_default();
            let types = &table(USERS, &["email", key])["AttributeDefinitions"];
            let updates = json!([{"Create": index}]);
            let request = json!({"TableName": USERS, "AttributeDefinitions": types, "GlobalSecondaryIndexUpdates": updates});
            store.ask("UpdateTable", &request)?;
        }
    }
    Ok(())
}

fn unless_there_already(error: DynoxideError) -> Result<(), DynoxideError> {
    if matches!(error, ResourceInUseException(_)) { Ok(()) } else { Err(error) }
}

/// As in the template, the table has a stream only while there is a receiver.
pub fn set_stream(store: &Store, on: bool) -> Result<(), DynoxideError> {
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
