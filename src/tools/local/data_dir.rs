//! `DATA_DIR`: the folder with the embedded store, the JWT secret and the outbox.

use std::fmt::Display;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::config::{BoxError, Env};
use crate::domain::random;

pub struct DataDir {
    path: PathBuf,
}

impl DataDir {
    pub fn of(env: &Env) -> Self {
        Self { path: env.get("DATA_DIR").unwrap_or(".fitaiid-auth").into() }
    }

    pub fn database(&self) -> PathBuf {
        self.path.join("dynamodb.sqlite")
    }

    pub fn outbox(&self) -> PathBuf {
        self.path.join("outbox")
    }

    /// Makes the folder, and has other processes wait until the result is dropped. Two that start at once
    /// would otherwise both set up what is missing.
    pub fn lock(&self) -> Result<File, BoxError> {
        let mut folder = DirBuilder::new();
        #[cfg(unix)]
        folder.mode(0o700);
        let mut lock = || {
            folder.recursive(true).create(&self.path)?;
            let file = File::create(self.path.join("lock"))?;
            file.lock().map(|()| file)
        };
        lock().map_err(|error| unusable(&self.path, error))
    }

    /// Made once and kept, so that tokens survive a restart.
    pub fn secret(&self) -> Result<String, BoxError> {
        let _lock = self.lock()?;
        let file = self.path.join("jwt-secret");
        match fs::read_to_string(&file) {
            Ok(kept) if !kept.trim().is_empty() => return Ok(kept.trim().to_owned()),
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(unusable(&self.path, error));
            }
            _ => {}
        }
        let secret = random::hex::<32>()?;
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        options.mode(0o600);
        let file = options.write(true).create(true).truncate(true).open(file);
        file.and_then(|mut file| file.write_all(secret.as_bytes()))
            .map_err(|error| unusable(&self.path, error))?;
        Ok(secret)
    }
}

pub fn unusable(path: &Path, error: impl Display) -> BoxError {
    format!("cannot use {}: {error}; set DATA_DIR to a writable folder", path.display()).into()
}
