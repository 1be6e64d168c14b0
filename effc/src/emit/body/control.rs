//! Writes branches. One that leaves is written as a guard, so that the rest is not indented.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use super::Writer;
use super::jumps::Target;
use super::ownership::Subject;
use crate::collections::{Fill, FxHashMap, Gather};
use crate::emit::code::{Code, End, Precedence, Sequence};
use crate::emit::tree::{Block, Parts, Tail};
use crate::ir::{Atom, Expr, NONE, OK, SOME, Ty, Type, Var};

/// In statements.
const LONGEST_GUARD: usize = 3;
const SHORTEST_GUARDED: usize = 7;

struct Arm {
    pattern: TokenStream,
    /// Whether the pattern binds nothing.
    is_bare: bool,
    body: Sequence,
}

impl<'a> Writer<'a> {
    /// Falling off the end of the block goes to `exit`.
    pub fn tail(&mut self, tail: &'a Tail, exit: Target) -> End {
        self.live.vars = tail.branches().iter().flat_map(|branch| &branch.live.vars).copied().gather();
        match tail {
            Tail::Return(expr) => self.leave(expr, exit),
            Tail::Continue(target, atoms) => self.go_to(*target, atoms, exit),
            Tail::Jump(label, atoms) => self.jump(*label, atoms, exit),
            Tail::If(condition, yes, no) => {
                let condition = self.condition(condition);
                let (yes, no) = self.alternatives(yes, no, exit);
                self.choose(condition, yes, no)
            }
            Tail::Match(var, arms, default) => self.branch(*var, arms, default.as_deref(), exit),
            Tail::Switch(atom, arms, default) => self.switch(atom, arms, default, exit),
            Tail::Unreachable => End::Leaves(Code::atom(quote!(unreachable!()))),
        }
    }

    fn condition(&mut self, atom: &Atom) -> Code {
        let code = self.owned(atom);
        self.flush();
        self.bindings.all_written();
        code
    }

    fn alternatives(&mut self, yes: &'a Block, no: &'a Block, exit: Target) -> (Sequence, Sequence) {
        // `else if` is flat already.
        let is_chain = no.statements.len() <= 1 && matches!(no.tail, Tail::If(..) | Tail::Switch(..));
        let exit_of = |is_guard| if is_guard { Target::Guarded } else { exit };
        let yes_exit = exit_of(self.can_guard(yes, no) && !is_chain);
        (self.nested(yes, yes_exit, |_| {}), self.nested(no, exit_of(self.can_guard(no, yes)), |_| {}))
    }

    /// Whether the `brief` branch should leave, so that the `other`, which branches on and on, is not indented.
    fn can_guard(&self, brief: &Block, other: &Block) -> bool {
        brief.size() <= LONGEST_GUARD
            && brief.tail.branches().is_empty()
            && other.size() >= SHORTEST_GUARDED
            && other.all().nth(1).is_some()
    }

