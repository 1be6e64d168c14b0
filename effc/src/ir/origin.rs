//! What the later stages record about where code comes from and how it was compiled.

use crate::collections::FxHashMap;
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
    /// It is a stretch of its caller that handlers leave alone, and goes back there if nothing else shares it.
    Stretch,
    /// It prints or compares the values of one type.
    Derived,
    /// It belongs to a shortcut for the instance whose handler is at this span.
    Cell(Span, Shortcut, CellPart),
}

/// A cheaper form of some part of an instance, which lowering writes beside the general one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shortcut {
    /// Any state is in a cell. If it is made by `new`, it then has no handler at all.
    Cell,
    /// A method calls the clause at this span, and does not look for the handler.
    Call(Span),
    /// A cell is not remembered until its scope ends.
    Forget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CellPart {
    /// `if true then` the shortcut `else` the general form. One branch will be kept.
    Choice,
    /// It runs where the operation is performed, so no handler between there and its own may receive what it
    /// performs.
    Clause,
    /// The end of the clause at this span, which computes the next state. A cell runs it early, so it must be pure.
    Update(Span),
    /// The start of `finally`, up to the first state. A cell runs it early, so it must be pure.
    Start,
    /// The value clause and `finally`, for any state. If they are pure, the handler's type leaves them nothing
    /// to do but to give back the scope's answer.
    Ending,
}

impl Origin {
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
    pub reasons: Vec<Reason>,
}

/// Part of a sentence for `effc explain`, with the code that it blames if that is elsewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason {
    pub text: String,
    pub blamed: Option<Span>,
}

impl Reason {
    pub fn new(text: impl Into<String>) -> Reason {
        Reason::at(text, None)
    }

    pub fn at(text: impl Into<String>, blamed: Option<Span>) -> Reason {
        Reason { text: text.into(), blamed }
    }

    /// This as the cause of `effect`.
    pub fn causing(self, effect: &str) -> Reason {
        Reason { text: format!("{effect}, because {}", self.text), ..self }
    }

    pub fn not_a_cell(self) -> Reason {
        Reason { text: format!("its instance is not a cell: {}", self.text), ..self }
    }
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
