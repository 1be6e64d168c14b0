//! Prints the IR, for `effc emit --stage opt` and `--stage cps`.

use std::fmt::Write;

use super::*;
use crate::collections::Gather;

fn number<T>(id: Idx<T>) -> u32 {
    id.into_raw().into_u32()
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().gather::<Vec<_>>().join(", ")
}

impl Types {
    pub fn display(&self, ty: Ty) -> String {
        match &self[ty] {
            Type::Bool => "bool".to_owned(),
            Type::Char => "char".to_owned(),
            Type::Float => "float".to_owned(),
            Type::Int => "int".to_owned(),
            Type::Str => "string".to_owned(),
            Type::Never => "empty".to_owned(),
            Type::Tuple(parts) => format!("({})", list(parts.iter().map(|&part| self.display(part)))),
            Type::List(item) => format!("list<{}>", self.display(*item)),
            Type::Option(item) => format!("option<{}>", self.display(*item)),
            Type::Result(normal, exit) => {
                format!("result<{}, {}>", self.display(*normal), self.display(*exit))
            }
            Type::Data(data) => format!("{}.{}", self.data[*data].name, number(*data)),
            Type::Cell(content) => format!("cell<{}>", self.display(*content)),
            Type::Array(item) => format!("array<{}>", self.display(*item)),
            Type::Scope => "scope".to_owned(),
            Type::Activation => "activation".to_owned(),
            Type::Snapshot => "snapshot".to_owned(),
            Type::Extern(declaration) => format!("extern.{}", number(*declaration)),
        }
    }

    pub fn variant_name(&self, ty: Ty, variant: usize) -> &str {
        match &self[ty] {
            Type::List(_) => ["Nil", "Cons"][variant],
            Type::Option(_) => ["None", "Some"][variant],
            Type::Result(..) => ["Ok", "Exit"][variant],
            Type::Data(data) => &self.data[*data].variants[variant].name,
            _ => "",
        }
    }
}

/// The definitions of the nominal types that `functions` use, a line each.
pub fn print_types(program: &Program, functions: &[FunctionId]) -> String {
    let types = &program.types;
    let locals = functions.iter().flat_map(|&id| program.functions[id].locals.values());
    let variants = |ty: Ty| 0..types.variant_count(ty).unwrap_or(0);
    let (mut out, used) = (String::new(), Vec::from_iter(locals.map(|local| local.ty)));
    for ty in reach(&used, |ty| types.parts(ty)).into_keys().filter(|&ty| types.kind(ty).is_some()) {
        let _ = writeln!(out, "type {} =", types.display(ty));
        for variant in variants(ty) {
            let fields = types.fields(ty, variant).into_iter().map(|field| types.display(field));
            let _ = writeln!(out, "  | {}({})", types.variant_name(ty, variant), list(fields));
        }
    }
    out
}

pub fn print_function(program: &Program, id: FunctionId) -> String {
    let function = &program.functions[id];
    let mut printer = Printer { program, function, out: String::new(), depth: 0 };
    function.origin.notes.iter().for_each(|note| printer.line(format!("// {note}")));
    let (params, result) = (printer.binders(&function.params), program.types.display(function.result));
    printer.nested(format!("fn {}({params}) -> {result}:", printer.callee(id)), &function.body);
    printer.out
}

