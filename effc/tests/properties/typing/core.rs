//! The checker of the core refuses what a faulty elaboration would make. Each test plants one fault in the
//! last phrase of a program that the checker accepts.

use std::rc::Rc;

use effc::core::check::{self, Rule};
use effc::core::{Binding, Computation, Generics, Handler, Instantiation, Lambda, PhraseKind, Step, Value};

use super::accepted;

#[track_caller]
fn caught(source: &str, rule: Rule, plant: impl FnOnce(&mut Generics, &mut Computation)) {
    let mut program = accepted(source).program;
    let (generics, computation) = match &mut program.phrases.last_mut().unwrap().kind {
        PhraseKind::Definition(Binding::Let { generics, value, .. }) => (generics, Rc::make_mut(value)),
        PhraseKind::Expression(computation, _, generics) => (generics, computation),
        PhraseKind::Definition(Binding::Rec { .. }) => panic!("the last phrase is a `let rec`"),
    };
    plant(generics, computation);
    let found = check::program(&program, Some(program.types.signatures.built_in));
    assert_eq!(found.map_err(|fault| fault.rule), Err(rule));
}

fn lambda(computation: &mut Computation) -> &mut Lambda {
    let Step::Return(Value::Lambda(lambda)) = &mut computation.last else { panic!("not a function") };
    Rc::make_mut(lambda)
}

fn body(computation: &mut Computation) -> &mut Computation {
    Rc::make_mut(&mut lambda(computation).body)
}

fn handled(computation: &mut Computation) -> (&mut Handler, &mut Computation) {
    let Step::Handle(Value::Handler(handler), body, _) = &mut computation.last else {
        panic!("not a `handle`")
    };
    (Rc::make_mut(handler), Rc::make_mut(body))
}

fn callee(computation: &mut Computation) -> &mut Instantiation {
    let Step::Apply(Value::Var(_, instantiation), _) = &mut computation.last else { panic!("not a call") };
    instantiation
}

#[test]
fn the_prelude_is_well_typed() {
    assert_eq!(check::program(&crate::pipeline::check("").program, Some(Default::default())), Ok(()));
}

#[test]
fn a_lost_abstraction() {
    caught("let same x = x", Rule::Abstraction, |generics, _| generics.0.clear());
    caught("let call f = f () + 1", Rule::Abstraction, |generics, _| generics.0.clear());
}

#[test]
fn an_abstraction_over_a_computation_with_effects() {
    caught("let same = (check (perform ReadLine)); fun x -> x", Rule::Subdirt, |_, value| {
        let Binding::Let { value, .. } = &mut value.bindings[0] else { panic!("not a `let`") };
        let Step::Check(inner) = &value.last else { panic!("not a `check`") };
        *value = inner.clone();
    });
}

#[test]
fn a_lost_type_application() {
    caught("id 1", Rule::Application, |_, call| callee(call).0.clear());
}

#[test]
fn type_arguments_in_the_wrong_order() {
    let swap = |_: &mut Generics, call: &mut Computation| {
        let [(_, first), (_, second)] = &mut callee(call).0[..] else { panic!("not two arguments") };
        std::mem::swap(first, second);
    };
    caught("let flip (a, b) = (b, a) ;; flip (1, \"a\")", Rule::Subtype, swap);
    caught("let keep (a, b) = (a, b, not a) ;; keep (true, 1)", Rule::Application, swap);
}

#[test]
fn components_in_the_wrong_order() {
    caught("let pair x = (x, 1)", Rule::Subtype, |_, value| {
        let Step::Return(Value::Tuple(parts)) = &mut body(value).last else { panic!("not a tuple") };
        parts.reverse();
    });
}

#[test]
fn a_lost_clause() {
    caught("handle perform Ask with effect Ask k -> k 1", Rule::Subdirt, |_, it| {
        handled(it).0.clauses.clear()
    });
}

#[test]
fn an_operand_that_is_named_outside_its_handler() {
    caught("handle perform Ask + 1 with effect Ask k -> k 1", Rule::Subdirt, |_, computation| {
        computation.bindings = std::mem::take(&mut handled(computation).1.bindings);
    });
}

#[test]
fn an_operand_that_is_named_outside_its_scope() {
    caught("runscope s -> !(ref_in s 1)", Rule::Abstraction, |_, computation| {
        let Step::RunScope(_, body) = &mut computation.last else { panic!("not a `runscope`") };
        computation.bindings = std::mem::take(&mut Rc::make_mut(body).bindings);
    });
}

#[test]
fn operands_that_are_named_in_the_wrong_order() {
    caught("abs (abs (abs 1))", Rule::Variable, |_, computation| computation.bindings.reverse());
}
