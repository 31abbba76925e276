//! The tables of `template.yaml`, in the embedded store.

use std::fs;
use std::path::Path;

use dynoxide::errors::DynoxideError;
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
    let types = attributes.iter().map(|name| json!({"AttributeName": name, "AttributeType": "S"}));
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

/// Opens the store, and makes it first if there is none. SQLite lets a command share it with a running server.
///
/// `stream` turns the stream on or off. That must happen here: a `Store` caches its tables' settings, and
/// would not notice a change by another.
pub fn open(data: &DataDir, stream: Option<bool>) -> Result<Store, BoxError> {
    let _lock = data.lock()?;
    let file = data.database();
    if !file.exists() {
        create(&file).map_err(|error| unusable(&file, error))?;
    }
    let store = Store::open(&file)?;
    add_missing_indexes(&store).map_err(|error| unusable(&file, error))?;
    if let Some(on) = stream {
        set_stream(&store, on)?;
    }
    Ok(store)
}

/// Builds the store in a folder of its own, and moves it into place when it is whole. Creating a table takes
/// several statements, so a start that is interrupted would otherwise leave half of one for good.
fn create(file: &Path) -> Result<(), BoxError> {
    let folder = file.with_extension("new");
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir(&folder)?;
    let unfinished = folder.join("dynamodb.sqlite");
    let store = Store::open(&unfinished)?;
    for (operation, request) in creation(USERS, STATE) {
        store.ask(operation, &request)?;
    }
    // Closing it moves SQLite's log into the file.
    drop(store);
    // The log of a store that someone has deleted would be applied to the new one.
    for leftover in ["sqlite-wal", "sqlite-shm"].map(|ending| file.with_extension(ending)) {
        if leftover.exists() {
            fs::remove_file(leftover)?;
        }
    }
    fs::rename(unfinished, file)?;
    Ok(fs::remove_dir_all(folder)?)
}

/// A data folder of an earlier release lacks some.
fn add_missing_indexes(store: &Store) -> Result<(), DynoxideError> {
    let present = describe_users(store)?["GlobalSecondaryIndexes"].take();
    for index in INDEXES {
        if present.as_array().into_iter().flatten().all(|other| other["IndexName"] != index.name) {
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
