//! Generates an application of any size from the modules in `application/`: a chain of depots, each with its own
//! goods, language of orders, handlers and report. The depots differ in their fields, constructors and constants,
//! so that the code of one cannot stand in for another's.
//!
//! A line of `main.eff` that mentions `$depot` is repeated for each depot, and a line of a depot's module that
//! mentions `$field` for each of its fields.

use std::fs;
use std::path::Path;

use crate::Result;

const MAIN: &str = include_str!("application/main.eff");
const JOURNAL: &str = include_str!("application/journal.eff");
const DEPOT: [(&str, &str); 4] = [
    ("day.eff", include_str!("application/depot/day.eff")),
    ("orders.eff", include_str!("application/depot/orders.eff")),
    ("report.eff", include_str!("application/depot/report.eff")),
    ("stock.eff", include_str!("application/depot/stock.eff")),
];

/// What may be written about a field, and below it what that is for each type of field.
const PLACEHOLDERS: [&str; 5] = ["$type", "$initial", "$format", "$from_n", "$to_int"];
const TYPES: [[&str; 5]; 4] = [
    ["int", "$small", "%d", "n + $small", "$field"],
    ["float", "1.$small", "%.1f", "float_of_int n", "int_of_float $field"],
    ["string", "\"none\"", "%s", "\"no\" ^ string_of_int n", "String.length $field"],
    ["bool", "false", "%b", "n > 0", "if $field then $small else 0"],
];

/// The name of a field, by its position and its type.
const NAMES: [[&str; 4]; 4] = [
    ["aisle", "weight", "supplier", "fragile"],
    ["shelf", "volume", "origin", "chilled"],
    ["batch", "length", "colour", "insured"],
    ["grade", "margin", "barcode", "bonded"],
];

/// Writes the application in `folder`. Each depot has about 280 lines.
pub fn write(folder: &Path, depots: usize) -> Result<()> {
    for depot in 1..=depots {
        let own = folder.join(format!("depot_{depot}"));
        fs::create_dir_all(&own)?;
        for (name, template) in DEPOT {
            fs::write(own.join(name), module(template, depot))?;
        }
    }
    let main = repeat(MAIN, "$depot", depots, |line, index| line.replace("$depot", &(index + 1).to_string()));
    fs::write(folder.join("main.eff"), main)?;
    Ok(fs::write(folder.join("journal.eff"), JOURNAL)?)
}

fn module(template: &str, depot: usize) -> String {
    let with_field = |line: &str, position: usize| {
        let ty = (depot + position * (1 + depot / TYPES.len())) % TYPES.len();
        let pairs = PLACEHOLDERS.iter().zip(TYPES[ty]);
        let line = pairs.fold(line.to_owned(), |line, (placeholder, text)| line.replace(placeholder, text));
        line.replace("$field", NAMES[position][ty])
    };
    repeat(template, "$field", 2 + depot % 3, with_field)
        .replace("$depot", &depot.to_string())
        .replace("$small", &(depot + 2).to_string())
        .replace("$large", &(200 + 17 * depot).to_string())
}

/// Each line that has `marker` becomes `count` lines, which `fill` makes from it and their index.
fn repeat(template: &str, marker: &str, count: usize, fill: impl Fn(&str, usize) -> String) -> String {
    let expand = |line: &str| match line.contains(marker) {
        true => (0..count).map(|index| fill(line, index)).collect(),
        false => line.to_owned(),
    };
    template.split_inclusive('\n').map(expand).collect()
}
