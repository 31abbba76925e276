//! Seeded random sequences through the real handler, SDK and store, held to the rules in `rules.rs`.
//!
//! `SIMULATION_SEEDS=FIRST..END` chooses the sequences, and `SIMULATION_LOSSY=1` loses replies too.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod calls;
mod exceptions;
#[allow(dead_code, unused_imports)]
#[path = "../api/harness/mod.rs"]
mod harness;
mod model;
mod operator;
mod play;
mod receiver;
mod recovery;
mod rules;
mod second_step;
mod steps;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use play::Play;
use rules::Broken;
use steps::Step;

const USUAL_SEEDS: &str = "0..60";
/// More than there are cores: a lost reply is mostly waiting.
const THREADS: usize = 4;
const FAILURES_SHOWN: usize = 12;

struct Failure {
    broken: Broken,
    story: Vec<String>,
}

#[test]
fn every_sequence_keeps_the_rules() {
    let seeds = std::env::var("SIMULATION_SEEDS").unwrap_or(USUAL_SEEDS.into());
    let (first, end) = seeds.split_once("..").expect("SIMULATION_SEEDS is FIRST..END");
    let (first, end): (u64, u64) = (first.parse().unwrap(), end.parse().unwrap());
    let lossy = std::env::var_os("SIMULATION_LOSSY").is_some();

    let (next, failures) = (AtomicU64::new(first), Mutex::new(BTreeMap::new()));
    let work = || {
        while let seed = next.fetch_add(1, SeqCst)
            && seed < end
            && failures.lock().unwrap().len() < FAILURES_SHOWN
        {
            let steps = steps::sequence(seed, lossy);
            if let Err(failure) = run(seed, &steps) {
                // One example of each complaint is enough.
                failures.lock().unwrap().entry(failure.broken.clone()).or_insert((seed, steps));
            }
        }
    };
    std::thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(work))));

    let failures = failures.into_inner().unwrap();
    for (broken, (seed, steps)) in &failures {
        let story = shortest(*seed, steps.clone(), broken).join("\n  ");
        println!("\nseed {seed} breaks {broken}\n  {story}");
    }
    assert!(failures.is_empty(), "to play one again, set SIMULATION_SEEDS=SEED..SEED+1");
    println!("{} sequences kept the rules; successes: {:?}", end - first, play::successes());
}

fn run(seed: u64, steps: &[Step]) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let mut play = Play::start(seed).await;
        let outcome = async {
            for step in steps {
                play.take(step).await?;
            }
            play.let_the_owner_in().await?;
            play.check_the_receiver().await
        };
        outcome.await.map_err(|broken| Failure { broken, story: play.story })
    })
}

/// Drops steps, and makes the rest plainer, for as long as the same rule still breaks.
fn shortest(seed: u64, mut steps: Vec<Step>, broken: &Broken) -> Vec<String> {
    let mut story = vec!["(it did not break again, so it rests on a race)".to_owned()];
    let mut still_breaks = |steps: &[Step]| match run(seed, steps) {
        Err(failure) if failure.broken == *broken => {
            story = failure.story;
            true
        }
        _ => false,
    };
    still_breaks(&steps);
    loop {
        let before = steps.clone();
        for index in (0..steps.len()).rev() {
            let without = [&steps[..index], &steps[index + 1..]].concat();
            let mut plainer = steps.clone();
            plainer[index] = steps[index].plain();
            if still_breaks(&without) {
                steps = without;
            } else if plainer != steps && still_breaks(&plainer) {
                steps = plainer;
            }
        }
        if steps == before {
            return story;
        }
    }
}
