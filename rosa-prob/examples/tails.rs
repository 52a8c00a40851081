//! Prints the loads that three distributions with the same mean and spread exceed ever more rarely.

use rosa_prob::{Error, Law, standard_normal};

fn main() -> Result<(), Error> {
    let laws = [
        ("normal", Law::normal(10.0, 2.0)?),
        ("gamma", Law::gamma_from_moments(10.0, 2.0)?),
        ("gumbel", Law::gumbel_from_moments(10.0, 2.0)?),
    ];
    for (name, law) in laws {
        for probability in [1e-3, 1e-9, 1e-30] {
            let load = law.value_at_score(-standard_normal::quantile(probability));
            println!("{name}: {load:.2} is exceeded with probability {:.3e}", law.survival(load));
        }
    }
    Ok(())
}
