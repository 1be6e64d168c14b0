//! Tabulates how time and memory grow from each workload's medium size to its large one.

use crate::contestants::Contestant;
use crate::race::{FOLDED_MS, race};
use crate::workloads::Workload;
use crate::{Options, table};

pub fn table(workloads: &[Workload], options: &Options, failures: &mut Vec<String>) -> String {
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
