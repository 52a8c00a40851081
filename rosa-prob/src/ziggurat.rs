//! Many normal draws at once, by the ziggurat of Marsaglia and Tsang (2000).
//!
//! The random words are made in bulk and the common case is one comparison, which is twice as
//! fast as asking rand_distr for each draw. Stored journals of the samplers hold these very draws.

use std::sync::LazyLock;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::Open01;

use crate::standard_normal;

const LAYERS: usize = 256;
/// Where the tail starts: the one place for which 256 layers of equal area end at the mode.
const TAIL: f64 = 3.654_152_885_361_009;

/// The half-width of each layer from the base up, and the curve's height there.
struct Layers {
    widths: [f64; LAYERS + 1],
    heights: [f64; LAYERS + 1],
}

fn curve(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

static ZIGGURAT: LazyLock<Layers> = LazyLock::new(|| {
    let area = TAIL * curve(TAIL) + standard_normal::cdf(-TAIL) * std::f64::consts::TAU.sqrt();
    let mut widths = [0.0; LAYERS + 1];
    (widths[0], widths[1]) = (area / curve(TAIL), TAIL);
    for layer in 2..LAYERS {
        let below = widths[layer - 1];
        widths[layer] = (-2.0 * libm::log(area / below + curve(below))).sqrt();
    }
    Layers { widths, heights: widths.map(curve) }
});

impl Layers {
    #[inline]
    fn draw(&self, word: u64, rng: &mut ChaCha8Rng) -> f64 {
        // The low 8 bits pick the layer, and the high 52 a place in [−1, 1).
        let layer = word as usize % LAYERS;
        let x = (f64::from_bits(word >> 12 | 2f64.to_bits()) - 3.0) * self.widths[layer];
        if x.abs() < self.widths[layer + 1] { x } else { self.at_the_edge(layer, x, rng) }
    }

    #[cold]
    fn at_the_edge(&self, layer: usize, x: f64, rng: &mut ChaCha8Rng) -> f64 {
        let mut uniform = || -> f64 { rng.sample(Open01) };
        if layer == 0 {
            let beyond = -libm::log(uniform()) / TAIL;
            let accepted = beyond * beyond < -2.0 * libm::log(uniform());
            return if accepted {
                (TAIL + beyond).copysign(x)
            } else {
                self.at_the_edge(0, x, rng)
            };
        }
        let (low, high) = (self.heights[layer], self.heights[layer + 1]);
        if low + (high - low) * uniform() < curve(x) { x } else { self.draw(rng.random(), rng) }
    }
}

pub(crate) fn fill(rng: &mut ChaCha8Rng, values: &mut [f64]) {
    let (layers, mut words) = (&*ZIGGURAT, [0; 256]);
    for values in values.chunks_mut(words.len()) {
        rng.fill(&mut words[..values.len()]);
        values.iter_mut().zip(&words).for_each(|(value, &word)| *value = layers.draw(word, rng));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_layer_has_the_area_of_the_others() {
        let Layers { widths, heights } = &*ZIGGURAT;
        let area = |layer: usize| widths[layer] * (heights[layer + 1] - heights[layer]);
        assert!((area(LAYERS - 1) / area(1) - 1.0).abs() < 1e-9);
    }
}
