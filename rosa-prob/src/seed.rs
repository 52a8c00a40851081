//! Reproducible random numbers: a tree of seeds, with one stream for each work item.

use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A node in a tree of seeds. Children with different labels give independent streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seed(u64);

/// The SplitMix64 step: a bijection that spreads each bit over the whole word.
#[inline]
pub(crate) fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

impl Seed {
    /// The root for one user of `seed`. The name keeps apart estimators that get the same number.
    pub fn new(seed: u64, name: &str) -> Self {
        Self(seed).named(name)
    }

    /// The seed of a numbered work item.
    #[must_use]
    pub fn child(self, index: usize) -> Self {
        Self(mix(mix(self.0) ^ index as u64))
    }

    /// The seed of a named stage.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        name.bytes().fold(self.child(usize::from(u16::MAX)), |seed, byte| seed.child(byte.into()))
    }

    /// A number to pass as the seed of a nested estimator.
    pub fn value(self) -> u64 {
        self.0
    }

    /// This seed's random numbers.
    pub fn stream(self) -> Stream {
        Stream(ChaCha8Rng::seed_from_u64(self.0))
    }
}

/// A ChaCha8 stream of random numbers.
#[derive(Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// A uniform draw strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(rand_distr::Open01)
    }

    /// A standard normal draw.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Fills `values` with standard normal draws.
    pub fn fill_normal(&mut self, values: &mut [f64]) {
        crate::ziggurat::fill(&mut self.0, values);
    }

    /// A uniform draw from `0..count`.
    ///
    /// # Panics
    /// If `count` is zero.
    #[inline]
    pub fn index(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// Puts `items` in a uniformly random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }

    /// Systematic resampling: `count` indices in rising order, each as often as its share of
    /// `weights` asks, to within one. Empty if no weight is positive.
    pub fn resample(&mut self, weights: &[f64], count: usize) -> Vec<usize> {
        let Some(last) = weights.iter().rposition(|&weight| weight > 0.0) else {
            return Vec::new();
        };
        let step = weights.iter().sum::<f64>() / count as f64;
        let offset = self.uniform();
        let (mut index, mut reached) = (0, weights[0]);
        (0..count)
            .map(|draw| {
                while index < last && reached < (draw as f64 + offset) * step {
                    index += 1;
                    reached += weights[index];
                }
                index
            })
            .collect()
    }
}
