//! The `limit` and `cursor` of the admin's lists.

use serde_json::Value;

use crate::app::App;
use crate::domain::cursor;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;
use crate::domain::outage::Outage;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

const DEFAULT_LIMIT: u16 = 50;
const MAX_LIMIT: u16 = 200;
/// The most items that one filtered request reads, so that its time does not grow with the table.
pub const READ_LIMIT: u16 = 1000;

pub struct Paging {
    pub limit: u16,
    /// The key that the last page ended with.
    pub after: Option<String>,
}

impl Paging {
    /// This finishes `fields`, so it also reports their earlier errors.
    pub async fn read(app: &App, mut fields: Fields) -> Result<Self, ApiError> {
        let limit = fields.optional("limit", parse_limit).unwrap_or(DEFAULT_LIMIT);
        let sealed = fields.optional("cursor", text::parse);
        fields.finish(Some(()))?;

        let Some(sealed) = sealed else { return Ok(Self { limit, after: None }) };
        let after = app.secrets.verify(|secret| cursor::open(&sealed, secret)).await?;
        if after.is_none() {
            let rule = "no es válido; vuelve a la primera página";
            return Err(ApiError::field("cursor", ValidationError::new("INVALID_FORMAT", rule)));
        }
        Ok(Self { limit, after })
    }

    /// Cuts `found` to the limit, and returns the cursor of what follows. `read_to` is the key at which
    /// the scan stopped, unless it reached the table's end.
    pub async fn cut<T>(
        &self,
        app: &App,
        found: &mut Vec<T>,
        mut read_to: Option<String>,
        key_of: impl Fn(&T) -> String,
    ) -> Result<Option<String>, Outage> {
        if found.len() > self.limit.into() {
            found.truncate(self.limit.into());
            read_to = found.last().map(key_of);
        }
        let Some(key) = read_to else { return Ok(None) };
        let sealed = app.secrets.with_current(|secret| cursor::seal(&key, secret)).await?;
        let failed = || Outage::new("a cursor", "it could not be sealed", "report this as a bug");
        sealed.map(Some).ok_or_else(failed)
    }
}

/// A limit over the maximum is lowered, not refused: `nextCursor` leads to the rest.
fn parse_limit(raw: &Value) -> Result<u16, ValidationError> {
    match text::parse_numeric(raw)?.parse::<u64>() {
        Ok(limit @ 1..) => Ok(limit.min(MAX_LIMIT.into()) as u16),
        _ => Err(ValidationError::new("OUT_OF_RANGE", "debe ser un número entero entre 1 y 200")),
    }
}
