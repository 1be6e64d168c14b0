//! `effc explain`: the tier of each handler clause and the style of each function, with the reasons.

pub mod findings;
mod highlight;
mod page;
mod text;

use std::path::Path;

use super::arguments::{Input, Shared};
use super::program::Text;
use super::{Outcome, output};
use crate::driver;

pub fn explain(input: &Input, html: Option<&Path>, shared: Shared) -> Outcome {
    let checked = Text::read(input)?.check(shared)?;
    let program = crate::compile(&checked.core, &checked.sources, shared.optimisation());
    let sections = findings::sections(&checked, &program);
    let Some(path) = html else { return output(&text::render(&sections, &checked.sources)) };
    let page = page::render(&checked, &program, &sections);
    if path == Path::new("-") {
        return output(&page);
    }
    input.protect_from(path)?;
    Ok(driver::replace_file(path, page.as_bytes(), None)?)
}
