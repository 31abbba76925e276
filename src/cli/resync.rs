//! `resync`.

use std::io::{Write, stdout};
use std::time::SystemTime;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::target;
use crate::config::{Env, StartError};
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::events::event::Event;
use crate::store::Stored;
use crate::transfer::writer::patiently;

const AT_ONCE: usize = 8;

pub async fn run(env: &Env) -> Result<(), StartError> {
    let (webhook, users) = (target::webhook(env).await?, target::users(env).await?);
    let (run, mut after) = (random::hex::<8>()?, None);
    let (mut accounts, mut deletions, mut damaged) = (0, 0, 0);
    loop {
        // Taken before the read, so that a change which the page misses has a later event.
        let true_at = SystemTime::now();
        let (page, next) = patiently(|| users.scan(after.as_deref())).await?;
        let mut events = Vec::new();
        for item in page {
            let subject = users.stored(item).inspect_err(Outage::log);
            match subject {
                Ok(Stored::Account(_)) => accounts += 1,
                Ok(Stored::Deletion(_)) => deletions += 1,
                Err(_) => damaged += 1,
            }
            let id = format!("msg_{run}_{}", accounts + deletions);
            events.extend(subject.map(|subject| Event { id, is_new: false, subject, true_at }));
        }
        let sending = stream::iter(&events).map(|event| patiently(|| webhook.send(event)));
        let sent = sending.buffer_unordered(AT_ONCE).try_collect::<()>().await;
        sent.map_err(|outage| format!("{outage}; then run resync again"))?;
        if next.is_none() {
            break;
        }
        after = next;
    }
    writeln!(stdout(), "{accounts} accounts and {deletions} deletions sent")?;
    if damaged > 0 {
        return Err(
            format!("{damaged} items could not be read; repair them and run it again").into()
        );
    }
    Ok(())
}
