//! Finds the accounts in a table: its delimiter, its header, and the columns that name them.

use std::iter::from_fn;

use csv::ReaderBuilder;

use super::{LIST_HEADER, Line, List, quoted};
use crate::domain::fields::text;

const MAX_COLUMNS: usize = 1000;
/// The delimiter, the header and the columns are chosen by this many rows.
const TOP_ROWS: usize = 100;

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

struct Row {
    number: u64,
    cells: Vec<String>,
}

/// The delimiter is the one with which the top rows have the fewest errors.
pub fn read(content: &str) -> List {
    let errors_with =
        |delimiter: &u8| read_table(rows(content, *delimiter).take(TOP_ROWS)).errors.len();
    let delimiter = b",;\t".iter().copied().min_by_key(errors_with).unwrap_or(b',');
    read_table(rows(content, delimiter))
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
