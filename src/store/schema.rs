//! Creates the tables of `template.yaml` in the embedded store.

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::error::{BuildError, ProvideErrorMetadata};
use aws_sdk_dynamodb::operation::create_table::builders::CreateTableFluentBuilder;
use aws_sdk_dynamodb::types::{
    AttributeDefinition, BillingMode, CreateGlobalSecondaryIndexAction, GlobalSecondaryIndex,
    GlobalSecondaryIndexUpdate, KeySchemaElement, KeyType, Projection, ProjectionType,
    ScalarAttributeType, StreamSpecification, StreamViewType, TableDescription,
    TimeToLiveSpecification, TimeToLiveStatus,
};

use super::search::{BY_GOOGLE_ID, BY_ID, Index};
use super::{state, users};
use crate::config::BoxError;
use crate::services::aws::outage;

const INDEXES: [Index; 2] = [BY_ID, BY_GOOGLE_ID];

/// Creates the tables, or brings them up to date.
pub async fn create_tables(client: &Client, users: &str, state: &str) -> Result<(), BoxError> {
    create_missing_tables(client, users, state).await?;
    add_indexes(client, users).await?;
    enable_ttl(client, state).await
}

/// For a data folder that was made without them.
pub async fn add_indexes(client: &Client, users: &str) -> Result<(), BoxError> {
    for index in INDEXES {
        add_index(client, users, index).await?;
    }
    Ok(())
}

pub async fn create_missing_tables(
    client: &Client,
    users: &str,
    state: &str,
) -> Result<(), BoxError> {
    let mut request = table(client, users, users::KEY)?;
    for Index { name, key } in INDEXES {
        let index = GlobalSecondaryIndex::builder()
            .index_name(name)
            .key_schema(partition_key(key)?)
            .projection(keys_only());
        request = request
            .attribute_definitions(text_attribute(key)?)
            .global_secondary_indexes(index.build()?);
    }
    create(request).await?;
    create(table(client, state, state::KEY)?).await
}

fn table(client: &Client, name: &str, key: &str) -> Result<CreateTableFluentBuilder, BuildError> {
    let request = client.create_table().table_name(name).billing_mode(BillingMode::PayPerRequest);
    Ok(request.attribute_definitions(text_attribute(key)?).key_schema(partition_key(key)?))
}

async fn create(request: CreateTableFluentBuilder) -> Result<(), BoxError> {
    match request.send().await {
        Err(error) if error.code() != Some("ResourceInUseException") => {
            Err(outage("DynamoDB CreateTable", &error).into())
        }
        _ => Ok(()),
    }
}

async fn add_index(
    client: &Client,
    table: &str,
    Index { name, key }: Index,
) -> Result<(), BoxError> {
    let indexes = describe(client, table).await?.and_then(|it| it.global_secondary_indexes);
    if indexes.iter().flatten().any(|index| index.index_name() == Some(name)) {
        return Ok(());
    }
    let index = CreateGlobalSecondaryIndexAction::builder()
        .index_name(name)
        .key_schema(partition_key(key)?)
        .projection(keys_only());
    let request = client
        .update_table()
        .table_name(table)
        .attribute_definitions(text_attribute(users::KEY)?)
        .attribute_definitions(text_attribute(key)?)
        .global_secondary_index_updates(
            GlobalSecondaryIndexUpdate::builder().create(index.build()?).build(),
        );
    // Filling the index of a large table outlasts a request's time limits.
    let patient = aws_sdk_dynamodb::Config::builder()
        .timeout_config(aws_config::timeout::TimeoutConfig::disabled());
    request
        .customize()
        .config_override(patient)
        .send()
        .await
        .map_err(|error| outage("DynamoDB UpdateTable", &error))?;
    Ok(())
}

/// As in the template, the table has a stream only while there is a receiver.
pub async fn set_stream(client: &Client, name: &str, on: bool) -> Result<(), BoxError> {
    let stream = describe(client, name).await?.and_then(|table| table.stream_specification);
    if stream.is_some_and(|stream| stream.stream_enabled) != on {
        let view = on.then_some(StreamViewType::NewAndOldImages);
        let stream = StreamSpecification::builder().stream_enabled(on).set_stream_view_type(view);
        let request = client.update_table().table_name(name).stream_specification(stream.build()?);
        request.send().await.map_err(|error| outage("DynamoDB UpdateTable", &error))?;
    }
    Ok(())
}

async fn describe(client: &Client, name: &str) -> Result<Option<TableDescription>, BoxError> {
    let described = client.describe_table().table_name(name).send().await;
    Ok(described.map_err(|error| outage("DynamoDB DescribeTable", &error))?.table)
}

async fn enable_ttl(client: &Client, name: &str) -> Result<(), BoxError> {
    let described = client.describe_time_to_live().table_name(name).send().await;
    let ttl = described
        .map_err(|error| outage("DynamoDB DescribeTimeToLive", &error))?
        .time_to_live_description;
    if ttl.and_then(|ttl| ttl.time_to_live_status) != Some(TimeToLiveStatus::Enabled) {
        let ttl =
            TimeToLiveSpecification::builder().attribute_name("expiresAt").enabled(true).build()?;
        let request = client.update_time_to_live().table_name(name).time_to_live_specification(ttl);
        request.send().await.map_err(|error| outage("DynamoDB UpdateTimeToLive", &error))?;
    }
    Ok(())
}

fn text_attribute(name: &str) -> Result<AttributeDefinition, BuildError> {
    AttributeDefinition::builder()
        .attribute_name(name)
        .attribute_type(ScalarAttributeType::S)
        .build()
}

fn partition_key(name: &str) -> Result<KeySchemaElement, BuildError> {
    KeySchemaElement::builder().attribute_name(name).key_type(KeyType::Hash).build()
}

fn keys_only() -> Projection {
    Projection::builder().projection_type(ProjectionType::KeysOnly).build()
}
