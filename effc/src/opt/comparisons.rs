//! Makes a match of a comparison with a constant constructor, as in `xs = []`, which then needs no function.

use crate::ir::*;

/// The functions that compare must still have their first signatures.
pub fn match_on_constants(program: &mut Program) {
    for id in CallGraph::new(program).functions() {
        let is_equality = |callee: FunctionId| {
            let Function { origin, result, .. } = &program.functions[callee];
            origin.role == Role::Derived && *result == Ty::BOOL
        };
        let function = &program.functions[id];
        if !function.body.any_expr(|expr| matches!(*expr, Expr::Call(callee, _) if is_equality(callee))) {
            continue;
        }
        let (mut b, mut body, built) =
            (Builder::extending(function), function.body.clone(), function.body.constructors());
        let constant = |b: &Builder, atom: &Atom| {
            let (variant, fields) = built.get(&atom.as_var()?)?;
            // Those of a union or a closure may be functions, which it is an error to compare.
            let is_data = matches!(program.types.kind(b.type_of(atom)), None | Some(DataKind::Variant(_)));
            (is_data && fields.is_empty()).then_some(*variant)
        };
        b.rewrite_exprs(&mut body, function.result, &mut |b, expr, _| {
            let Expr::Call(callee, args) = &expr else { return expr };
            let test = |(known, other): (usize, usize)| Some((constant(b, &args[known])?, args[other].var()));
            let found = is_equality(*callee).then(|| [(1, 0), (0, 1)].into_iter().find_map(test)).flatten();
            let Some((variant, subject)) = found else { return expr };
            Expr::Atom(b.choose(Ty::BOOL, |b, label| {
                let answer = |holds| Tail::Jump(label, vec![Atom::bool(holds)]);
                let same = b.arm(variant, &[], |_, _| answer(true));
                Tail::Match(subject, vec![same], Some(Box::new(answer(false).into())))
            }))
        });
        (program.functions[id].body, program.functions[id].locals) = (body, b.locals);
    }
}
