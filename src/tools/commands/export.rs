//! `export`: writes every account to standard output, one JSON line each.

use std::io::{BufWriter, Write, stdout};

use super::target;
use crate::config::{Env, StartError};
use crate::store::{MOVED, deletions};
use crate::tools::transfer::writer::each_item;

pub async fn run(env: &Env, include_deleted: bool) -> Result<(), StartError> {
    let (users, mut out) = (target::users(env).await?, BufWriter::new(stdout().lock()));
    let cut_short = |error| StartError::from(format!("the export is incomplete: {error}"));
    each_item(&users, |mut item| {
        if !include_deleted && item["email"].as_str().and_then(deletions::id_in).is_some() {
            return Ok(());
        }
        // Without this mark, an import sends `user.created`, as it should.
        item.as_object_mut().map(|attributes| attributes.remove(MOVED));
        writeln!(out, "{}", in_ascii(&item.to_string())).map_err(cut_short)
    })
    .await?;
    out.flush().map_err(cut_short)
}

/// Escapes everything but printable ASCII, which a Windows shell could garble in a redirect.
fn in_ascii(json: &str) -> String {
    let mut ascii = String::with_capacity(json.len());
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => ascii.push(byte.into()),
            _ => ascii += &format!("\\u{unit:04x}"),
        }
    }
    ascii
}
