//! The start: read the settings, build the `App`, and serve it.

use std::io::{IsTerminal, stdout};
use std::process::ExitCode;

use fitaiid_auth::{BoxError, Clock, Consumer, Env, lambda, telemetry};

/// One async thread is enough: hashes, the only heavy work, have their own.
#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    telemetry::log_to(stdout, stdout().is_terminal());
    match run(Env::of_process(), Clock::system()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            telemetry::say(format!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

async fn run(env: Env, clock: Clock) -> Result<(), BoxError> {
    if lambda::delivers_events(&env)? {
        return lambda::serve_stream(Consumer::of(&env, clock).await?).await;
    }
    serve(&env, clock).await
}

#[cfg(not(feature = "local"))]
async fn serve(env: &Env, clock: Clock) -> Result<(), BoxError> {
    use fitaiid_auth::{App, Config, aws};

    let config = Config::read(env)?;
    let http = aws::Http::default();
    let sdk = aws::from_env(&http).await?;
    let app = App::new(config, &sdk, &sdk, http, clock);
    lambda::serve(app, env).await
}

/// On a workstation, the same `App` runs on an embedded store, and the arguments may name a command.
#[cfg(feature = "local")]
use fitaiid_auth::tools::run as serve;
