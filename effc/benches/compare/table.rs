//! Markdown tables that also line up in a terminal.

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
