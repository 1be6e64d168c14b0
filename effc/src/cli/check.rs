//! `effc check` and `effc types`, which need only the front end, and accept only what has a type.

use super::arguments::{Input, MessageFormat, Shared};
use super::program::{Analysis, Text};
use super::{Failure, Outcome, echo, output};

fn analyse(input: &Input, shared: Shared) -> Outcome<Analysis> {
    let text = Text::read(input)?;
    Ok(text.analyse(&mut text.loader(), shared.unhandled()))
}

pub fn check(input: &Input, format: MessageFormat, shared: Shared) -> Outcome {
    let analysis = analyse(input, shared)?;
    match format {
        MessageFormat::Human => analysis.report(shared).map(drop),
        MessageFormat::Json => {
            let Analysis { sources, diagnostics, core } = analysis;
            output(&diagnostics.iter().map(|it| it.to_json(&sources) + "\n").collect::<String>())?;
            core.map(drop).ok_or(Failure::Status(1))
        }
    }
}

pub fn types(input: &Input, shared: Shared) -> Outcome {
    let program = analyse(input, shared)?.report(shared)?.core;
    let own = (0..program.phrases.len())
        .filter(|&index| program.declarations.modules.is_main(program.phrases[index].span));
    output(
        &own.flat_map(|index| echo::defined(&program, index))
            .map(|(_, line)| line + "\n")
            .collect::<String>(),
    )
}
