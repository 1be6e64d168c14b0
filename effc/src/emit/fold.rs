//! Lays out printed code in fewer lines, much as rustfmt would. The printer gives each item of a long list a line
//! of its own, although a frame or a call often has ten short ones, and puts braces around most arms.

use crate::collections::{Fill, Gather};

/// rustfmt's default.
const WIDTH: usize = 100;

/// A line without its indentation, or a bracketed list that the printer has broken.
enum Node<'t> {
    Line(&'t str),
    /// The line that opens it, its items, and the line that closes it, which may open another.
    List(&'t str, Vec<Node<'t>>, Box<Node<'t>>),
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// `text` has no literal that spans lines.
pub fn fold(text: &str) -> String {
    let mut lines = Vec::new();
    unbrace(&Vec::from_iter(join_lines(text).iter().map(String::as_str)), 0, &mut lines);
    let (lines, mut out): (Vec<&str>, _) = (lines.iter().map(String::as_str).gather(), String::new());
    let mut rest = &lines[..];
    while let [first, after @ ..] = rest {
        match parse(rest) {
            Some((node, after)) => {
                write(&node, &" ".repeat(indentation(first)), indentation(first), &mut out);
                rest = after;
            }
            None => {
                out.put_all([first, "\n"]);
                rest = after;
            }
        }
    }
    out
}

/// The lines of `text`, with the links of a chain of calls side by side where they fit, and so with drops in a row.
fn join_lines(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    let is_drop = |line: &str| line.trim_start().starts_with("drop(") && line.ends_with(");");
    // For each list that is open and has been moved to the left, the indentation of the line that closes it.
    let mut raised: Vec<usize> = Vec::new();
    for (whole, next) in text.lines().zip(text.lines().skip(1).chain([""])) {
        let (line, code) = (whole.get(4 * raised.len()..).unwrap_or(""), whole.trim_start());
        let (is_link, opens) = (code.starts_with('.') && !code.starts_with(".."), code.ends_with(['(', '{']));
        if raised.last() == Some(&indentation(whole)) && !opens {
            raised.pop();
        }
        match lines.last_mut().filter(|last| last.len() + 1 + code.len() <= WIDTH) {
            Some(last) if is_drop(last) && is_drop(line) => last.extend([" ", code]),
            Some(last) if is_link && (!opens || indentation(last) + 4 >= indentation(line)) => {
                raised.extend((opens && indentation(last) < indentation(line)).then(|| indentation(whole)));
                last.push_str(code)
            }
            _ => lines.push(line.to_owned()),
        }
        // The printer indents the arguments of a call twice if a link follows it.
        raised.extend((opens && indentation(next) == indentation(whole) + 8).then(|| indentation(whole) + 4));
    }
    lines
}

/// Adds `lines` to `out` with `less` indentation, and without the braces of the arms that need none.
fn unbrace(mut lines: &[&str], less: usize, out: &mut Vec<String>) {
    while let [first, rest @ ..] = lines {
        let (depth, head) = (indentation(first), first.get(less..).unwrap_or(""));
        let length = rest.iter().take_while(|line| indentation(line) > depth).count();
        let (inside, close) = (&rest[..length], rest.get(length).map(|line| line.trim_start()));
        match (head.strip_suffix('{'), inside, close) {
            (Some(start), [opening, ..], Some("}"))
                if start.ends_with(" => ")
                    && is_expression(inside)
                    && start.len() + opening.trim().len() < WIDTH =>
            {
                let position = out.len();
                unbrace(inside, less + 4, out);
                out[position] = format!("{start}{}", out[position].trim_start());
                let last = out.last_mut().expect("the arm has a line");
                *last = format!("{},", last.trim_end_matches(';'));
            }
            (Some(start), [only], Some("};"))
                if start.ends_with(" else ") && head.len() + only.trim().len() + 3 <= WIDTH =>
            {
                out.push(format!("{head} {} }};", only.trim().trim_end_matches(';')));
            }
            _ => {
                out.push(head.to_owned());
                lines = rest;
                continue;
            }
        }
        lines = &rest[length + 1..];
    }
}

/// Whether the `lines` of a block are one expression, or one statement that means the same without its semicolon.
fn is_expression(lines: &[&str]) -> bool {
    let (first, last, depth) = (lines[0].trim_start(), lines[lines.len() - 1], indentation(lines[0]));
    let continues = |line: &&str| indentation(line) > depth || line.trim_start().starts_with([')', ']', '}']);
    let assigns = first.split_once(" = ").is_some_and(|(places, _)| !places.contains(['"', '\'', '.']));
    let gives_nothing = !first.contains("; drop(")
        && (assigns
            || ["return ", "return;", "break '", "continue '", "drop("]
                .iter()
                .any(|it| first.starts_with(it)));
    lines[1..].iter().all(continues)
        && !["let ", "if "].iter().any(|word| first.starts_with(word))
        && (gives_nothing || !last.ends_with(';'))
}

/// The node that `lines` start with and what follows it, unless it is a list with a block inside.
fn parse<'l, 't>(lines: &'l [&'t str]) -> Option<(Node<'t>, &'l [&'t str])> {
    let (first, mut rest) = lines.split_first()?;
    let (head, depth) = (first.trim_start(), indentation(first));
    let is_field = |line: &&str| line.ends_with(',') && !line.contains("=>");
    // Of the braces, only those of a record's value or pattern hold a list.
    let names_record = |head: &str| {
        let word = head.rsplit(|it: char| !it.is_alphanumeric()).next().unwrap_or(head);
        word.starts_with(char::is_uppercase) && !["enum ", "struct ", "->"].iter().any(|it| head.contains(it))
    };
    let is_record = head.strip_suffix(" {").is_some_and(names_record) && rest.first().is_some_and(is_field);
    if head.starts_with("//") || !(head.ends_with(['(', '[', '<']) || is_record) {
        return Some((Node::Line(head), rest));
    }
    let mut items = Vec::new();
    while indentation(rest.first()?) > depth {
        let (item, after) = parse(rest).filter(|_| indentation(rest[0]) == depth + 4)?;
        let last = item.last_line();
        (last.ends_with(',') || last == ".." || indentation(after.first()?) == depth).then_some(())?;
        items.push(item);
        rest = after;
    }
    let (close, rest) = parse(rest).filter(|_| rest[0].trim_start().starts_with([')', ']', '>', '}']))?;
    Some((Node::List(head, items, Box::new(close)), rest))
}

impl Node<'_> {
    fn last_line(&self) -> &str {
        match self {
            Node::Line(line) => line,
            Node::List(.., close) => close.last_line(),
        }
    }

    fn flat(&self) -> String {
        match self {
            Node::Line(line) => (*line).to_owned(),
            Node::List(head, items, close) => flat_list(head, items) + &close.flat(),
        }
    }
}

/// All of a list but its closing line.
fn flat_list(head: &str, items: &[Node]) -> String {
    let inside = items.iter().map(Node::flat).gather::<Vec<_>>().join(" ");
    let space = if head.ends_with('{') { " " } else { "" };
    format!("{head}{space}{}{space}", inside.strip_suffix(',').unwrap_or(&inside))
}

/// Writes `node` after `start`, which begins a line of the given `depth`.
fn write(node: &Node, start: &str, depth: usize, out: &mut String) {
    let flat = node.flat();
    let Node::List(head, items, close) = node else { return out.put_all([start, &flat, "\n"]) };
    if start.len() + flat.len() <= WIDTH {
        return out.put_all([start, &flat, "\n"]);
    }
    // Of two lists in a row, as in `let (a, b) = f(c, d);`, the second is broken first.
    if let Node::List(next, ..) = **close
        && let whole = start.to_owned() + &flat_list(head, items)
        && whole.len() + next.len() <= WIDTH
    {
        return write(close, &whole, depth, out);
    }
    // A list whose only item is a list shares its first and last lines with that.
    let (mut opening, mut closing, mut items) = (format!("{start}{head}"), String::new(), items);
    while let [Node::List(head, inner, end)] = &items[..]
        && let Node::Line(end) = **end
        && opening.len() + head.len() <= WIDTH
        && !opening.ends_with('{')
    {
        (opening, closing, items) =
            (opening + head, format!("{}{closing}", end.trim_end_matches(',')), inner);
    }
    out.put_all([&opening, "\n"]);
    let (margin, mut line) = (" ".repeat(depth + 4), String::new());
    for item in items {
        let flat = item.flat();
        if !line.is_empty() && line.len() + 1 + flat.len() > WIDTH {
            out.put_all([&std::mem::take(&mut line), "\n"]);
        }
        match line.is_empty() {
            true if margin.len() + flat.len() > WIDTH => write(item, &margin, depth + 4, out),
            true => line = format!("{margin}{flat}"),
            false => line = format!("{line} {flat}"),
        }
    }
    if !line.is_empty() {
        out.put_all([&line, "\n"]);
    }
    write(close, &(" ".repeat(depth) + &closing), depth, out);
}

#[cfg(test)]
mod tests {
    use super::fold;

    #[test]
    fn a_list_that_fits_takes_one_line() {
        assert_eq!(
            fold("let (\n    a,\n    b,\n) = f(\n    g(\n        c,\n    ),\n);\n"),
            "let (a, b) = f(g(c));\n"
        );
        assert_eq!(fold("let Point {\n    x,\n    ..\n} = p;\n"), "let Point { x, .. } = p;\n");
    }

    #[test]
    fn blocks_are_left_alone() {
        for text in [
            "f(\n    if a {\n        b\n    } else {\n        c\n    },\n);\n",
            "match A {\n    _ => 1,\n}\n",
        ] {
            assert_eq!(fold(text), text);
        }
    }

    #[test]
    fn an_arm_of_one_expression_has_no_braces() {
        let arm =
            "A => {\n    match b {\n        B => {\n            (x, y) = (y, x);\n        }\n    }\n}\n";
        assert_eq!(fold(arm), "A => match b {\n    B => (x, y) = (y, x),\n},\n");
        for text in ["A => {\n    f(x);\n}\n", "A => {\n    drop(x);\n    y\n}\n"] {
            assert_eq!(fold(text), text);
        }
    }

    #[test]
    fn a_method_stays_beside_its_receiver() {
        assert_eq!(fold("cell\n    .set(\n        x,\n    );\ny\n"), "cell.set(x);\ny\n");
        assert_eq!(fold("f(\n        x,\n    )\n    .get();\ny\n"), "f(x).get();\ny\n");
    }

    #[test]
    fn a_long_list_is_filled() {
        let text = format!("f(\n    g((\n{}    )),\n);\n", "        argument,\n".repeat(12));
        let row = |count| vec!["argument,"; count].join(" ");
        assert_eq!(fold(&text), format!("f(g((\n    {}\n    {}\n)));\n", row(9), row(3)));
    }
}
