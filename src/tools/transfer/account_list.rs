//! Reads a list of accounts: what `list` printed, one id or address on each line, or a table whose header
//! names the column. Any other line is an error, since it may only mention an account.

use std::io::Read;
use std::iter::from_fn;

use csv::ReaderBuilder;
use serde::Deserialize;

use crate::domain::fields::email::Email;
use crate::domain::fields::text;
use crate::domain::user::UserId;

const MAX_BYTES: u64 = 50 * 1024 * 1024;
const MAX_LINE_BYTES: usize = 64 * 1024;
const MAX_ACCOUNTS: usize = 100_000;
const MAX_COLUMNS: usize = 1000;
/// Reading stops after this many errors.
const MAX_ERRORS: usize = 20;
/// The delimiter, the header and the columns are chosen by this many rows.
const TOP_ROWS: usize = 100;

pub const LIST_HEADER: [&str; 8] =
    ["id", "address", "name", "created", "verified", "last active", "role", "state"];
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

struct Row {
    number: u64,
    cells: Vec<String>,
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
        let errors_with =
            |delimiter: &u8| read_table(rows(&content, *delimiter).take(TOP_ROWS)).errors.len();
        let delimiter = b",;\t".iter().copied().min_by_key(errors_with).unwrap_or(b',');
        read_table(rows(&content, delimiter))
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

/// Leaves out blank rows, comments, and the empty cells at a row's end.
fn rows(content: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).comment(Some(b'#'));
    let mut records = builder.from_reader(content.as_bytes()).into_records();
    let all_rows = from_fn(move || {
        let record = records.next()?.ok()?;
        let mut cells: Vec<_> = record.iter().take(MAX_COLUMNS).map(text::clean).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        // `list` puts two spaces or more between its columns.
        if let [whole] = &cells[..] {
            let pieces = whole.split("  ").map(text::clean).filter(|cell| !cell.is_empty());
            cells = pieces.take(MAX_COLUMNS).collect();
        }
        Some(Row { number: records.reader().position().line() - 1, cells })
    });
    all_rows.filter(|row| row.cells.first().is_some_and(|cell| !cell.starts_with('#')))
}

fn read_table(mut rows: impl Iterator<Item = Row>) -> List {
    let top: Vec<Row> = rows.by_ref().take(TOP_ROWS).collect();
    let first_account = top.iter().position(|row| row.cells.iter().any(is_an_account));
    let above = &top[..first_account.unwrap_or(top.len())];
    let header_at = above.iter().rposition(|row| row.cells.iter().any(|cell| names_accounts(cell)));
    // Without a header, a title cannot be told from a mistyped address. So it may hold no @.
    let is_title = |row: &&Row| first_account.is_some() && !row.cells.concat().contains('@');
    let titles = header_at.unwrap_or_else(|| above.iter().take_while(is_title).count());
    let header = header_at.map(|place| Columns::of_header(&top[place], &top[place + 1..]));

    let mut list = List::default();
    list.titles.extend(top[..titles].iter().map(|row| quoted(row.number, &row.cells.join(" "))));
    let (of_list, bare) = (Columns::of_list(LIST_HEADER.len()), Columns::of_list(2));
    for row in top.into_iter().skip(titles + usize::from(header.is_some())).chain(rows) {
        if list.is_full() {
            break;
        }
        let without_header = if row.cells.len() == LIST_HEADER.len() { &of_list } else { &bare };
        let columns = header.as_ref().unwrap_or(without_header);
        list.add(row.number, &row.cells.join(" "), columns.read(&row));
    }
    list
}

fn names_accounts(title: &str) -> bool {
    ACCOUNT_COLUMNS.contains(&&*text::folded(title))
}

fn is_an_account(cell: &String) -> bool {
    Line::parse(0, [(None, cell)], false).is_ok()
}

struct Columns {
    count: usize,
    /// The place of each column that holds ids or addresses, and its title if there is a header.
    accounts: Vec<(usize, Option<String>)>,
    verified: Option<usize>,
}

impl Columns {
    /// The first `count` of the columns that `list` prints.
    fn of_list(count: usize) -> Self {
        let verified = LIST_HEADER[..count].iter().position(|title| *title == "verified");
        Self { count, accounts: vec![(0, None), (1, None)], verified }
    }

    /// A title alone can mislead: `id` may hold row numbers, and `Dirección` streets. So a column that
    /// has no account in the rows `below` is passed over, if another has one.
    fn of_header(header: &Row, below: &[Row]) -> Self {
        let titles = header.cells.iter().enumerate();
        let mut accounts: Vec<_> = titles
            .filter(|(_, title)| names_accounts(title))
            .map(|(place, title)| (place, Some(title.clone())))
            .collect();
        let has_an_account =
            |place: usize| below.iter().filter_map(|row| row.cells.get(place)).any(is_an_account);
        if accounts.iter().any(|(place, _)| has_an_account(*place)) {
            accounts.retain(|(place, _)| has_an_account(*place));
        }
        let verified = header.cells.iter().position(|title| title == "verified");
        Self { count: header.cells.len(), accounts, verified }
    }

    fn read(&self, Row { number, cells }: &Row) -> Result<Line, String> {
        if cells.len() > self.count {
            return Err("it has a column that no header names".into());
        }
        let named = self.accounts.iter().filter_map(|(place, title)| {
            let cell = cells.get(*place).filter(|cell| !cell.is_empty())?;
            Some((title.as_deref(), cell))
        });
        let verified = self.verified.and_then(|place| cells.get(place));
        Line::parse(*number, named, verified.is_some_and(|cell| cell == "no"))
    }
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
