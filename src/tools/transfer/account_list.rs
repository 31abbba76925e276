//! Reads a list of accounts, as `list` prints it or as a person or a spreadsheet saves it.

use std::io::Read;

use serde_json::Value;

use super::source::{as_utf8, peek};
use crate::domain::fields::email::Email;
use crate::domain::fields::text;
use crate::domain::user::UserId;

const COLUMN_NAMES: [&str; 9] =
    ["id", "email", "e-mail", "mail", "address", "correo", "direccion", "cuenta", "account"];

pub struct Line {
    pub number: usize,
    pub text: String,
    pub named: Result<Named, &'static str>,
}

pub enum Named {
    /// The id decides, since an address may have passed to someone else.
    Id(UserId),
    Address(Email),
}

/// Every line but blank ones and a header.
pub fn read(input: Box<dyn Read + Send>) -> Result<Vec<Line>, String> {
    let (head, input) = peek(input)?;
    let mut bytes = Vec::new();
    as_utf8(&head, input)
        .0
        .read_to_end(&mut bytes)
        .map_err(|error| format!("cannot be read ({error})"))?;
    if bytes.contains(&0) {
        return Err("is not text; save it as CSV, with an id or an address on each line".into());
    }
    let content = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
    let (mut lines, mut has_named_one) = (Vec::new(), false);
    for (index, line) in content.split(['\n', '\r']).enumerate() {
        let text = text::clean(line);
        let cells = cells(&text);
        let named = named_by(&cells);
        has_named_one |= named.is_ok();
        let names_a_column =
            |cell: &String| cell == "sep=" || COLUMN_NAMES.contains(&&*text::folded(cell));
        let is_header = !has_named_one && !text.contains('@') && cells.iter().any(names_a_column);
        if !cells.is_empty() && !is_header {
            lines.push(Line { number: index + 1, text, named });
        }
    }
    Ok(lines)
}

/// Of a JSON line, only the account's own id and address.
fn cells(line: &str) -> Vec<String> {
    if line.starts_with('{') {
        let account: Value = serde_json::from_str(line).unwrap_or_default();
        return ["id", "email"]
            .map(|field| account[field].as_str().unwrap_or_default().to_owned())
            .into();
    }
    // An address may have an apostrophe in it, so only a pair around a cell is dropped.
    let cells = line.split(|c: char| c.is_whitespace() || ",;\"<>".contains(c));
    let unquoted = cells
        .map(|cell| cell.strip_prefix('\'').and_then(|it| it.strip_suffix('\'')).unwrap_or(cell));
    unquoted.filter(|cell| !cell.is_empty()).map(str::to_owned).collect()
}

fn named_by(cells: &[String]) -> Result<Named, &'static str> {
    let cells = || cells.iter().map(|cell| Value::from(&**cell));
    let ids: Vec<_> = cells().filter_map(|cell| UserId::parse(&cell).ok()).collect();
    let addresses: Vec<_> = cells().filter_map(|cell| Email::parse_known(&cell).ok()).collect();
    match (&ids[..], &addresses[..]) {
        ([id], [] | [_]) => Ok(Named::Id(id.clone())),
        ([], [address]) => Ok(Named::Address(address.clone())),
        ([], []) => Err("it has no id or address"),
        _ => Err("it names several accounts; give each its own line"),
    }
}
