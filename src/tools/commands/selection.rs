//! The arguments of `delete`, `disable` and `enable`, which take one account or a list.

use std::path::PathBuf;

use clap::Args;

use super::confirm::Confirmation;
use super::reason::Reason;

#[derive(Args)]
pub struct Selection {
    #[arg(required_unless_present = "from", conflicts_with_all = ["from", "dry_run"])]
    pub account: Option<String>,
    /// Many accounts: what `list` printed, an id or an address on each line, or a table whose header
    /// names that column; - for standard input. Admins are skipped
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// With --from: give the same report and change nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub confirmation: Confirmation,
    #[command(flatten)]
    pub reason: Reason,
}
