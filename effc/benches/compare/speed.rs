//! Races the contestants on each workload, and tabulates the results.

use std::process::Command;

use crate::Options;
use crate::contestants::{Contestant, Peer};
use crate::process::{Cost, measure};
use crate::table;
use crate::workloads::{Size, Workload};

/// A run that takes less has had its loop folded away, and says nothing in a ratio.
pub const FOLDED_MS: f64 = 10.0;

pub struct Race<'a> {
    pub workload: &'a Workload,
    /// The medians of those who gave the right result every time.
    pub results: Vec<(Contestant, Cost)>,
}

/// The contestants take turns, so that a slow spell of the machine falls on them all.
fn race<'a>(
    workload: &'a Workload,
    size: &Size,
    field: &[Contestant],
    runs: u32,
    failures: &mut Vec<String>,
) -> Race<'a> {
    eprintln!("{} {}", workload.name, size.argument);
    let mut fail =
        |who: &Contestant, error| failures.push(format!("{}, {}: {error}", workload.name, who.name()));
    let mut running: Vec<_> = (field.iter())
        .filter_map(|who| {
            Some((who, who.build(&workload.name).map_err(|error| fail(who, error)).ok()?, Vec::new()))
        })
        .collect();
    for _ in 0..runs {
        running.retain_mut(|(who, executable, costs)| {
            let cost = measure(Command::new(executable).arg(&size.argument), &size.result);
            cost.map(|cost| costs.push(cost)).map_err(|error| fail(who, error)).is_ok()
        });
    }
    Race {
        workload,
        results: running.iter().map(|(who, _, costs)| ((*who).clone(), Cost::median(costs))).collect(),
    }
}

pub fn races<'a>(workloads: &'a [Workload], options: &Options, failures: &mut Vec<String>) -> Vec<Race<'a>> {
    let installed = options.peers.iter().filter_map(|peer| {
        let version = peer.version();
        version.is_none().then(|| eprintln!("{} is not installed", peer.name()));
        Some((*peer, version?))
    });
    let peers: Vec<_> = installed.collect();
    let mut run = |workload: &'a Workload| {
        let mut field = vec![Contestant::Effc];
        field.extend(
            workload.phrasings().into_iter().filter(|_| !options.no_phrasings).map(Contestant::Phrasing),
        );
        let able = peers.iter().filter(|(peer, _)| peer.has(&workload.name));
        field.extend(able.map(|(peer, version)| Contestant::Peer(*peer, version.clone())));
        race(
            workload,
            if options.small { &workload.small } else { &workload.large },
            &field,
            options.runs,
            failures,
        )
    };
    workloads.iter().map(&mut run).collect()
}

impl Race<'_> {
    fn effc(&self) -> Option<Cost> {
        self.results.iter().find(|(who, _)| *who == Contestant::Effc).map(|(_, cost)| *cost)
    }

    fn peer(&self, wanted: Peer) -> Option<Cost> {
        let is_wanted = |who: &Contestant| matches!(who, Contestant::Peer(peer, _) if *peer == wanted);
        self.results.iter().find(|(who, _)| is_wanted(who)).map(|(_, cost)| *cost)
    }

    /// The time of the fastest compiler that has handlers, and that of plain Rust.
    fn baselines(&self) -> [Option<f64>; 2] {
        let time = |peer| self.peer(peer).map(|cost| cost.cpu_ms);
        [[Peer::Ocaml, Peer::Effekt].into_iter().filter_map(time).reduce(f64::min), time(Peer::Rust)]
    }

    fn slowest_phrasing(&self) -> Option<Cost> {
        let own = self.results.iter().filter(|(who, _)| !matches!(who, Contestant::Peer(..)));
        own.map(|(_, cost)| *cost).max_by(|a, b| a.cpu_ms.total_cmp(&b.cpu_ms))
    }

    fn row(&self, name: String, effc: Option<Cost>, shows_peers: bool) -> Vec<String> {
        let peer = |peer| self.peer(peer).filter(|_| shows_peers);
        let memory =
            |cost: Option<Cost>| cost.map(|cost| format!("{:.1}", cost.megabytes)).unwrap_or_default();
        let mut row = vec![name, effc.map_or("failed".to_owned(), milliseconds)];
        row.extend(
            [Peer::Ocaml, Peer::Effekt, Peer::Rust].map(|it| peer(it).map(milliseconds).unwrap_or_default()),
        );
        row.extend(self.baselines().map(|baseline| match ratio(effc, baseline) {
            Some(ratio) => format!("{ratio:.2}"),
            None => baseline.and(effc).map(|_| "†".to_owned()).unwrap_or_default(),
        }));
        row.extend([memory(effc), memory(peer(Peer::Ocaml))]);
        row
    }
}

