//! The choices that a person makes within one step.

use fastrand::Rng;

use crate::steps::{Otp, Step};

pub struct Choices {
    dice: Rng,
    pub careful: bool,
    pub network: Option<usize>,
    pub address: Option<usize>,
    pub otp: Option<Otp>,
    pub again: bool,
}

impl Choices {
    pub fn of(step: &Step) -> Self {
        let Step { careful, network, address, otp, again, .. } = *step;
        Self { dice: Rng::with_seed(step.dice), careful, network, address, otp, again }
    }

    /// Never true for a careful person.
    pub fn one_in(&mut self, times: u8) -> bool {
        self.dice.u8(..times) == 0 && !self.careful
    }

    /// A careful person takes the first.
    pub fn among<T>(&mut self, options: impl IntoIterator<Item = T>) -> Option<T> {
        let mut options: Vec<_> = options.into_iter().collect();
        let place = self.dice.usize(..options.len().max(1));
        (!options.is_empty()).then(|| options.swap_remove(if self.careful { 0 } else { place }))
    }

    pub fn number(&mut self) -> u16 {
        self.dice.u16(..)
    }
}
