//! Prints the microseconds that a crank takes, over as many round trips as its argument says.

use std::time::Instant;

fn main() {
    let count = std::env::args().nth(1).and_then(|count| count.parse().ok());
    let began = Instant::now();
    let cranks = cooperage_crank_bench::round_trips(count.expect("give a number of round trips"));
    println!(
        "{}",
        began.elapsed().as_secs_f64() * 1e6 / f64::from(cranks)
    );
}
