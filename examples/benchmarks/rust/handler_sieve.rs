//! Clauses are called in place, through a chain of evidence.

mod support;

enum Evidence<'a> {
    AllPrime,
    WithoutMultiples(i64, &'a Evidence<'a>),
}

fn is_prime(mut evidence: &Evidence, i: i64) -> bool {
    while let Evidence::WithoutMultiples(prime, outer) = evidence {
        if i % prime == 0 {
            return false;
        }
        evidence = outer;
    }
    true
}

fn primes(evidence: &Evidence, from: i64, limit: i64, sum: i64) -> i64 {
    match (from..limit).find(|i| is_prime(evidence, *i)) {
        Some(i) => primes(&Evidence::WithoutMultiples(i, evidence), i + 1, limit, sum + i),
        None => sum,
    }
}

fn run(n: i64) -> i64 {
    primes(&Evidence::AllPrime, 2, n, 0)
}

fn main() {
    support::main(run);
}
