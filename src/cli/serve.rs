//! Serves requests when no command is given: as a Lambda function, or else on 127.0.0.1.

use std::time::SystemTime;

use super::target;
use crate::config::{Env, StartError, switch};
use crate::domain::clock::Clock;
use crate::events::stream::Consumer;
use crate::lambda;
#[cfg(feature = "local")]
use crate::local;
#[cfg(not(feature = "local"))]
use crate::{app::App, config::Config, services::aws};

pub async fn run(env: Env) -> Result<(), StartError> {
    let clock = Clock::new(SystemTime::now);
    let on_lambda = env.get("AWS_LAMBDA_RUNTIME_API").is_some();
    if on_lambda && env.parse("DELIVER_EVENTS", switch)? == Some(true) {
        let (webhook, users) = (target::webhook(&env).await?, target::users(&env).await?);
        return lambda::serve_stream(Consumer { users, webhook, clock }).await;
    }

    #[cfg(feature = "local")]
    let app = if on_lambda {
        local::app(&env, clock).await?
    } else {
        return local::serve(&env, clock).await;
    };

    #[cfg(not(feature = "local"))]
    let app = {
        let config = Config::read(&env)?;
        if !on_lambda {
            return Err(
                "AWS_LAMBDA_RUNTIME_API is not set, and this build has no local server".into()
            );
        }
        let http = aws::Http::default();
        let sdk = aws::from_env(&http).await?;
        App::new(config, &sdk, &sdk, http, clock)
    };

    lambda::serve(app, &env).await
}
