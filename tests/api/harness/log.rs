//! Each test runs on one thread, so a thread-local buffer holds its log alone.

use std::cell::RefCell;
use std::io::{self, Write};

use serde_json::Value;

thread_local!(static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

struct Writer;

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn capture() {
    fitaiid_auth::telemetry::log_to(|| Writer, false);
    LOG.take();
}

/// This test's log lines whose message starts with `message`.
pub fn logged(message: &str) -> Vec<Value> {
    let log = LOG.with_borrow(|log| String::from_utf8(log.clone()).unwrap());
    let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    lines.filter(|line| line["message"].as_str().unwrap().starts_with(message)).collect()
}
