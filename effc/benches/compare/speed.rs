//! Tabulates the races: times, ratios and peak memory, with a table for each suite and a summary.

use std::collections::BTreeSet;

use crate::contestants::{Contestant, Peer};
use crate::process::Cost;
use crate::race::{Baseline, FOLDED_MS, Race, milliseconds};
use crate::table::{self, Spread};

const PEERS: [Peer; 4] = [Peer::Ocaml, Peer::Effekt, Peer::Rust, Peer::Tokio];
const BASELINES: [(&str, Baseline); 3] = [
    ("÷ fastest peer", Baseline::FastestPeer),
    ("÷ Rust", Baseline::Only(Peer::Rust)),
    ("÷ tokio", Baseline::Only(Peer::Tokio)),
];

/// The suite whose workloads were written to compare handlers, and are not programs.
const COMMUNITY: &str = "community";

pub fn tables(races: &[Race]) -> String {
    let mut text: String = suites(races).map(suite).collect();
    text += &summary(races);
    if text.contains('†') {
        text += "† Under 10 ms, mostly because LLVM has folded the loop away. Such times are kept out of ratios.\n\n";
    }
    let peers =
        races.iter().flat_map(|race| &race.results).filter(|(who, _)| matches!(who, Contestant::Peer(..)));
    let versions: BTreeSet<_> = peers.map(|(who, _)| who.name()).collect();
    if !versions.is_empty() {
        text += &format!("Measured beside {}.\n\n", Vec::from_iter(versions).join(", "));
    }
    text
}

fn suites<'a>(races: &'a [Race<'a>]) -> impl Iterator<Item = &'a [Race<'a>]> {
    races.chunk_by(|a, b| a.workload.suite == b.workload.suite)
}

fn suite(races: &[Race]) -> String {
    let mut heading = table::row(&[&races[0].workload.suite, "effc ms"]);
    heading.extend(PEERS.map(|peer| format!("{} ms", peer.name())));
    heading.extend(BASELINES.iter().map(|(name, _)| *name).chain(["effc MB", "OCaml MB"]).map(str::to_owned));
    let mut rows = vec![heading];
    for race in races {
        rows.push(row(race, race.workload.name.clone(), race.effc(), PEERS.map(|peer| race.peer(peer))));
        rows.extend(race.results.iter().filter_map(|(who, cost)| match who {
            Contestant::Phrasing(name) => {
                Some(row(race, format!("↳ {name}"), Some(*cost), [None; PEERS.len()]))
            }
            _ => None,
        }));
    }
    let has_phrasings = rows.len() > races.len() + 1;
    if races.len() > 1 {
        rows.push(total_row("median", races, |race| race.effc(), |spread| spread.median));
        rows.push(total_row("worst", races, |race| race.effc(), |spread| spread.worst));
        rows.push(total_row("geometric mean", races, |race| race.effc(), |spread| spread.mean));
        if has_phrasings {
            rows.push(total_row("↳ slowest phrasings", races, |race| race.slowest_phrasing(), |it| it.mean));
        }
    }
    table::markdown(&rows)
}

/// `peers` are the costs to show for [`PEERS`].
fn row(race: &Race, name: String, effc: Option<Cost>, peers: [Option<Cost>; PEERS.len()]) -> Vec<String> {
    let mut row = vec![name, effc.map_or("failed".to_owned(), milliseconds)];
    row.extend(peers.map(|cost| cost.map(milliseconds).unwrap_or_default()));
    row.extend(BASELINES.map(|(_, baseline)| match effc.zip(race.baseline(baseline)) {
        Some(costs) => ratio(costs).map_or("†".to_owned(), |ratio| format!("{ratio:.2}")),
        None => String::new(),
    }));
    let [ocaml, ..] = peers;
    row.extend([effc, ocaml].map(|cost| cost.map(|it| format!("{:.1}", it.megabytes)).unwrap_or_default()));
    row
}

fn total_row(
    name: &str,
    races: &[Race],
    effc: fn(&Race) -> Option<Cost>,
    total: fn(Spread) -> f64,
) -> Vec<String> {
    let totals = BASELINES.map(|(_, baseline)| {
        let ratios: Vec<_> =
            races.iter().filter_map(|race| ratio(effc(race).zip(race.baseline(baseline))?)).collect();
        if ratios.is_empty() { String::new() } else { format!("{:.2}", total(Spread::of(ratios))) }
    });
    table::labelled(
        name,
        [vec![String::new(); 1 + PEERS.len()], totals.into(), vec![String::new(); 2]].concat(),
    )
}

/// effc's time over OCaml's, for each suite and for all together.
fn summary(races: &[Race]) -> String {
    let row = |name: &str, races: Vec<&Race>| {
        let named = |race: &&Race| {
            Some((ratio(race.effc().zip(race.peer(Peer::Ocaml))?)?, race.workload.name.clone()))
        };
        let ratios: Vec<_> = races.iter().filter_map(named).collect();
        let (_, slowest) = ratios.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let Spread { median, worst, .. } = Spread::of(ratios.iter().map(|(ratio, _)| *ratio));
        let cells =
            [ratios.len().to_string(), format!("{median:.2}"), format!("{worst:.2}"), slowest.clone()];
        Some(table::labelled(name, cells))
    };
    let mut rows = vec![table::row(&["÷ OCaml", "count", "median", "worst", "which is"])];
    rows.extend(suites(races).filter_map(|suite| row(&suite[0].workload.suite, suite.iter().collect())));
    if rows.len() < 3 {
        return String::new();
    }
    rows.extend(row("all but community", races.iter().filter(|it| it.workload.suite != COMMUNITY).collect()));
    rows.extend(row("all", races.iter().collect()));
    table::markdown(&rows)
}

/// `None` if either loop was folded away.
fn ratio((cost, baseline): (Cost, Cost)) -> Option<f64> {
    (cost.cpu_ms >= FOLDED_MS && baseline.cpu_ms >= FOLDED_MS).then(|| cost.cpu_ms / baseline.cpu_ms)
}
