//! Reads a list of accounts: what `list` printed, one id or address on each line, or a table whose header
//! names the column. Any other line is an error, since it may only mention an account.

mod table;

use std::io::Read;

use serde::Deserialize;

use crate::domain::fields::email::Email;
use crate::domain::user::UserId;

const MAX_BYTES: u64 = 50 * 1024 * 1024;
const MAX_LINE_BYTES: usize = 64 * 1024;
const MAX_ACCOUNTS: usize = 100_000;
/// Reading stops after this many errors.
const MAX_ERRORS: usize = 20;

pub const LIST_HEADER: [&str; 8] =
    ["id", "address", "name", "created", "verified", "last active", "role", "state"];

/// A spreadsheet takes a cell that starts with `=`, `+` or `-` for a formula, unless `'` comes first.
const ESCAPED: [char; 4] = ['=', '+', '-', '\''];

pub struct Line {
    pub number: u64,
    pub id: Option<UserId>,
    pub address: Option<Email>,
    /// `list` showed it as not verified.
    pub was_unverified: bool,
}

#[derive(Default)]
pub struct List {
    pub lines: Vec<Line>,
    /// The rows above the header or the first account.
    pub titles: Vec<String>,
    pub errors: Vec<String>,
}

/// An address as `list` prints it.
pub fn as_cell(address: &Email) -> String {
    let escape = if address.as_str().starts_with(ESCAPED) { "'" } else { "" };
    format!("{escape}{}", address.as_str())
}

/// The error is the rest of a sentence that starts with the file's name.
pub fn read(input: impl Read) -> Result<List, String> {
    let content = read_text(input)?;
    let list = if content.lines().any(|line| line.starts_with("{\"")) {
        read_json_lines(&content)
    } else {
        table::read(&content)
    };
    if list.lines.len() > MAX_ACCOUNTS {
        return Err("names more than 100,000 accounts; split it".into());
    }
    if list.lines.is_empty() && list.errors.is_empty() {
        return Err("names no account; check the command that wrote it".into());
    }
    Ok(list)
}

/// Every line of the result ends in a line feed.
fn read_text(input: impl Read) -> Result<String, String> {
    let mut bytes = Vec::new();
    let size = input.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    if size.map_err(|error| format!("cannot be read ({error})"))? as u64 > MAX_BYTES {
        return Err("is larger than 50 MB; split it".into());
    }
    let (decoded, ..) = encoding_rs::UTF_8.decode(&bytes);
    if decoded.contains('\0') {
        return Err("is not text in UTF-8; save it as CSV".into());
    }
    let mut content = String::with_capacity(decoded.len() + 1);
    for line in decoded.lines().flat_map(|line| line.split('\r')) {
        if line.len() > MAX_LINE_BYTES {
            return Err("has a line of more than 64 KB; put one account on each line".into());
        }
        content.extend([line, "\n"]);
    }
    Ok(content)
}

fn read_json_lines(content: &str) -> List {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Listed {
        id: Option<String>,
        email: Option<String>,
        is_email_verified: Option<bool>,
    }

    let mut list = List::default();
    for (number, text) in (1..).zip(content.lines().map(str::trim)) {
        if list.is_full() {
            break;
        }
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let line = match serde_json::from_str(text) {
            Ok(Listed { id, email, is_email_verified }) => {
                let cells = [("id", id.as_ref()), ("email", email.as_ref())];
                let cells = cells.into_iter().filter_map(|(name, cell)| Some((Some(name), cell?)));
                Line::parse(number, cells, is_email_verified == Some(false))
            }
            Err(_) => Err("it is no line of `list --json`".into()),
        };
        list.add(number, text, line);
    }
    list
}

impl List {
    fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS || self.lines.len() > MAX_ACCOUNTS
    }

    fn add(&mut self, number: u64, text: &str, line: Result<Line, String>) {
        match line {
            Ok(line) => self.lines.push(line),
            Err(why) => self.errors.push(format!("{}: {why}", quoted(number, text))),
        }
    }
}

impl Line {
    /// Each cell comes with its column's title, and must be an id or an address and nothing more.
    fn parse<'a>(
        number: u64,
        cells: impl IntoIterator<Item = (Option<&'a str>, &'a String)>,
        was_unverified: bool,
    ) -> Result<Self, String> {
        let mut line = Self { number, id: None, address: None, was_unverified };
        for (title, cell) in cells {
            let unescaped = cell.strip_prefix('\'').filter(|rest| rest.starts_with(ESCAPED));
            let cell = unescaped.unwrap_or(cell).into();
            let is_second = match (UserId::parse(&cell), Email::parse_known(&cell), title) {
                (Ok(id), ..) => line.id.replace(id).is_some(),
                (_, Ok(address), _) => line.address.replace(address).is_some(),
                (.., Some(title)) => return Err(format!("its column {title} is no id or address")),
                _ => return Err("it has more than an id or an address, or a mistyped one".into()),
            };
            if is_second {
                return Err("it names several accounts".into());
            }
        }
        if line.id.is_none() && line.address.is_none() {
            return Err("it has no id or address".into());
        }
        Ok(line)
    }

    pub fn describe(&self) -> String {
        let address = self.address.as_ref().map(Email::as_str);
        quoted(self.number, address.or(self.id.as_ref().map(UserId::as_str)).unwrap_or_default())
    }
}

fn quoted(number: u64, text: &str) -> String {
    format!("line {number} ({})", String::from_iter(text.chars().take(100)).replace('\n', " "))
}
