//! The table of workloads, with their sizes and results.

use std::path::PathBuf;

use crate::Result;

pub struct Workload {
    pub suite: String,
    pub name: String,
    pub small: Size,
    pub medium: Size,
    pub large: Size,
    /// How many times the work of the medium size the large one is.
    pub work_ratio: f64,
}

pub struct Size {
    pub argument: String,
    pub result: String,
}

pub fn folder() -> PathBuf {
    crate::repository().join("examples/benchmarks")
}

impl Workload {
    pub fn source(&self) -> PathBuf {
        folder().join(&self.name).with_extension("eff")
    }

    /// Whether its one text is both Eff and OCaml.
    pub fn is_bilingual(&self) -> bool {
        self.suite == "library"
    }

    pub fn all() -> Result<Vec<Workload>> {
        std::fs::read_to_string(folder().join("workloads.tsv"))?
            .lines()
            .skip(1)
            .map(Workload::parse)
            .collect()
    }

    fn parse(line: &str) -> Result<Workload> {
        let mut columns = line.split('\t');
        let mut next = || columns.next().map(str::to_owned).ok_or(format!("a column is missing in `{line}`"));
        let (suite, name) = (next()?, next()?);
        let mut size = || Result::Ok(Size { argument: next()?, result: next()? });
        let (small, medium, large) = (size()?, size()?, size()?);
        Ok(Workload { suite, name, small, medium, large, work_ratio: next()?.parse()? })
    }

    /// The names of the other ways in which this is written, in order.
    pub fn phrasings(&self) -> Vec<String> {
        let files = std::fs::read_dir(folder().join("phrasings")).into_iter().flatten().flatten();
        let phrasing = |file: &str| {
            Some(file.strip_prefix(&self.name)?.strip_prefix('.')?.strip_suffix(".eff")?.to_owned())
        };
        let mut names: Vec<_> = files.filter_map(|file| phrasing(file.file_name().to_str()?)).collect();
        names.sort();
        names
    }
}
