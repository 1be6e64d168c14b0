//! Markdown tables that also line up in a terminal, and the totals of their columns.

/// The first row is the heading. The first column is set left and the others right, and a column that
/// has nothing under its heading is left out.
pub fn markdown(rows: &[Vec<String>]) -> String {
    let columns = (0..rows[0].len()).filter(|column| rows[1..].iter().any(|row| !row[*column].is_empty()));
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let columns: Vec<_> = columns.map(|column| (column, width(column))).collect();
    let line = |cell: &dyn Fn(usize, usize) -> String| {
        let cells: Vec<_> = columns.iter().map(|&(column, width)| cell(column, width)).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    let row = |row: &Vec<String>| {
        line(&|column, width| {
            if column == 0 { format!("{:<width$}", row[0]) } else { format!("{:>width$}", row[column]) }
        })
    };
    let rule =
        line(&|column, width| if column == 0 { "-".repeat(width) } else { format!("{:->width$}", ":") });
    format!("{}{rule}{}\n", row(&rows[0]), rows[1..].iter().map(row).collect::<String>())
}

pub fn row(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|cell| (*cell).to_owned()).collect()
}

pub fn labelled(label: &str, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [label.to_owned()].into_iter().chain(cells).collect()
}

/// What sums up a column of positive figures, in which less is better.
pub struct Spread {
    pub median: f64,
    pub worst: f64,
    /// The geometric one.
    pub mean: f64,
}

impl Spread {
    /// There must be at least one figure.
    pub fn of(figures: impl IntoIterator<Item = f64>) -> Spread {
        let mut figures = Vec::from_iter(figures);
        figures.sort_by(f64::total_cmp);
        let count = figures.len();
        Spread {
            median: (figures[(count - 1) / 2] + figures[count / 2]) / 2.0,
            worst: figures[count - 1],
            mean: (figures.iter().map(|figure| figure.ln()).sum::<f64>() / count as f64).exp(),
        }
    }
}
