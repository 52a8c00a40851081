//! The cost of drawing normal scores, and of turning them into physical values.
#![allow(missing_docs)]

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use rosa_prob::{JointLaw, Law, Seed};

fn to_values(criterion: &mut Criterion) {
    let laws = [
        ("lognormal", Law::lognormal(0.0, 0.3)),
        ("gumbel", Law::gumbel(0.0, 1.0)),
        ("gamma", Law::gamma(2.5, 1.0)),
        ("truncated", Law::normal(1.0, 0.5).and_then(|law| law.truncated(0.0, 3.0))),
    ];
    for (name, law) in laws {
        let law = JointLaw::independent(vec![law.unwrap()]).unwrap();
        let scores = law.draw_scores(10_000, Seed::new(0, "bench"));
        criterion.bench_function(&format!("10,000 {name} values"), |bencher| {
            bencher.iter(|| law.to_values(&scores));
        });
    }
}

/// The crate's own ziggurat and exponential, each beside the library's.
fn own_beside_libraries(criterion: &mut Criterion) {
    let (mut stream, mut values) = (Seed::new(0, "bench").stream(), vec![0.0; 10_000]);
    criterion.bench_function("10,000 normal draws", |bencher| {
        bencher.iter(|| stream.fill_normal(black_box(&mut values)));
    });
    criterion.bench_function("10,000 normal draws by rand_distr", |bencher| {
        bencher.iter(|| black_box(&mut values).fill_with(|| stream.normal()));
    });
    criterion.bench_function("10,000 lognormal values by std", |bencher| {
        bencher.iter(|| values.iter().map(|score| (0.3 * score).exp()).collect::<Vec<_>>());
    });
}

criterion_group!(benches, to_values, own_beside_libraries);
criterion_main!(benches);
