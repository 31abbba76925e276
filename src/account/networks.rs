//! The caller's network, in the form in which accounts and pending codes remember it.

use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::sign_in::network::NetworkDigest;
use crate::domain::user::User;
use crate::wire::client::Client;

/// The caller's network, as an account remembers it.
pub async fn of_caller(
    app: &App,
    client: Client<'_>,
    user: &User,
) -> Result<Vec<NetworkDigest>, Outage> {
    digests(app, client, user.id.as_str()).await
}

/// The digests of the caller's network for an account id or an address: one for each JWT secret in
/// use, the current one first.
pub async fn digests(
    app: &App,
    client: Client<'_>,
    subject: &str,
) -> Result<Vec<NetworkDigest>, Outage> {
    app.secrets.with_each(|secret| client.network.digest(secret, subject)).await
}
