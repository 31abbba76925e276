//! Local mode's mail: a file for each, in a folder.

use std::path::Path;

use super::layout::Mail;
use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::random;

/// Separates the text from the HTML in a file.
pub const HTML_MARK: &str = "\n--- HTML ---\n";

pub(super) async fn write(
    folder: &Path,
    to: &Email,
    mail: Mail,
    clock: &Clock,
) -> Result<(), Outage> {
    // The name is logged, so it holds no address; it sorts by time.
    let name = format!("{}-{}.txt", clock.timestamp().replace(':', "-"), random::hex::<2>()?);
    let (file, Mail { subject, text, html }) = (folder.join(name), mail);
    let content = format!("To: {}\nSubject: {subject}\n\n{text}{HTML_MARK}{html}\n", to.as_str());
    let write = async {
        tokio::fs::create_dir_all(folder).await?;
        tokio::fs::write(&file, content).await
    };
    write
        .await
        .map_err(|error| Outage::new("outbox", error, "make DATA_DIR/outbox a writable folder"))?;
    tracing::info!(file = %file.display(), "mail written");
    Ok(())
}