pub fn milliseconds(cost: Cost) -> String {
    format!("{:.0}{}", cost.cpu_ms, if cost.cpu_ms < FOLDED_MS { "†" } else { "" })
}

fn ratio(cost: Option<Cost>, baseline: Option<f64>) -> Option<f64> {
    let (time, baseline) = (cost?.cpu_ms, baseline?);
    (time >= FOLDED_MS && baseline >= FOLDED_MS).then_some(time / baseline)
}

fn mean_row(name: &str, races: &[Race], effc: fn(&Race) -> Option<Cost>) -> Vec<String> {
    let [peers, rust] = [0, 1].map(|baseline| {
        let ratios = races.iter().filter_map(|race| ratio(effc(race), race.baselines()[baseline]));
        let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        if logarithms.is_empty() { String::new() } else { format!("{mean:.2}") }
    });
    table::row(&[name, "", "", "", "", &peers, &rust, "", ""])
}

pub fn tables(races: &[Race]) -> String {
    let mut text = String::new();
    for suite in races.chunk_by(|a, b| a.workload.suite == b.workload.suite) {
        let heading = [
            "effc ms",
            "OCaml ms",
            "Effekt ms",
            "Rust ms",
            "÷ fastest peer",
            "÷ Rust",
            "effc MB",
            "OCaml MB",
        ];
        let mut rows = vec![table::row(&[&[suite[0].workload.suite.as_str()], &heading[..]].concat())];
        for race in suite {
            rows.push(race.row(race.workload.name.clone(), race.effc(), true));
            rows.extend(race.results.iter().filter_map(|(who, cost)| match who {
                Contestant::Phrasing(name) => Some(race.row(format!("↳ {name}"), Some(*cost), false)),
                _ => None,
            }));
        }
        let has_phrasings = rows.len() > suite.len() + 1;
        if suite.len() > 1 {
            rows.push(mean_row("geometric mean", suite, |race| race.effc()));
            rows.extend(
                has_phrasings
                    .then(|| mean_row("↳ slowest phrasings", suite, |race| race.slowest_phrasing())),
            );
        }
        text += &table::markdown(&rows);
    }
    if text.contains('†') {
        text +=
            "† Under 10 ms: LLVM has folded the loop away. Such times are kept out of ratios and means.\n\n";
    }
    let peers =
        races.iter().flat_map(|race| &race.results).filter(|(who, _)| matches!(who, Contestant::Peer(..)));
    let versions: std::collections::BTreeSet<_> = peers.map(|(who, _)| who.name()).collect();
    if !versions.is_empty() {
        text += &format!("Measured beside {}.\n\n", Vec::from_iter(versions).join(", "));
    }
    text
}

pub fn growth(workloads: &[Workload], options: &Options, failures: &mut Vec<String>) -> String {
    let mut rows = vec![table::row(&["growth", "sizes", "work ×", "time ×", "memory ×", "ms", "MB"])];
    for workload in workloads {
        let costs = [&workload.medium, &workload.large]
            .map(|size| race(workload, size, &[Contestant::Effc], options.runs, failures).effc());
        let [Some(medium), Some(large)] = costs else { continue };
        rows.push(vec![
            workload.name.clone(),
            format!("{} → {}", workload.medium.argument, workload.large.argument),
            format!("{:.1}", workload.work_ratio),
            if large.cpu_ms < FOLDED_MS {
                "†".to_owned()
            } else {
                format!("{:.1}", large.cpu_ms / medium.cpu_ms)
            },
            format!("{:.1}", large.megabytes / medium.megabytes),
            format!("{:.0} → {:.0}", medium.cpu_ms, large.cpu_ms),
            format!("{:.1} → {:.1}", medium.megabytes, large.megabytes),
        ]);
    }
    table::markdown(&rows)
}
