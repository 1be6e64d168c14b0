//! What the later stages record about where code comes from and how it was compiled.

use rustc_hash::FxHashMap;

use crate::source::Span;

/// Tells the variables of the source apart. The IR only compares these, and looks up [`Signatures`].
pub type Binder = crate::core::VarId;

/// `name : type` in Eff, for the variables that name functions.
pub type Signatures = FxHashMap<Binder, String>;

/// Where a function comes from, for comments, ordering and `effc explain`.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// The source text that it implements. `None` for a helper, such as one that compares lists.
    pub span: Option<Span>,
    /// The variable that names it in the source.
    pub binder: Option<Binder>,
    /// What was done to it, a phrase each: "specialised for the handler `state`".
    pub notes: Vec<String>,
    /// Why it takes a continuation, if it does.
    pub cps: Option<String>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Role {
    #[default]
    Ordinary,
    /// It only matches on its first parameter, a closure or a frame, to call the code for it.
    Dispatch,
    /// It prints or compares the values of one type.
    Derived,
    /// It computes the state of an instance that has been made a cell, which is only right if the claim
    /// turns out to hold. Its span is that of the instance's handler.
    OnTrial(Claim),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    /// It performs nothing that a handler could receive.
    Contained,
    /// It has no effects, does not fail, and ends.
    Pure,
}

impl Origin {
    pub fn dispatch() -> Origin {
        Origin { role: Role::Dispatch, ..Origin::default() }
    }

    /// The origin of a function that holds a part of this one's code.
    pub fn part(&self) -> Origin {
        Origin { binder: None, role: Role::Ordinary, ..self.clone() }
    }
}

/// How one clause was compiled. A clause that is compiled in several copies may have several.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decision {
    pub handler: String,
    pub operation: String,
    pub span: Span,
    pub tier: Tier,
    /// How it works and, below [`Tier::Specialised`], what prevented a faster tier.
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Tier {
    /// No handler has a clause for the operation. The span is that of a function that performs it.
    Default,
    /// The operation never reaches the clause.
    Unused,
    Specialised,
    InPlace,
    Abortive,
    General,
}
