//! Races the contestants on each workload.

use std::process::Command;

use crate::Options;
use crate::contestants::{Contestant, Peer};
use crate::process::{Cost, measure};
use crate::workloads::{Size, Workload};

/// A run that takes less has had its loop folded away, and says nothing in a ratio.
pub const FOLDED_MS: f64 = 10.0;

/// What effc's time is divided by.
#[derive(Clone, Copy)]
pub enum Baseline {
    /// Of the compilers that have handlers.
    FastestPeer,
    Only(Peer),
}

pub struct Race<'a> {
    pub workload: &'a Workload,
    /// The medians of those who gave the right result every time.
    pub results: Vec<(Contestant, Cost)>,
}

/// The contestants take turns, so that a slow spell of the machine falls on them all.
pub fn race<'a>(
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
            Some((who, who.build(workload).map_err(|error| fail(who, error)).ok()?, Vec::new()))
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
    let tokio = options.peers.contains(&Peer::Rust).then_some(&Peer::Tokio);
    let installed = options.peers.iter().chain(tokio).filter_map(|peer| {
        let version = peer.version();
        if version.is_none() {
            eprintln!("{} is not installed", peer.name());
        }
        Some((*peer, version?))
    });
    let peers: Vec<_> = installed.collect();
    let run = |workload: &'a Workload| {
        let mut field = vec![Contestant::Effc];
        field.extend(
            workload.phrasings().into_iter().filter(|_| !options.no_phrasings).map(Contestant::Phrasing),
        );
        let able = peers.iter().filter(|(peer, _)| peer.has(workload));
        field.extend(able.map(|(peer, version)| Contestant::Peer(*peer, version.clone())));
        let size = if options.small { &workload.small } else { &workload.large };
        race(workload, size, &field, options.runs, failures)
    };
    workloads.iter().map(run).collect()
}

impl Race<'_> {
    pub fn effc(&self) -> Option<Cost> {
        self.results.iter().find(|(who, _)| *who == Contestant::Effc).map(|(_, cost)| *cost)
    }

    pub fn peer(&self, wanted: Peer) -> Option<Cost> {
        let is_wanted = |who: &Contestant| matches!(who, Contestant::Peer(peer, _) if *peer == wanted);
        self.results.iter().find(|(who, _)| is_wanted(who)).map(|(_, cost)| *cost)
    }

    pub fn baseline(&self, baseline: Baseline) -> Option<Cost> {
        let peers: &[Peer] = match &baseline {
            Baseline::FastestPeer => &[Peer::Ocaml, Peer::Effekt],
            Baseline::Only(peer) => std::slice::from_ref(peer),
        };
        peers.iter().filter_map(|&peer| self.peer(peer)).min_by(|a, b| a.cpu_ms.total_cmp(&b.cpu_ms))
    }

    pub fn slowest_phrasing(&self) -> Option<Cost> {
        let own = self.results.iter().filter(|(who, _)| !matches!(who, Contestant::Peer(..)));
        own.map(|(_, cost)| *cost).max_by(|a, b| a.cpu_ms.total_cmp(&b.cpu_ms))
    }
}

pub fn milliseconds(cost: Cost) -> String {
    format!("{:.0}{}", cost.cpu_ms, if cost.cpu_ms < FOLDED_MS { "†" } else { "" })
}