    /// `if`, or something shorter that means the same.
    fn choose(&mut self, condition: Code, yes: Sequence, no: Sequence) -> End {
        if let (Some(first), Some(second)) = (yes.as_simple(), no.as_simple()) {
            let and = |left: Code, right: &Code| {
                End::Value(left.binary(quote!(&&), right.clone(), Precedence::And))
            };
            let or =
                |left: Code, right: &Code| End::Value(left.binary(quote!(||), right.clone(), Precedence::Or));
            match (first.truth(), second.truth()) {
                (Some(true), Some(false)) => return End::Value(condition),
                (Some(false), Some(true)) => return End::Value(condition.negated()),
                (None, Some(false)) => return and(condition, first),
                (None, Some(true)) => return or(condition.negated(), first),
                (Some(true), None) => return or(condition, second),
                (Some(false), None) => return and(condition.negated(), second),
                _ => {}
            }
        }

        let (condition, yes, no) = if !yes.guards(&no) && (no.guards(&yes) || yes.is_empty()) {
            (condition.negated(), no, yes)
        } else {
            (condition, yes, no)
        };
        if yes.leaves() {
            self.emit(quote!(if #condition { #yes }));
            self.out.statements.put_all(no.statements);
            return no.end;
        }
        let is_if =
            |code: &&Code| quote!(#code).into_iter().next().is_some_and(|first| first.to_string() == "if");
        End::Value(Code::block(match no.as_expression().filter(is_if) {
            Some(chain) => quote!(if #condition { #yes } else #chain),
            None if no.is_empty() => quote!(if #condition { #yes }),
            None => quote!(if #condition { #yes } else { #no }),
        }))
    }

    fn switch(&mut self, atom: &Atom, arms: &'a [(i64, Block)], default: &'a Block, exit: Target) -> End {
        let subject = self.condition(atom).with_type();
        if let [(key, arm)] = arms {
            let [equal, unequal] = [quote!(==), quote!(!=)]
                .map(|operator| subject.clone().binary(operator, Code::int(*key), Precedence::Comparison));
            let (yes, no) = self.alternatives(arm, default, exit);
            return self.choose(equal.with_opposite(unequal), yes, no);
        }
        let arms =
            arms.iter().map(|(key, arm)| (Code::int(*key), arm)).chain([(Code::atom(quote!(_)), default)]);
        let arms = arms.map(|(pattern, arm)| Arm {
            pattern: quote!(#pattern),
            is_bare: true,
            body: self.nested(arm, exit, |_| {}),
        });
        matching(&quote!(#subject), arms.gather())
    }

    fn branch(
        &mut self,
        var: Var,
        arms: &'a [(Parts, Block)],
        default: Option<&'a Block>,
        exit: Target,
    ) -> End {
        let ty = self.ty(var);
        let rest_is_constant = self.only_constants_besides(ty, arms);
        // An expression's result lives to the end of the `match`, unless the arm takes it apart.
        let opens = |(parts, arm): &(Parts, Block)| self.should_open(ty, parts, &arm.live);
        let is_brief = |rest: &Block| rest_is_constant || !rest.live.calls || !self.is_heavy(var);
        let is_consumed = arms.iter().all(opens) && default.is_none_or(is_brief);
        let copies_fields = arms.iter().any(|(parts, arm)| self.copies_fields(var, parts, &arm.live));
        if arms.iter().map(|(_, arm)| arm).chain(default).any(|arm| arm.live.calls) {
            self.end_temporaries(var);
        }
        let subject = self.subject_or_value(var, is_consumed, copies_fields);
        self.scope.get(var).into_iter().for_each(|binding| _ = self.bindings.read(binding));
        let is_bare = |writer: &Self, (parts, arm): &(Parts, Block)| {
            !parts.fields.iter().any(|field| arm.live.vars.contains(field) || writer.is_heavy(*field))
        };
        let guard = match (arms, default) {
            ([(_, only)], Some(rest)) => self.can_guard(rest, only).then_some(1),
            ([_, _], None) => {
                (0..2).find(|&it| is_bare(self, &arms[it]) && self.can_guard(&arms[it].1, &arms[1 - it].1))
            }
            _ => None,
        };
        let exit_of = |position| if guard == Some(position) { Target::Guarded } else { exit };
        let mut written = Vec::new();
        for (position, (parts, arm)) in arms.iter().enumerate() {
            let (mut pattern, exit) = (TokenStream::new(), exit_of(position));
            self.bindings.all_written();
            let body = self.nested(arm, exit, |writer| {
                let destructuring = writer.destructure(&subject, parts, writer.opens(var, parts), |_| true);
                destructuring.statement.into_iter().for_each(|statement| writer.emit(statement));
                pattern = destructuring.pattern;
            });
            written.push(Arm { pattern, is_bare: is_bare(self, &arms[position]), body });
        }
        if let Some(rest) = default {
            let body = self.nested(rest, exit_of(arms.len()), |writer| {
                if rest_is_constant && !writer.is_live(var) {
                    writer.scope.remove(var);
                }
            });
            written.push(Arm { pattern: quote!(_), is_bare: true, body });
        }
        match idiom(&self.emitter.program.types[ty], &subject, arms, &written) {
            Some(code) => End::Value(code),
            None => self.flattened(&subject.tokens(), written, default.is_some()),
        }
    }

    /// A `match`, or if one of two arms leaves, a `let` that is followed by the other.
    fn flattened(&mut self, subject: &TokenStream, mut arms: Vec<Arm>, has_default: bool) -> End {
        let [first, second] = &arms[..] else { return matching(subject, arms) };
        let is_else = |arm: &Arm, rest: &Arm| arm.is_bare && arm.body.guards(&rest.body);
        let is_long = second.body.guards(&first.body) && first.body.length > 3 * second.body.length;
        let rest = if is_else(second, first) || (is_else(first, second) && !has_default) {
            let otherwise = arms.remove(usize::from(is_else(second, first))).body;
            let Arm { pattern, body, .. } = arms.remove(0);
            self.emit(quote!(let #pattern = #subject else { #otherwise };));
            body
        } else if let Some(name) = only_binding(&first.pattern).filter(|_| is_long) {
            let value = Sequence { end: End::Value(Code::atom(&name)), ..Sequence::default() };
            let body = std::mem::replace(&mut arms[0].body, value);
            let value = match_code(subject, &arms);
            self.emit(quote!(let #name = #value;));
            body
        } else {
            return matching(subject, arms);
        };
        self.out.statements.put_all(rest.statements);
        rest.end
    }

    /// Whether the variants that `arms` leave out have no fields.
    fn only_constants_besides(&self, ty: Ty, arms: &[(Parts, Block)]) -> bool {
        let types = &self.emitter.program.types;
        let variants = 0..types.variant_count(ty).expect("what is matched has variants");
        let carrying = variants.filter(|variant| !types.fields(ty, *variant).is_empty()).count();
        carrying == arms.iter().filter(|(parts, _)| !parts.fields.is_empty()).count()
    }
}

/// A shorter way to say what the `written` arms of a match on `ty` say.
fn idiom(ty: &Type, subject: &Subject, arms: &[(Parts, Block)], written: &[Arm]) -> Option<Code> {
    let [first, second] = written else { return None };
    let values = [first.body.as_simple()?, second.body.as_simple()?];
    if let (Type::Option(_), [Some(matches), Some(otherwise)]) = (ty, values.map(Code::truth))
        && matches != otherwise
    {
        let method = if arms[0].0.variant == NONE { quote!(.is_none()) } else { quote!(.is_some()) };
        let test = subject.value.clone().then(method);
        return Some(if matches { test } else { test.negated() });
    }
    let success = match ty {
        Type::Option(_) => SOME,
        Type::Result(..) if subject.source.is_none() => OK,
        _ => return None,
    };
    let unwraps = |(parts, arm): &(Parts, Block)| match &arm.tail {
        Tail::Return(Expr::Atom(atom)) => parts.variant == success && *atom == parts.fields[0].into(),
        Tail::Jump(_, atoms) => parts.variant == success && atoms[..] == [parts.fields[0].into()],
        _ => false,
    };
    let default = values[1 - arms.iter().position(unwraps)?];
    default.is_number().then(|| subject.value.clone().then(quote!(.unwrap_or(#default))))
}

/// The variable in a pattern such as `Ok(value)`.
fn only_binding(pattern: &TokenStream) -> Option<Ident> {
    let TokenTree::Group(fields) = pattern.clone().into_iter().last()? else { return None };
    syn::parse2(fields.stream()).ok()
}

fn matching(subject: &TokenStream, arms: Vec<Arm>) -> End {
    let code = match_code(subject, &arms);
    if arms.iter().all(|arm| arm.body.leaves()) { End::Leaves(code) } else { End::Value(code) }
}

/// Arms that bind nothing and say the same are one.
fn merged(arms: &[Arm]) -> Vec<(TokenStream, &Sequence)> {
    let (mut merged, mut places) = (Vec::new(), FxHashMap::default());
    for Arm { pattern, body, .. } in arms.iter().rev() {
        let text =
            (body.length <= LONGEST_GUARD && binds_nothing(pattern)).then(|| quote!(#body).to_string());
        match text.map(|text| *places.entry(text).or_insert(merged.len())).and_then(|it| merged.get_mut(it)) {
            None => merged.push((pattern.clone(), body)),
            Some((later, _)) if later.to_string() == "_" => {}
            Some((later, _)) => *later = quote!(#pattern | #later),
        }
    }
    merged.reverse();
    merged
}

fn binds_nothing(pattern: &TokenStream) -> bool {
    let Some(TokenTree::Group(fields)) = pattern.clone().into_iter().last() else { return true };
    !fields.to_string().contains(char::is_alphanumeric)
}

fn match_code(subject: &TokenStream, arms: &[Arm]) -> Code {
    let arms = merged(arms);
    if let [(pattern, body), (_, other)] = &arms[..] {
        let truths = [body, other].map(|it| it.as_simple().and_then(Code::truth));
        match truths {
            _ if other.is_empty() => return Code::block(quote!(if let #pattern = #subject { #body })),
            [Some(true), Some(false)] => return Code::atom(quote!(matches!(#subject, #pattern))),
            [Some(false), Some(true)] => return Code::atom(quote!(matches!(#subject, #pattern))).negated(),
            _ => {}
        }
    }
    let patterns = arms.iter().map(|(pattern, _)| pattern);
    let bodies = arms.iter().map(|(_, body)| body.to_expression());
    Code::block(quote!(match #subject { #(#patterns => #bodies,)* }))
}
