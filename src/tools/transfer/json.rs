//! Splits JSON into records: the elements of an array, or else the lines.

use std::io::{self, BufRead, Read};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::object::{not_json, parse};
use super::record::{Document, MAX_RECORD_BYTES, Record, TOO_LARGE, unreadable_from_here};

pub struct JsonRecords<R> {
    input: R,
    line: usize,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Start,
    Array,
    Lines,
    Ended,
}

impl<R: BufRead> Iterator for JsonRecords<R> {
    type Item = Record<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().unwrap_or_else(|error| {
            self.state = State::Ended;
            Some(Record { place: self.place(), content: Err(unreadable_from_here(&error)) })
        })
    }
}

impl<R: BufRead> JsonRecords<R> {
    pub fn new(input: R) -> Self {
        Self { input, line: 1, state: State::Start }
    }

    fn read(&mut self) -> io::Result<Option<Record<Document>>> {
        while self.state != State::Ended {
            let place = self.place();
            match (self.state, self.peek()?) {
                (_, Some(b'\n')) => self.line += 1,
                (_, Some(b' ' | b'\t' | b'\r')) | (State::Array, Some(b',')) => {}
                (State::Start, Some(b'[')) => self.state = State::Array,
                (State::Array, Some(b']')) => self.state = State::Lines,
                (State::Array, _) => return Ok(Some(Record { place, content: self.element()? })),
                (_, Some(_)) => return Ok(Some(Record { place, content: self.lines()? })),
                (_, None) => break,
            }
            self.input.consume(1);
        }
        Ok(None)
    }

    /// Only the parser knows where an element ends, so a bad one ends the array.
    fn element(&mut self) -> io::Result<Result<Document, String>> {
        let mut bounded = self.input.by_ref().take(MAX_RECORD_BYTES as u64);
        let mut parser = serde_json::Deserializer::from_reader(&mut bounded);
        match Box::<RawValue>::deserialize(&mut parser) {
            Ok(element) => {
                self.line += element.get().matches('\n').count();
                Ok(parse(element.get().as_bytes()))
            }
            Err(error) if error.is_io() => Err(error.into()),
            Err(_) if bounded.limit() == 0 => Err(io::Error::other(TOO_LARGE)),
            Err(error) => Err(io::Error::other(not_json(&error))),
        }
    }

    /// A record is one line. But after a lone `{`, as `mongoexport --pretty` writes it, the indented
    /// lines belong to it too.
    fn lines(&mut self) -> io::Result<Result<Document, String>> {
        self.state = State::Lines;
        let mut text = Vec::new();
        self.add_line(&mut text)?;
        if text.trim_ascii() == b"{" {
            while let Some(b' ' | b'\t' | b'}') = self.peek()? {
                self.add_line(&mut text)?;
            }
        }
        if text.len() >= MAX_RECORD_BYTES {
            return Ok(Err(TOO_LARGE.into()));
        }
        Ok(parse(text.trim_ascii_end()))
    }

    /// What does not fit in a record is passed over.
    fn add_line(&mut self, text: &mut Vec<u8>) -> io::Result<()> {
        let room = MAX_RECORD_BYTES - text.len();
        let added = self.input.by_ref().take(room as u64).read_until(b'\n', text)?;
        if added == 0 || !text.ends_with(b"\n") {
            self.input.skip_until(b'\n')?;
        }
        self.line += 1;
        Ok(())
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.fill_buf()?.first().copied())
    }

    fn place(&self) -> String {
        format!("line {}", self.line)
    }
}