struct Printer<'p> {
    program: &'p Program,
    function: &'p Function,
    out: String,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, text: String) {
        let _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * self.depth);
    }

    fn nested(&mut self, header: String, block: &Block) {
        self.line(header);
        self.depth += 1;
        self.block(block);
        self.depth -= 1;
    }

    fn callee(&self, id: FunctionId) -> String {
        format!("{}.{}", self.program.functions[id].name, number(id))
    }

    fn var(&self, var: Var) -> String {
        match &self.function.locals[var].name {
            Some(name) => format!("{name}.{}", number(var)),
            None => format!("%{}", number(var)),
        }
    }

    fn binders(&self, vars: &[Var]) -> String {
        let binder = |&var: &Var| {
            format!("{}: {}", self.var(var), self.program.types.display(self.function.locals[var].ty))
        };
        list(vars.iter().map(binder))
    }

    fn atoms(&self, atoms: &[Atom]) -> String {
        list(atoms.iter().map(|atom| match atom {
            Atom::Var(var) => self.var(*var),
            Atom::Literal(Literal::Unit) => "()".to_owned(),
            Atom::Literal(Literal::Bool(value)) => value.to_string(),
            Atom::Literal(literal @ Literal::Char(_)) => literal.to_string(),
            Atom::Literal(Literal::Int(value)) => value.to_string(),
            Atom::Literal(Literal::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Atom::Literal(Literal::String(bytes)) => format!("{:?}", String::from_utf8_lossy(bytes)),
        }))
    }

    fn expr(&self, expr: &Expr) -> String {
        let (program, args) = (self.program, self.atoms(expr.args()));
        let head = match expr {
            Expr::Atom(_) => return args,
            Expr::List(..) => return format!("[{args}]"),
            Expr::Global(global) => return format!("global {}", program.globals[*global].name),
            Expr::Construct(ty, variant, _) => program.types.variant_name(*ty, *variant).to_owned(),
            Expr::Call(callee, _) => self.callee(*callee),
            Expr::Primitive(primitive, _) => primitive.name().to_owned(),
            Expr::Intrinsic(Intrinsic::SetGlobal(global), _) => {
                format!("set global {} ", program.globals[*global].name)
            }
            Expr::Intrinsic(intrinsic, _) => format!("{intrinsic:?}"),
            Expr::Effect(effect, _) => self.effect(*effect),
        };
        format!("{head}({args})")
    }

    fn effect(&self, effect: Effect) -> String {
        let Program { operations, handlers, .. } = self.program;
        match effect {
            Effect::Perform(operation) => format!("perform {}", operations[operation].name),
            Effect::Resume(handler, operation) => {
                format!("resume {}/{}", handlers[handler].name, operations[operation].name)
            }
            Effect::Region(body) => format!("region {}", self.callee(body)),
            Effect::Handle(handler) => {
                let handler = &handlers[handler];
                let clause = |clause: &Clause| {
                    format!("{} -> {}", operations[clause.operation].name, self.callee(clause.function))
                };
                let value = (!handler.is_direct())
                    .then(|| format!("return -> {}", self.callee(handler.value_clause())));
                let clauses = list(handler.clauses.iter().map(clause).chain(value));
                format!("with {} {{{clauses}}} handle {}", handler.name, self.callee(handler.body))
            }
        }
    }

    fn block(&mut self, block: &Block) {
        for statement in &block.statements {
            let bound = self.binders(statement.bound());
            match statement {
                Statement::Let(_, expr) => self.line(format!("let {bound} = {}", self.expr(expr))),
                Statement::Unpack(_, var) => self.line(format!("let ({bound}) = {}", self.var(*var))),
                Statement::Join { label, body, .. } => {
                    self.nested(format!("let ({bound}) = join @{}:", label.0), body)
                }
            }
        }
        match &block.tail {
            Tail::Return(expr) => self.line(format!("return {}", self.expr(expr))),
            Tail::Jump(label, args) => self.line(format!("jump @{}({})", label.0, self.atoms(args))),
            Tail::If(condition, yes, no) => {
                self.nested(format!("if {}:", self.atoms(std::slice::from_ref(condition))), yes);
                self.nested("else:".to_owned(), no);
            }
            Tail::Match(var, arms, default) => {
                self.line(format!("match {}", self.var(*var)));
                for arm in arms {
                    let name = self.program.types.variant_name(self.function.locals[*var].ty, arm.variant);
                    self.nested(format!("| {name}({}):", self.atoms(&atoms(&arm.fields))), &arm.body);
                }
                default.iter().for_each(|default| self.nested("| _:".to_owned(), default));
            }
            Tail::Switch(value, arms, default) => {
                self.line(format!("match {}", self.atoms(std::slice::from_ref(value))));
                arms.iter().for_each(|(n, body)| self.nested(format!("| {n}:"), body));
                self.nested("| _:".to_owned(), default);
            }
            Tail::Unreachable => self.line("unreachable".to_owned()),
        }
    }
}
