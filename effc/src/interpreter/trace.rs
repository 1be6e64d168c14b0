//! The names of the reduction rules, as a trace reports them.

use crate::source::Span;

/// One small step.
#[derive(Clone, Debug)]
pub struct Reduction {
    pub rule: Rule,
    /// What the rule rewrites, with values in place of variables.
    pub redex: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    IfTrue,
    IfFalse,
    FunApp,
    Match,
    MatchProd,
    Project,
    Primitive,
    LetVal,
    LetRec,
    LetEffect,
    Perform,
    HandleStep,
    HandleVal,
    HandleEffMatch,
    HandleEffRise,
    HandleFinally,
    HandleDefault,
    Resume,
    RunScope,
    ScopeVal,
    ScopeRise,
    New,
    InstanceVal,
    InstanceMatch,
    InstanceRise,
    Local,
    ProtectVal,
    ProtectException,
    CheckVal,
    CheckEffect,
}

impl Rule {
    pub fn name(self) -> &'static str {
        match self {
            Rule::IfTrue => "IF-TRUE",
            Rule::IfFalse => "IF-FALSE",
            Rule::FunApp => "FUN-APP",
            Rule::Match => "MATCH",
            Rule::MatchProd => "MATCH-PROD",
            Rule::Project => "PROJECT",
            Rule::Primitive => "PRIMITIVE",
            Rule::LetVal => "LET-VAL",
            Rule::LetRec => "LET-REC",
            Rule::LetEffect => "LET-EFFECT",
            Rule::Perform => "PERFORM",
            Rule::HandleStep => "HANDLE-STEP",
            Rule::HandleVal => "HANDLE-VAL",
            Rule::HandleEffMatch => "HANDLE-EFF-MATCH",
            Rule::HandleEffRise => "HANDLE-EFF-RISE",
            Rule::HandleFinally => "HANDLE-FINALLY",
            Rule::HandleDefault => "HANDLE-DEFAULT",
            Rule::Resume => "RESUME",
            Rule::RunScope => "RUNSCOPE",
            Rule::ScopeVal => "RUNSCOPE-VAL",
            Rule::ScopeRise => "RUNSCOPE-EFF-RISE",
            Rule::New => "RUNSCOPE-NEW",
            Rule::InstanceVal => "INSTANCE-VAL",
            Rule::InstanceMatch => "INSTANCE-EFF-MATCH",
            Rule::InstanceRise => "INSTANCE-EFF-RISE",
            Rule::Local => "LOCAL",
            Rule::ProtectVal => "PROTECT-VAL",
            Rule::ProtectException => "PROTECT-EXCEPTION",
            Rule::CheckVal => "CHECK-VAL",
            Rule::CheckEffect => "CHECK-EFFECT",
        }
    }
}
