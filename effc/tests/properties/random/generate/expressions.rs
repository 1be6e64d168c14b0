//! Expressions: values of each type, and the forms that can have any type.

use super::types::within;
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    /// An expression with about `size` nodes.
    pub(super) fn expression(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let can_perform = context.allowed & self.declared() != 0;
        if size <= 1 {
            let performed =
                (can_perform && size == 1 && self.chance(25)).then(|| self.operation(context, Some(ty), 0));
            return performed.flatten().unwrap_or_else(|| self.leaf(context, ty));
        }
        if can_perform && self.chance(30) {
            return self.after_operation(context, ty, size);
        }
        let large = u32::from(size >= 6);
        let handle = if within(self.one_of_each(self.declared()), context.allowed) {
            5
        } else if context.allowed == 0 {
            40
        } else {
            14
        };
        let weights = [
            8,
            14,
            8,
            16,
            5,
            4,
            6,
            3,
            handle * large,
            4 * large,
            6 * large,
            1,
            4 * large,
            16 * large,
            3,
            3,
            4 * large,
            6 * large,
            2,
        ];
        let made = match self.weighted(&weights) {
            0 => self.construct(context, ty, size),
            1 => self.local_call(context, Some(ty), size),
            2 => self.library_call(context, ty, size),
            3 => Some(self.after_action(context, ty, size)),
            4 => Some(self.let_in(context, ty, size)),
            5 => Some(self.conditional(context, ty, size)),
            6 => Some(self.matching(context, ty, size)),
            7 => Some(self.after_mark(context, ty, size)),
            8 => Some(self.handle(context, ty, size)),
            9 => Some(self.run_scope(context, ty, size)),
            10 => Some(self.after_definition(context, ty, size)),
            11 => Some(self.after_check(context, ty, size)).filter(|_| self.chance(30)),
            12 => Some(self.local_instance(context, ty, size)),
            13 => self.library_handler(context, ty, size),
            14 => Some(self.protected(context, ty, size)),
            15 => self.annotated(context, ty, size),
            16 => Some(self.after_record(context, ty, size)),
            17 => Some(self.after_loop(context, ty, size)),
            _ => self.with_known_handler(context, ty, size),
        };
        made.unwrap_or_else(|| self.expression(context, ty, size - 1))
    }

    fn conditional(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let [a, b, c] = self.split(size);
        let parts = [(&Type::Bool, a), (ty, b), (ty, c)].map(|(ty, size)| self.expression(context, ty, size));
        Node::new(ty, "(if $ then $ else $)", parts)
    }

    /// Prints a letter first, so that the order of evaluation shows.
    fn after_mark(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let template = format!("(print_string \"{}\"; $)", self.random.lowercase());
        Node::new(ty, template, [self.expression(context, ty, size - 1)])
    }

    fn after_definition(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let [first, rest] = self.split(size);
        let before = context;
        let (definition, context) = self.definition(context, first);
        Node::new(ty, "($ in\n  $)", [definition, self.after_newest(before, &context, ty, rest)])
    }

    /// Mostly uses what `context` has and `before` lacks, so that few definitions are dead.
    pub(super) fn after_newest(
        &mut self,
        before: &Context,
        context: &Context,
        ty: &Type,
        size: usize,
    ) -> Node {
        if self.chance(70) {
            let function = context.functions[before.functions.len()..].last();
            if let Some(call) = function.and_then(|function| self.call(context, function, None, 3)) {
                return self.bind(context, call, ty, size.saturating_sub(2));
            }
            if let Some((name, known)) = context.variables[before.variables.len()..].last() {
                return self.after_use(context, (name, known), ty, size.saturating_sub(2));
            }
        }
        self.expression(context, ty, size)
    }

    /// What is under `check` may perform anything.
    fn after_check(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let [first, rest] = self.split(size);
        let checked =
            self.expression(&context.allowing(context.allowed | self.declared()), &Type::Int, first);
        Node::new(ty, "(check ($); $)", [checked, self.expression(context, ty, rest)])
    }

    fn leaf(&mut self, context: &Context, ty: &Type) -> Node {
        let fitting: Vec<_> = context.variables.iter().filter(|(_, found)| found.fits(ty)).collect();
        let variable = self.recent(&fitting).map(|(name, _)| Node::new(ty, name, []));
        if let Some(variable) = variable.clone().filter(|_| self.chance(75)) {
            return variable;
        }
        self.construct(context, ty, 0)
            .or(variable)
            .or_else(|| extracted(context, ty))
            .unwrap_or_else(|| Node::new(ty, "(failwith \"none\")", []))
    }

    /// `template` with an expression of each of the types `parts`.
    pub(super) fn fill(
        &mut self,
        context: &Context,
        ty: &Type,
        template: &str,
        parts: &[Type],
        size: usize,
    ) -> Node {
        let size = size.saturating_sub(1) / parts.len().max(1);
        Node::new(
            ty,
            template,
            parts.iter().map(|part| self.expression(context, part, size)).collect::<Vec<_>>(),
        )
    }

    /// An expression whose last step makes a value of type `ty`.
    pub(super) fn construct(&mut self, context: &Context, ty: &Type, size: usize) -> Option<Node> {
        use Type::*;
        let holes = |count: usize, separator: &str| vec!["$"; count].join(separator);
        let (template, parts): (std::string::String, Vec<Type>) = match ty {
            Unit => ("()".into(), vec![]),
            Bool => (["true", "false", "(zero = 0)", "(zero > 0)"][self.random.usize(..4)].into(), vec![]),
            Int => (self.integer(), vec![]),
            Char => (["'a'", "'e'", "'Z'", r"'\n'", r"'\255'"][self.random.usize(..5)].into(), vec![]),
            Float => (["0.5", "2.", "1e18", "(-1.25)"][self.random.usize(..4)].into(), vec![]),
            String => {
                (["\"\"", "\"a\"", "\"bc\"", "\"d\\n\"", "\"é\""][self.random.usize(..5)].into(), vec![])
            }
            Shape => match self.random.usize(..if size > 1 { 4 } else { 3 }) {
                0 => ("Dot".into(), vec![]),
                1 => ("(Line $)".into(), vec![Int]),
                2 => ("(Box ($, $))".into(), vec![Int, String]),
                _ => ("(Wrap $)".into(), vec![Shape]),
            },
            Point if size > 1 && self.chance(40) => ("{($) with x = $}".into(), vec![Point, Int]),
            Point if self.chance(50) => ("{tag = $; x = $}".into(), vec![String, Int]),
            Point => ("{x = $; tag = $}".into(), vec![Int, String]),
            Tuple(parts) => (format!("({})", holes(parts.len(), ", ")), parts.clone()),
            List(element) if size > 1 && self.chance(40) => {
                ("($ :: $)".into(), vec![(**element).clone(), ty.clone()])
            }
            List(element) => {
                let length = self.weighted(&[1, 2, 4, 2]);
                (format!("[{}]", holes(length, "; ")), vec![(**element).clone(); length])
            }
            Option(_) if self.chance(25) => ("None".into(), vec![]),
            Option(content) => ("(Some $)".into(), vec![(**content).clone()]),
            Tree(_) if self.chance(25) => ("Leaf".into(), vec![]),
            Tree(element) => ("(Node (Leaf, $, Leaf))".into(), vec![(**element).clone()]),
            Union(first, second) => {
                ("(if $ then $ else $)".into(), vec![Bool, (**first).clone(), (**second).clone()])
            }
            Stream(_) if size <= 1 => ("Done".into(), vec![]),
            Stream(effects) => ("(More ($, $))".into(), vec![Int, Unit.to(ty.clone(), *effects)]),
            Function(from, to, effects) => {
                let mut inner = context.allowing(*effects);
                let pattern = self.irrefutable(&mut inner, from);
                return Some(self.fill(
                    &inner,
                    ty,
                    &format!("(fun {pattern} -> $)"),
                    &[(**to).clone()],
                    size,
                ));
            }
            Handler { input, handled, output, effects } => {
                let clauses =
                    self.handler_clauses(&context.allowing(*effects), input, *handled, output, size);
                return Some(Node::new(ty, "(handler$)", [clauses]));
            }
            Cell(content, 0) => ("(ref $)".into(), vec![(**content).clone()]),
            Cell(..) | Array(..) | Source(_) | Chooser(_) => return self.instance(context, ty, size),
            Reorder(_) | Job => return Some(self.quantified_record(context, ty, size)),
            Empty | Exception(_) | Scope(..) | Variable(_) => return None,
        };
        Some(self.fill(context, ty, &template, &parts, size))
    }

    fn integer(&mut self) -> String {
        match self.weighted(&[20, 10, 2, 1]) {
            0 => self.random.i64(0..10).to_string(),
            1 => format!("(zero + {})", self.random.i64(0..10)),
            2 => format!("(-{})", self.random.i64(1..10)),
            _ => (i64::MAX - self.random.i64(0..2)).to_string(),
        }
    }

    /// Uses something that is in scope, whatever its type, and goes on with the result.
    pub(super) fn after_action(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let first = self.random.usize(..=size / 3);
        match self.local_call(context, None, first) {
            Some(action) => self.bind(context, action, ty, size - first - 1),
            None => self.let_in(context, ty, size),
        }
    }

    /// Performs an operation, perhaps in one branch only, and goes on.
    fn after_operation(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let Some(mut action) = self.operation(context, None, 2) else {
            return self.let_in(context, ty, size);
        };
        if action.ty == Some(Type::Empty) || self.chance(35) {
            let condition = self.expression(context, &Type::Bool, 1);
            let template =
                if self.chance(50) { "(if $ then print $)" } else { "(if $ then print $ else ())" };
            action = Node::new(&Type::Unit, template, [condition, action]);
        }
        self.bind(context, action, ty, size - 1)
    }

    fn let_in(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let [first, rest] = self.split(size);
        let bound = self.any_type(context, 2);
        let value = self.expression(context, &bound, first);
        self.bind(context, value, ty, rest)
    }

    /// `let pattern = value in …`. The value is often printed, so that a mistake in it shows.
    pub(super) fn bind(&mut self, context: &Context, value: Node, ty: &Type, size: usize) -> Node {
        let bound = value.ty.clone().expect("only expressions are bound");
        let mut inner = context.clone();
        let template = if matches!(bound, Type::Unit | Type::Empty) {
            "($; $)".into()
        } else if bound.is_comparable() && self.chance(45) {
            let name = self.name("v");
            inner = inner.with(&name, &bound);
            format!("(let {name} = $ in print {name}; $)")
        } else {
            format!("(let {} = $ in $)", self.irrefutable(&mut inner, &bound))
        };
        Node::new(ty, template, [value, self.expression(&inner, ty, size)])
    }
}

/// A `ty` out of a variable that holds one, which is how a clause comes by a value of a rigid type.
fn extracted(context: &Context, ty: &Type) -> Option<Node> {
    let text = context.variables.iter().rev().find_map(|(name, known)| match known {
        Type::List(element) if **element == *ty => Some(format!("(hd {name})")),
        Type::Tuple(parts) if parts.len() == 2 && parts[1] == *ty => Some(format!("(snd {name})")),
        Type::Function(from, to, effects)
            if **from == Type::Unit && **to == *ty && within(*effects, context.allowed) =>
        {
            Some(format!("({name} ())"))
        }
        _ => None,
    })?;
    Some(Node::new(ty, text, []))
}
