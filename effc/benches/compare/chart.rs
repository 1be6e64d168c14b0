//! Draws the CPU times as an SVG bar chart. In each workload, the slowest fills the width.

use std::fmt::Write;

use crate::contestants::{Contestant, Peer};
use crate::race::{FOLDED_MS, Race, milliseconds};

const LEFT: usize = 160;
const FULL_BAR: f64 = 480.0;
const BAR_PITCH: usize = 13;
const WIDTH: usize = 760;

fn colour(who: &Contestant) -> Option<&'static str> {
    match who {
        Contestant::Effc => Some("#0b62d6"),
        Contestant::Peer(Peer::Ocaml, _) => Some("#e69f00"),
        Contestant::Peer(Peer::Effekt, _) => Some("#cc79a7"),
        Contestant::Peer(Peer::Rust | Peer::Tokio, _) => Some("#9aa3ad"),
        Contestant::Phrasing(_) => None,
    }
}

pub fn draw(races: &[Race]) -> String {
    let mut body = String::new();
    let mut y = 44;
    for race in races {
        let bars: Vec<_> =
            race.results.iter().filter_map(|(who, cost)| Some((who, colour(who)?, *cost))).collect();
        let slowest = bars.iter().map(|(.., cost)| cost.cpu_ms).fold(FOLDED_MS, f64::max);
        let (name, x, middle) = (&race.workload.name, LEFT - 10, y + bars.len() * BAR_PITCH / 2 + 3);
        let _ =
            writeln!(body, r#"<text x="{x}" y="{middle}" text-anchor="end" font-size="13">{name}</text>"#);
        for (who, colour, cost) in bars {
            let length = (cost.cpu_ms / slowest * FULL_BAR).max(1.0);
            let (x, baseline) = (LEFT as f64 + length + 5.0, y + 9);
            let _ = writeln!(
                body,
                r#"<rect x="{LEFT}" y="{y}" width="{length:.1}" height="11" fill="{colour}"/>"#
            );
            let _ = writeln!(
                body,
                r#"<text x="{x:.1}" y="{baseline}">{} {}</text>"#,
                milliseconds(cost),
                who.name()
            );
            y += BAR_PITCH;
        }
        y += 10;
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y}" viewBox="0 0 {WIDTH} {y}" font-family="sans-serif" font-size="10" fill="#1f2328">
<rect width="100%" height="100%" fill="white"/>
<text x="12" y="24" font-size="13">Milliseconds of CPU time; shorter is faster. Each workload has its own scale. † LLVM folded the loop away.</text>
{body}</svg>
"##
    )
}
