//! The embedded DynamoDB: an emulator on SQLite, reached through the real SDK.

use std::net::TcpListener;
use std::path::Path;

use dynoxide::Database;

use super::data_dir::unusable;
use crate::config::StartError;

/// Clears out what has expired, and serves the database in `file` until `stop`. Returns its endpoint.
pub fn serve(
    listener: TcpListener,
    file: &Path,
    stop: impl Future<Output = ()> + Send + 'static,
) -> Result<String, StartError> {
    let database = open(file)?;
    database.sweep_ttl().map_err(|error| unusable(file, error))?;
    serve_as_is(listener, database, stop)
}

pub fn open(file: &Path) -> Result<Database, StartError> {
    Database::new(&file.to_string_lossy()).map_err(|error| unusable(file, error))
}

pub fn serve_as_is(
    listener: TcpListener,
    database: Database,
    stop: impl Future<Output = ()> + Send + 'static,
) -> Result<String, StartError> {
    let endpoint = format!("http://{}", listener.local_addr()?);

    // SQLite blocks, so it gets a thread of its own.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    listener.set_nonblocking(true)?;
    let listener = {
        let _context = runtime.enter();
        tokio::net::TcpListener::from_std(listener)?
    };
    std::thread::spawn(move || {
        runtime.block_on(dynoxide::server::serve_with_shutdown(listener, database, stop))
    });
    Ok(endpoint)
}
