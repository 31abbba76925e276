//! Splits JSON into records, whether they are one to a line, indented, or in an array.
//!
//! A JSON parser would stop at the first damaged record, and hold an oversized one in memory. This
//! only follows braces and strings. To recover from damage, it takes a `{` at the start of a line,
//! indented no deeper than the current record, as the start of the next.

use std::io::{self, BufRead};

use memchr::memchr3;

use super::object::parse;
use super::record::{Document, MAX_RECORD_BYTES, Record, TOO_LARGE};

pub struct JsonRecords<R> {
    input: R,
    /// The file has a byte-order mark or is UTF-16, as Windows writes them.
    from_windows: bool,
    line: u64,
    indent: usize,
    /// Nothing but its indent has been read of this line.
    at_line_start: bool,
    array: Array,
    text: Vec<u8>,
    /// The scan of a record that was too large, whose rest must be skipped.
    oversized: Option<Scan>,
    ended: bool,
}

#[derive(PartialEq)]
enum Array {
    /// No record has been read yet.
    Unknown,
    Open,
    No,
}

#[derive(Default)]
struct Scan {
    indent: usize,
    depth: usize,
    in_string: bool,
    escaped: bool,
}

enum End {
    Closed,
    CutShort,
    TooLarge,
}

impl<R: BufRead> Iterator for JsonRecords<R> {
    type Item = Record<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        self.read().unwrap_or_else(|error| {
            self.ended = true;
            Some(self.fault(&format!("the file cannot be read from here on ({error})")))
        })
    }
}

impl<R: BufRead> JsonRecords<R> {
    pub fn new(input: R, from_windows: bool) -> Self {
        let (array, text) = (Array::Unknown, Vec::new());
        Self {
            input,
            from_windows,
            line: 1,
            indent: 0,
            at_line_start: true,
            array,
            text,
            oversized: None,
            ended: false,
        }
    }

    fn read(&mut self) -> io::Result<Option<Record<Document>>> {
        if let Some(mut scan) = self.oversized.take() {
            while let End::TooLarge = self.scan(&mut scan)? {}
        }
        loop {
            match (self.peek()?, &self.array) {
                (None, array) => {
                    let cut_short = *array == Array::Open;
                    self.ended = true;
                    return Ok(cut_short.then(|| {
                        self.fault("the file ends before its array does; export it again")
                    }));
                }
                (Some(b'{'), _) => return self.record().map(Some),
                (Some(b'['), Array::Unknown) => self.array = Array::Open,
                (Some(b']'), Array::Open) => self.array = Array::Unknown,
                (Some(b' ' | b'\t' | b'\r' | b'\n' | b','), _) => {}
                (Some(_), _) => return self.stray().map(Some),
            }
            self.advance()?;
        }
    }

    fn record(&mut self) -> io::Result<Record<Document>> {
        if self.array == Array::Unknown {
            self.array = Array::No;
        }
        let (place, mut scan) = (self.place(), Scan { indent: self.indent, ..Scan::default() });
        let content = match self.scan(&mut scan)? {
            End::Closed => parse(&self.text, self.from_windows),
            End::CutShort => {
                // One report is enough for a file that stops here.
                self.ended = self.peek()?.is_none();
                Err("it is not JSON, or is cut short".into())
            }
            End::TooLarge => {
                self.oversized = Some(scan);
                Err(TOO_LARGE.into())
            }
        };
        Ok(Record { place, content })
    }

    /// Reads on into `text` until the record ends or `text` is full.
    fn scan(&mut self, scan: &mut Scan) -> io::Result<End> {
        self.text.clear();
        while self.text.len() <= MAX_RECORD_BYTES {
            if scan.in_string && !scan.escaped {
                let buffer = self.input.fill_buf()?;
                let plain = memchr3(b'"', b'\\', b'\n', buffer).unwrap_or(buffer.len());
                self.text.extend_from_slice(&buffer[..plain]);
                self.input.consume(plain);
            }
            let Some(byte) = self.peek()? else { return Ok(End::CutShort) };
            if byte == b'{' && scan.depth > 0 && self.at_line_start && self.indent <= scan.indent {
                return Ok(End::CutShort);
            }
            self.advance()?;
            self.text.push(byte);
            let escaped = std::mem::take(&mut scan.escaped);
            match byte {
                b'\n' => scan.in_string = false,
                _ if escaped => {}
                b'\\' => scan.escaped = scan.in_string,
                b'"' => scan.in_string = !scan.in_string,
                _ if scan.in_string => {}
                b'{' => scan.depth += 1,
                b'}' if scan.depth == 1 => return Ok(End::Closed),
                b'}' => scan.depth -= 1,
                _ => {}
            }
        }
        Ok(End::TooLarge)
    }

    /// Passes over something that stands where a record should.
    fn stray(&mut self) -> io::Result<Record<Document>> {
        let fault = self.fault("it is not a JSON object");
        let stops: &[u8] = if self.array == Array::Open { b"\n{]" } else { b"\n" };
        while self.peek()?.is_some_and(|byte| !stops.contains(&byte)) {
            self.advance()?;
        }
        Ok(fault)
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.fill_buf()?.first().copied())
    }

    fn advance(&mut self) -> io::Result<()> {
        match self.peek()? {
            Some(b'\n') => (self.line, self.indent, self.at_line_start) = (self.line + 1, 0, true),
            Some(b' ' | b'\t') => self.indent += usize::from(self.at_line_start),
            _ => self.at_line_start = false,
        }
        self.input.consume(1);
        Ok(())
    }

    fn place(&self) -> String {
        format!("line {}", self.line)
    }

    fn fault(&self, reason: &str) -> Record<Document> {
        Record { place: self.place(), content: Err(reason.into()) }
    }
}
