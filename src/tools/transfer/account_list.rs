//! Reads a list of accounts: what `list` printed, one id or address on each line, or a table whose header
//! names the column. Any other line is an error, since it may only mention an account.

use std::io::Read;

use csv::ReaderBuilder;
use serde::Deserialize;

use crate::domain::fields::email::Email;
use crate::domain::fields::text;
use crate::domain::user::UserId;

const MAX_BYTES: u64 = 50 * 1024 * 1024;

pub const LIST_HEADER: [&str; 8] =
    ["id", "address", "name", "created", "verified", "last sign-in", "role", "state"];
const ACCOUNT_COLUMNS: [&str; 10] = [
    "id",
    "email",
    "e-mail",
    "mail",
    "address",
    "account",
    "correo",
    "correo electronico",
    "direccion",
    "cuenta",
];

/// A spreadsheet takes a cell that starts with one of the first three for a formula, unless the last
/// comes before it.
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

struct Row {
    number: u64,
    cells: Vec<String>,
}

/// An address as `list` prints it.
pub fn as_cell(address: &Email) -> String {
    let escape = if address.as_str().starts_with(ESCAPED) { "'" } else { "" };
    format!("{escape}{}", address.as_str())
}

pub fn read(input: impl Read) -> Result<List, String> {
    let mut bytes = Vec::new();
    let size = input.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    if size.map_err(|error| format!("cannot be read ({error})"))? as u64 > MAX_BYTES {
        return Err("is larger than 50 MB; split it".into());
    }
    let content =
        encoding_rs::UTF_8.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n") + "\n";
    if content.contains('\0') {
        return Err("is not text in UTF-8; save it as CSV".into());
    }
    if content.lines().any(|line| line.starts_with("{\"")) {
        return Ok(json_lines(&content));
    }
    let readings = b",;\t".map(|delimiter| table(&rows(&content, delimiter)));
    Ok(readings.into_iter().min_by_key(|it| it.errors.len()).unwrap_or_default())
}

fn json_lines(content: &str) -> List {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Listed {
        id: Option<String>,
        email: Option<String>,
        is_email_verified: Option<bool>,
    }

    let mut list = List::default();
    for (number, text) in (1..).zip(content.lines().map(str::trim)) {
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let line = serde_json::from_str(text).map_err(|_| "it is no line of `list --json`");
        let line = line.and_then(|Listed { id, email, is_email_verified }| {
            line_of(number, id.iter().chain(&email), is_email_verified == Some(false))
        });
        list.add(number, text, line);
    }
    list
}

/// Without blank rows, comments, and empty cells at a row's end.
fn rows(content: &str, delimiter: u8) -> Vec<Row> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).comment(Some(b'#'));
    let (mut records, mut rows) =
        (builder.from_reader(content.as_bytes()).into_records(), Vec::new());
    while let Some(Ok(record)) = records.next() {
        let mut cells: Vec<_> = record.iter().map(text::clean).collect();
        while cells.pop_if(|it| it.is_empty()).is_some() {}
        // `list` puts two spaces or more between its columns.
        if let [whole] = &cells[..] {
            cells = whole.split("  ").map(text::clean).filter(|it| !it.is_empty()).collect();
        }
        if cells.first().is_some_and(|it| !it.starts_with('#')) {
            rows.push(Row { number: records.reader().position().line() - 1, cells });
        }
    }
    rows
}

fn table(rows: &[Row]) -> List {
    let has_an_account = |row: &Row| row.cells.iter().any(|it| line_of(0, [it], false).is_ok());
    let top = &rows[..rows.iter().position(has_an_account).unwrap_or(rows.len())];
    let header = top.iter().rposition(|row| row.cells.iter().any(|it| names_accounts(it)));
    // Without a header, a title cannot be told from a mistyped address. So it may hold none.
    let is_title = |row: &&Row| top.len() < rows.len() && !row.cells.concat().contains('@');
    let titles = header.unwrap_or_else(|| top.iter().take_while(is_title).count());
    let header = header.map(|place| Columns::named(&rows[place].cells));

    let mut list = List::default();
    list.titles.extend(rows[..titles].iter().map(|row| quoted(row.number, &row.cells.join(" "))));
    let (of_list, bare) = (Columns::named(&LIST_HEADER), Columns::named(&LIST_HEADER[..2]));
    for row in &rows[titles + usize::from(header.is_some())..] {
        let without_header = if row.cells.len() == LIST_HEADER.len() { &of_list } else { &bare };
        let columns = header.as_ref().unwrap_or(without_header);
        list.add(row.number, &row.cells.join(" "), columns.read(row));
    }
    list
}

fn names_accounts(title: &str) -> bool {
    ACCOUNT_COLUMNS.contains(&&*text::folded(title))
}

struct Columns {
    count: usize,
    accounts: Vec<usize>,
    verified: Option<usize>,
}

impl Columns {
    fn named(header: &[impl AsRef<str>]) -> Self {
        Self {
            count: header.len(),
            accounts: (0..header.len()).filter(|&it| names_accounts(header[it].as_ref())).collect(),
            verified: header.iter().position(|it| it.as_ref() == "verified"),
        }
    }

    fn read(&self, Row { number, cells }: &Row) -> Result<Line, &'static str> {
        if cells.len() > self.count {
            return Err("it has a column that no header names");
        }
        let named =
            self.accounts.iter().filter_map(|&it| cells.get(it)).filter(|it| !it.is_empty());
        let verified = self.verified.and_then(|it| cells.get(it));
        line_of(*number, named, verified.is_some_and(|it| it == "no"))
    }
}

/// Each cell must be an id or an address, and nothing more.
fn line_of<'a>(
    number: u64,
    cells: impl IntoIterator<Item = &'a String>,
    was_unverified: bool,
) -> Result<Line, &'static str> {
    let mut line = Line { number, id: None, address: None, was_unverified };
    for cell in cells {
        let cell = cell.strip_prefix('\'').filter(|it| it.starts_with(ESCAPED)).unwrap_or(cell);
        let is_second = match (UserId::parse(&cell.into()), Email::parse_known(&cell.into())) {
            (Ok(id), _) => line.id.replace(id).is_some(),
            (_, Ok(address)) => line.address.replace(address).is_some(),
            _ => return Err("it has more than an id or an address, or a mistyped one"),
        };
        if is_second {
            return Err("it names several accounts");
        }
    }
    if line.id.is_none() && line.address.is_none() {
        return Err("it has no id or address");
    }
    Ok(line)
}

impl List {
    fn add(&mut self, number: u64, text: &str, line: Result<Line, &str>) {
        match line {
            Ok(line) => self.lines.push(line),
            Err(why) => self.errors.push(format!("{}: {why}", quoted(number, text))),
        }
    }
}

impl Line {
    pub fn describe(&self) -> String {
        let address = self.address.as_ref().map(Email::as_str);
        quoted(self.number, address.or(self.id.as_ref().map(UserId::as_str)).unwrap_or_default())
    }
}

fn quoted(number: u64, text: &str) -> String {
    format!("line {number} ({})", String::from_iter(text.chars().take(100)).replace('\n', " "))
}
