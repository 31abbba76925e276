//! Seeded random sequences through the real handler, SDK and store, held to the rules in `rules.rs`.
//!
//! Six people meet at one address: its user, a stranger, an admin who may be demoted, the operator, a
//! thief who has the password, and one who also reads the mail. They may share a network. They
//! mistype, click twice, guess and replay, while mail fails and the JWT secret is rotated. The seed
//! can hold one request at one of its calls while others take whole steps.
//!
//! The model knows only who holds which password, token and code. At the end the user must get in
//! within a day, by following the replies or asking support. Most sequences begin with one of the
//! `stories`, and the run fails if one of the rare `situations` is never reached.
//!
//! `SIMULATION_SEEDS=FIRST..END` chooses the sequences, and `SIMULATION_LOSSY=1` loses replies too. A
//! failure prints its seed, and the shortest sequence that still breaks the rule.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod calls;
mod choices;
mod codes;
mod consent;
mod effects;
mod exceptions;
mod google;
mod guessing;
#[allow(dead_code, unused_imports)]
#[path = "../api/harness/mod.rs"]
mod harness;
mod learning;
mod model;
mod operator;
mod overlap;
mod play;
mod receiver;
mod recovery;
mod registrations;
mod replays;
mod rules;
mod sequence;
mod signups;
mod situations;
mod steps;
mod stories;
mod support;
mod two_factor;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use play::Play;
use rules::Broken;
use sequence::{Setting, sequence};
use steps::{Manner, Step};

const USUAL_SEEDS: &str = "0..180";
/// More than there are cores: a lost reply is mostly waiting.
const THREADS: usize = 4;
const FAILURES_SHOWN: usize = 12;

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
            let (setting, steps) = sequence(seed, lossy);
            if let (Some(broken), story) = run(setting, &steps) {
                // One example of each complaint is enough.
                failures.lock().unwrap().entry(broken).or_insert_with_key(|broken| {
                    println!("seed {seed} breaks {broken}");
                    (setting, steps, story)
                });
            }
        }
    };
    std::thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(work))));

    let failures = failures.into_inner().unwrap();
    for (broken, (setting, steps, story)) in &failures {
        let story = shortest(*setting, steps.clone(), broken).unwrap_or(story.clone());
        println!("\nseed {} breaks {broken}\n  {}", setting.seed, story.join("\n  "));
    }
    assert!(failures.is_empty(), "to play one again, set SIMULATION_SEEDS=SEED..SEED+1");

    let reached = situations::counts();
    println!("{} sequences kept the rules, and reached {reached:?}", end - first);
    let missed: Vec<_> = reached.iter().filter(|(_, count)| *count == 0).collect();
    assert!(seeds != USUAL_SEEDS || missed.is_empty(), "no sequence reached {missed:?}");
}

#[test]
fn a_seed_replays_the_same_order() {
    // Ids, codes and secrets are drawn anew, so what was sent is left out.
    let order = |seed| -> Vec<String> {
        let (setting, steps) = sequence(seed, false);
        let (_, story) = run(setting, &steps);
        let head = |line: &String| line.split(['{', '(']).next().unwrap().to_owned();
        story.iter().map(head).collect()
    };
    let is_held = |step: &&Step| matches!(step.manner, Manner::Held(_));
    let overlaps_often = |seed: &u64| sequence(*seed, false).1.iter().filter(is_held).count() >= 6;
    let mut holds = 0;
    for seed in (0..).filter(overlaps_often).take(20) {
        let first = order(seed);
        holds += first.iter().filter(|line| line.contains("is held")).count();
        assert_eq!(first, order(seed));
        if holds >= 3 {
            break;
        }
    }
    assert!(holds >= 3, "these seeds no longer overlap");
}

/// The rule that broke, if any, and what happened.
fn run(setting: Setting, steps: &[Step]) -> (Option<Broken>, Vec<String>) {
    // An overlap nests one request in another, and a debug build's frames are large.
    let thread = std::thread::Builder::new().stack_size(16 << 20);
    std::thread::scope(|scope| {
        thread.spawn_scoped(scope, || play_through(setting, steps)).unwrap().join().unwrap()
    })
}

fn play_through(setting: Setting, steps: &[Step]) -> (Option<Broken>, Vec<String>) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let outcome = runtime.block_on(async {
        let mut play = Play::start(setting).await;
        let checked = async {
            for step in steps {
                play.take(step).await?;
            }
            play.maybe_steal_the_account().await?;
            play.let_the_owner_in().await?;
            play.check_the_receiver().await
        };
        (checked.await.err(), play.story)
    });
    // A command may still be held, and would be waited for.
    runtime.shutdown_background();
    outcome
}

/// Drops steps, and makes the rest simpler, for as long as the same rule still breaks.
/// `None` if it rests on a race, and does not break again.
fn shortest(setting: Setting, mut steps: Vec<Step>, broken: &Broken) -> Option<Vec<String>> {
    let story_of = |steps: &[Step]| {
        let (again, story) = run(setting, steps);
        (again.as_ref() == Some(broken)).then_some(story)
    };
    let mut story = story_of(&steps)?;
    for index in (0..steps.len()).rev() {
        let simpler = steps[index].simpler().into_iter().map(|step| vec![step]);
        for replacement in [Vec::new()].into_iter().chain(simpler) {
            let candidate = [&steps[..index], &replacement, &steps[index + 1..]].concat();
            if let Some(shorter) = story_of(&candidate) {
                (steps, story) = (candidate, shorter);
                break;
            }
        }
    }
    Some(story)
}
