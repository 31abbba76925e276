//! `export`: writes every account to standard output, one JSON line each.

use std::collections::{BTreeMap, HashSet};
use std::io::{BufWriter, Write, stdout};

use crate::config::BoxError;
use crate::store::{MOVED, Users, deletions};
use crate::telemetry::escaped;
use crate::tools::transfer::scan::each_page_of_items;

/// A restored account gets new stamps and no sessions. It has no mark of a change of address either, so
/// that the stream reports it as `user.created`.
const LEFT_OUT: [&str; 6] = ["stamp", "resetStamp", "grantStamp", "sessions", "receipt", MOVED];

pub async fn run(users: &Users, include_deleted: bool) -> Result<(), BoxError> {
    let exported = export(users, include_deleted).await;
    Ok(exported.map_err(|error| format!("the export is incomplete: {error}"))?)
}

/// Each account is written once, as it was first seen.
async fn export(users: &Users, include_deleted: bool) -> Result<(), BoxError> {
    let mut out = BufWriter::new(stdout().lock());
    let (mut ids, mut addresses) = (HashSet::new(), HashSet::new());
    let mut tombstones = BTreeMap::new();
    let write = async |page: Vec<_>| {
        for item in page {
            let mut item = users.json(item)?;
            let key = item["email"].as_str().unwrap_or_default().to_owned();
            if let Some(id) = deletions::id_in(&key) {
                tombstones
                    .extend(include_deleted.then(|| (id.as_str().to_owned(), item.to_string())));
            } else if ids.insert(item["id"].as_str().unwrap_or(&key).to_owned()) {
                if !addresses.insert(key) {
                    return Err(
                        "an address passed from one account to another meanwhile; run it again"
                            .into(),
                    );
                }
                if let Some(attributes) = item.as_object_mut() {
                    attributes.retain(|name, _| !LEFT_OUT.contains(&&**name));
                }
                writeln!(out, "{}", in_ascii(&item.to_string()))?;
            }
        }
        Ok(())
    };
    each_page_of_items(users, write).await?;
    for (_, tombstone) in tombstones.iter().filter(|(id, _)| !ids.contains(*id)) {
        writeln!(out, "{}", in_ascii(tombstone))?;
    }
    Ok(out.flush()?)
}

/// Escapes everything but printable ASCII, which a Windows shell could garble in a redirect.
fn in_ascii(json: &str) -> String {
    escaped(json, |c| !matches!(c, ' '..='~'))
}
