//! Tabulates the races: times, ratios and peak memory, with a table for each suite.

use std::collections::BTreeSet;

use crate::contestants::{Contestant, Peer};
use crate::process::Cost;
use crate::race::{Baseline, FOLDED_MS, Race, milliseconds};
use crate::table;

const COLUMNS: [&str; 8] =
    ["effc ms", "OCaml ms", "Effekt ms", "Rust ms", "÷ fastest peer", "÷ Rust", "effc MB", "OCaml MB"];
const PEERS: [Peer; 3] = [Peer::Ocaml, Peer::Effekt, Peer::Rust];
const BASELINES: [Baseline; 2] = [Baseline::FastestPeer, Baseline::Rust];

pub fn tables(races: &[Race]) -> String {
    let mut text: String = races.chunk_by(|a, b| a.workload.suite == b.workload.suite).map(suite).collect();
    if text.contains('†') {
        text +=
            "† Under 10 ms: LLVM has folded the loop away. Such times are kept out of ratios and means.\n\n";
    }
    let peers =
        races.iter().flat_map(|race| &race.results).filter(|(who, _)| matches!(who, Contestant::Peer(..)));
    let versions: BTreeSet<_> = peers.map(|(who, _)| who.name()).collect();
    if !versions.is_empty() {
        text += &format!("Measured beside {}.\n\n", Vec::from_iter(versions).join(", "));
    }
    text
}

fn suite(races: &[Race]) -> String {
    let mut rows = vec![table::row(&[&[races[0].workload.suite.as_str()], &COLUMNS[..]].concat())];
    for race in races {
        rows.push(row(race, race.workload.name.clone(), race.effc(), PEERS.map(|peer| race.peer(peer))));
        rows.extend(race.results.iter().filter_map(|(who, cost)| match who {
            Contestant::Phrasing(name) => Some(row(race, format!("↳ {name}"), Some(*cost), [None; 3])),
            _ => None,
        }));
    }
    let has_phrasings = rows.len() > races.len() + 1;
    if races.len() > 1 {
        rows.push(mean_row("geometric mean", races, |race| race.effc()));
        if has_phrasings {
            rows.push(mean_row("↳ slowest phrasings", races, |race| race.slowest_phrasing()));
        }
    }
    table::markdown(&rows)
}

/// `peers` are the costs to show for [`PEERS`].
fn row(race: &Race, name: String, effc: Option<Cost>, peers: [Option<Cost>; 3]) -> Vec<String> {
    let mut row = vec![name, effc.map_or("failed".to_owned(), milliseconds)];
    row.extend(peers.map(|cost| cost.map(milliseconds).unwrap_or_default()));
    row.extend(BASELINES.map(|baseline| match effc.zip(race.baseline(baseline)) {
        Some(costs) => ratio(costs).map_or("†".to_owned(), |ratio| format!("{ratio:.2}")),
        None => String::new(),
    }));
    let [ocaml, ..] = peers;
    row.extend([effc, ocaml].map(|cost| cost.map(|it| format!("{:.1}", it.megabytes)).unwrap_or_default()));
    row
}

fn mean_row(name: &str, races: &[Race], effc: fn(&Race) -> Option<Cost>) -> Vec<String> {
    let [peers, rust] = BASELINES.map(|baseline| {
        let ratios = races.iter().filter_map(|race| ratio(effc(race).zip(race.baseline(baseline))?));
        let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        if logarithms.is_empty() { String::new() } else { format!("{mean:.2}") }
    });
    table::row(&[name, "", "", "", "", &peers, &rust, "", ""])
}

/// `None` if either loop was folded away.
fn ratio((cost, baseline): (Cost, Cost)) -> Option<f64> {
    (cost.cpu_ms >= FOLDED_MS && baseline.cpu_ms >= FOLDED_MS).then(|| cost.cpu_ms / baseline.cpu_ms)
}
