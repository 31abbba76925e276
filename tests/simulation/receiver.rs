//! A receiver of events, which gets the stream's records late, twice and out of order.

use std::time::Duration;

use fastrand::Rng;

use crate::harness::stream::mirror;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};

impl Play {
    /// Hands the consumer some of the records so far, delivered before or not.
    pub async fn deliver_some(&mut self, dice: &mut Rng) {
        self.records.extend(self.feed.records().await.into_iter().map(|record| (record, false)));
        for _ in 0..self.records.len().min(3) {
            self.deliver(dice.usize(..self.records.len())).await;
        }
    }

    pub async fn check_the_receiver(&mut self) -> Checked {
        let mut dice = Rng::with_seed(self.setting.seed);
        self.deliver_some(&mut dice).await;
        let mut rest: Vec<_> = (0..self.records.len()).filter(|&it| !self.records[it].1).collect();
        dice.shuffle(&mut rest);
        for place in rest {
            self.deliver(place).await;
        }
        let mut events = self.service.cloud.events();
        dice.shuffle(&mut events);
        let mirror = mirror(&events);
        require(Rule::Receiver, mirror.keys().eq(self.accounts.keys()), "it has other accounts")?;
        for (id, data) in &mirror {
            let stored = &self.accounts[id];
            let mut fields =
                data.as_object().unwrap().iter().filter(|it| stored.get(it.0).is_some());
            require(
                Rule::Receiver,
                fields.all(|(name, value)| stored[name] == *value),
                "it has other data",
            )?;
        }
        Ok(())
    }

    async fn deliver(&mut self, place: usize) {
        // A real stream takes far longer than the timestamps' millisecond.
        std::thread::sleep(Duration::from_millis(1));
        self.feed.invoke(&[self.records[place].0.clone()]).await;
        self.records[place].1 = true;
    }
}
