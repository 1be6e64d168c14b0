//! Writes expressions, nesting each intermediate result in its one use where that changes neither
//! the order of effects nor what is moved when.

use proc_macro2::{Literal as Token, TokenStream};
use quote::quote;

use super::Writer;
use super::bindings::Mode;
use super::primitives::{container, method};
use crate::collections::{Fill, Gather};
use crate::declarations::Literal;
use crate::emit::analysis::borrowing::Lasts;
use crate::emit::analysis::groups::is_pure;
use crate::emit::analysis::places::Reading;
use crate::emit::code::{Code, Precedence};
use crate::emit::split::is_table;
use crate::emit::tree::Block;
use crate::ir::{Atom, Expr, FunctionId, Ty, Var};

/// How many expressions may be nested in each other.
const DEEPEST: usize = 7;

/// An expression, with what limits where it can be put.
pub struct Value {
    pub code: Code,
    /// Whether it may be evaluated at any later point: it is pure, and reads only `Copy` values.
    floats: bool,
    /// The owned variables that it moves or borrows from.
    touches: Vec<Var>,
    /// Whether it borrows a large temporary, which Rust keeps to the end of the whole statement.
    has_temporary: bool,
    depth: usize,
    /// A name for a variable that holds it.
    hint: Option<String>,
}

/// An intermediate result whose `let` is held back, in case its use can take its place.
pub struct Pending {
    var: Var,
    value: Value,
}

/// How an expression takes an operand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    Owned,
    /// As `&T`, unless it is `Copy`.
    Borrowed,
    /// Likewise, but a string may be anything that has bytes.
    Bytes,
    /// Before a method that takes `&self`.
    Receiver,
    /// As the value itself, for an operator that borrows it.
    Place,
}

impl Value {
    fn new(code: Code) -> Value {
        Value { code, floats: true, touches: Vec::new(), has_temporary: false, depth: 1, hint: None }
    }

    /// The code for a whole `block`, which may do anything with the variables in `touches`.
    pub fn of_block(code: Code, block: &Block, touches: Vec<Var>) -> Value {
        let has_temporary = block.all_callees().next().is_some();
        Value { floats: false, touches, has_temporary, depth: DEEPEST / 2, ..Value::new(code) }
    }
}

impl Writer<'_> {
    /// `result` is the variable that it is bound to, unless it is returned.
    pub fn expr(&mut self, expr: &Expr, result: Option<Var>) -> Value {
        let (atoms, ty) = (expr.args(), result.map_or(self.function.result, |var| self.ty(var)));
        let reading = match result.map(|var| (self.emitter.places.reading(self.id, var), self.mode(var))) {
            Some((_, Mode::Lent)) => Some("at"),
            Some((Reading::Take, _)) => Some(self.writing(&atoms[0], ["take", "take_plain"])),
            _ => None,
        };
        // A loan of part of a loan needs both to be variables, to be dropped in the right order.
        let is_nested_loan = reading == Some("at") && self.usage(atoms[0].var()).lasts != Lasts::Call;
        if is_nested_loan {
            self.flush();
        }
        let passing: Vec<Passing> = match expr {
            Expr::Call(callee, _) => {
                atoms.iter().filter_map(Atom::as_var).for_each(|var| self.end_temporaries(var));
                // Those of the operands before it, as in `length (range 1 n) + f n`, would outlast it too.
                let is_long = self.emitter.recursion.is_recursive_call(self.id, *callee)
                    || self.emitter.places.fills_any(*callee);
                if is_long && self.pending.iter().any(|pending| pending.value.has_temporary) {
                    self.flush();
                }
                self.callee(*callee, result).1
            }
            _ => (0..atoms.len()).map(|position| super::primitives::passing(expr, position)).gather(),
        };
        let (codes, mut value) = self.operands(atoms, &passing);
        value.floats &= is_pure(expr);
        if let Some(name) = reading {
            let depth = if is_nested_loan { DEEPEST } else { value.depth };
            let is_row = name == "at" && result.is_some_and(|var| self.rows.contains(&var));
            let code = if is_row { method(name, codes).then(quote!(.row())) } else { method(name, codes) };
            return Value { code, depth, ..value };
        }
        value.code = match expr {
            Expr::Atom(_) => codes[0].clone(),
            Expr::Construct(_, variant, _) => self.emitter.types.construct(ty, *variant, &codes),
            Expr::List(_, items) if is_table(items) => table(items),
            Expr::List(..) => {
                Code::atom(quote!(List::from([#(#codes),*]))).typed_if(codes.iter().any(Code::is_typed))
            }
            Expr::Call(callee, _) => {
                self.emitter.call(self.id, *callee, self.callee(*callee, result).0, &codes)
            }
            Expr::Primitive(primitive, atoms) => self.primitive(*primitive, atoms, codes),
            Expr::Intrinsic(..)
                if result.is_some_and(|var| self.emitter.borrowing.is_local(self.id, var)) =>
            {
                container("local", codes)
            }
            Expr::Intrinsic(intrinsic, _) => self.intrinsic(*intrinsic, atoms, codes, ty),
            Expr::Global(global) => {
                let name = &self.emitter.globals[global];
                value.hint = Some(name.to_string());
                match (!self.emitter.target.lends_globals(), self.emitter.types.is_copy(ty)) {
                    (true, true) => Code::atom(quote!(rt::get(&#name))),
                    (true, false) => Code::atom(quote!(rt::get_cloned(&#name))),
                    (false, true) => Code::new(Precedence::Prefix, quote!(*#name.get())),
                    (false, false) => Code::atom(quote!(#name.get())),
                }
            }
            Expr::Effect(..) => unreachable!("the CPS transform leaves no effects"),
        };
        value
    }

    /// `result?`
    pub fn propagate(&mut self, result: Var) -> Value {
        self.require_type(result);
        let (mut codes, value) = self.operands(&[Atom::Var(result)], &[Passing::Owned]);
        Value { code: codes.remove(0).then(quote!(?)), floats: false, ..value }
    }

    pub fn passing(&self, callee: FunctionId) -> Vec<Passing> {
        let params = self.emitter.functions[&callee].params.iter();
        params.map(|param| self.passing_to(callee, *param)).gather()
    }

    pub fn passing_to(&self, function: FunctionId, param: Var) -> Passing {
        if self.emitter.borrowing.usage(function, param).is_borrowed {
            Passing::Borrowed
        } else {
            Passing::Owned
        }
    }

    pub fn owned(&mut self, atom: &Atom) -> Code {
        self.operands(std::slice::from_ref(atom), &[Passing::Owned]).0.remove(0)
    }

    /// Binds `var`, or holds that back. `dying` may give up their names to it.
    pub fn define(&mut self, var: Var, value: Value, dying: &[Var]) {
        let is_intermediate = self.function.locals[var].name.is_none() && self.uses.get(&var) == Some(&1);
        if is_intermediate && value.depth < DEEPEST {
            return self.pending.push(Pending { var, value });
        }
        self.flush();
        for dead in dying.iter().copied() {
            let scope = &self.scope;
            if scope.get(dead).is_some()
                && !(scope.is_view(dead) || scope.has_views(dead) || self.needs_drop(dead))
            {
                self.scope.remove(dead);
            }
        }
        self.bindings.all_written();
        self.write_let(var, value);
    }

    /// Writes the `let`s that were held back.
    pub fn flush(&mut self) {
        for Pending { var, value } in std::mem::take(&mut self.pending) {
            self.write_let(var, value);
        }
    }

    fn write_let(&mut self, var: Var, Value { code, hint, .. }: Value) {
        let ty = self.ty(var);
        let statement = if ty == Ty::UNIT {
            quote!(#code;)
        } else {
            // A value that is never used is dropped at once by `let _`.
            let binding = self.uses.contains_key(&var).then(|| self.bind_as(var, hint, self.mode(var), None));
            let pattern = binding.map_or(quote!(_), |binding| self.bindings.pattern(&binding, false));
            let annotation =
                (!code.is_typed()).then(|| self.emitter.type_of(self.id, var)).map(|ty| quote!(: #ty));
            quote!(let #pattern #annotation = #code;)
        };
        self.out.statements.push(statement);
        self.out.length += 1;
    }

    fn held_back(&self, var: Var) -> Option<usize> {
        self.scope.get(var).is_none().then(|| self.pending.iter().rposition(|pending| pending.var == var))?
    }

    /// Makes sure that rustc knows the type of `var` before it sees the use.
    fn require_type(&mut self, var: Var) {
        let code = self.held_back(var).map(|position| self.pending[position].value.code.clone());
        if code.is_some_and(|code| !code.with_type().is_typed()) {
            self.flush();
        }
    }

    /// Makes sure that what the expression for `var` borrows is dropped before the use, which may be long.
    pub fn end_temporaries(&mut self, var: Var) {
        if self.held_back(var).is_some_and(|position| self.pending[position].value.has_temporary) {
            self.flush();
        }
    }

    /// The expression that `var` stands for, if it can be evaluated last and shows its type.
    pub fn take_typed(&mut self, var: Var) -> Option<Code> {
        self.require_type(var);
        let atom = [Atom::Var(var)];
        (self.held_back(var).is_some() && self.mode(var) != Mode::Borrowed && self.can_nest(&atom))
            .then(|| self.operands(&atom, &[Passing::Receiver]).0.remove(0))
    }

    /// Whether the operands that are held back can be evaluated in their places.
    fn can_nest(&self, atoms: &[Atom]) -> bool {
        let mut fixed = self.pending.iter().rev().filter(|pending| !pending.value.floats);
        let mut touched_later: Vec<Var> = Vec::new();
        atoms.iter().rev().filter_map(Atom::as_var).all(|var| match self.held_back(var) {
            Some(position) if self.pending[position].value.floats => true,
            Some(position) => {
                touched_later.extend(&self.pending[position].value.touches);
                fixed.next().is_some_and(|pending| pending.var == var)
            }
            None => !(touched_later.contains(&var) && self.is_last_use(var)),
        })
    }

    /// The code for each operand, and a value without code that sums them up.
    pub fn operands(&mut self, atoms: &[Atom], passing: &[Passing]) -> (Vec<Code>, Value) {
        if let ([Atom::Var(receiver), ..], [Passing::Receiver, ..]) = (atoms, passing) {
            self.require_type(*receiver);
        }
        for (atom, _) in atoms.iter().zip(passing).filter(|(_, way)| **way == Passing::Owned) {
            atom.as_var().into_iter().for_each(|var| self.detach_views(var, atoms));
        }
        if !self.can_nest(atoms) {
            self.flush();
        }
        let roots: Vec<Option<Var>> = atoms.iter().map(|atom| self.scope.root(atom.as_var()?)).gather();
        let (mut codes, mut sum) = (Vec::new(), Value::new(Code::atom(quote!())));
        for (position, (atom, way)) in atoms.iter().zip(passing).enumerate() {
            let var = match atom {
                Atom::Literal(literal) => {
                    codes.push(literal_code(literal, *way, self.emitter.pieces.contains_key(&self.id)));
                    continue;
                }
                Atom::Var(var) => *var,
            };
            if let Some(held) = self.held_back(var) {
                let value = self.pending.remove(held).value;
                sum.floats &= value.floats;
                sum.depth = sum.depth.max(value.depth + 1);
                sum.touches.put_all(value.touches);
                let is_borrowed = *way != Passing::Owned && self.mode(var) == Mode::Owned;
                sum.has_temporary |= value.has_temporary || is_borrowed && self.is_heavy(var);
                codes.push(passed(value.code, self.mode(var), *way, true));
                continue;
            }
            // The operands are evaluated in order, and those that are borrowed stay so to the end.
            let conflicts = |other: usize| {
                roots[other] == Some(var) && (other > position || passing[other] != Passing::Owned)
            };
            let moves = *way == Passing::Owned && self.is_last_use(var) && !(0..atoms.len()).any(conflicts);
            sum.floats &= matches!(self.scope[var].mode, Mode::Copied | Mode::Widened);
            sum.touches.put_all(roots[position]);
            codes.push(self.read(var, *way, moves));
        }
        (codes, sum)
    }

    fn read(&mut self, var: Var, passing: Passing, moves: bool) -> Code {
        let binding = &self.scope[var];
        let (code, mode) = (Code::atom(self.bindings.read(binding)), binding.mode);
        if moves {
            self.scope.remove(var);
        }
        passed(code, mode, passing, moves)
    }
}

/// `code`, which is held in this mode, as an operand. An owned value is cloned unless it `moves`.
fn passed(code: Code, mode: Mode, passing: Passing, moves: bool) -> Code {
    match (mode, passing) {
        (Mode::Widened, _) => code.prefixed(quote!(*)),
        (Mode::Copied, _) | (_, Passing::Receiver) => code,
        (Mode::Owned, Passing::Owned | Passing::Bytes) if moves => code,
        (_, Passing::Owned) => code.then(quote!(.clone())),
        (Mode::Owned, Passing::Borrowed | Passing::Bytes) => code.prefixed(quote!(&)),
        (Mode::Lent, Passing::Borrowed) => code.prefixed(quote!(&)),
        (Mode::Lent, Passing::Bytes) => code.prefixed(quote!(&*)),
        (Mode::Borrowed | Mode::Lent | Mode::View(_), Passing::Place) => code.prefixed(quote!(*)),
        _ => code,
    }
}

/// A list of constants, which costs rustc little however long it is.
fn table(items: &[Atom]) -> Code {
    let mut codes = items.iter().map(|item| match item {
        Atom::Literal(literal) => literal_code(literal, Passing::Bytes, true),
        Atom::Var(_) => unreachable!("a table holds only literals"),
    });
    let first = codes.next().map(Code::with_type);
    let function =
        if let Atom::Literal(Literal::String(_)) = items[0] { quote!(of_texts) } else { quote!(of_slice) };
    Code::atom(quote!(List::#function(&[#first #(, #codes)*])))
}

fn literal_code(literal: &Literal, passing: Passing, in_long_code: bool) -> Code {
    match literal {
        Literal::Unit => Code::atom(quote!(())),
        Literal::Bool(truth) => Code::atom(truth),
        Literal::Char(byte) => Code::atom(Token::byte_character(*byte)),
        Literal::Int(number) => Code::int(*number),
        Literal::Float(bits) => Code::float(f64::from_bits(*bits)),
        Literal::String(bytes) => {
            let token = string_token(bytes);
            let new = if in_long_code { quote!(constant) } else { quote!(new) };
            let owned =
                str::from_utf8(bytes).map_or(quote!(Str::from_bytes(#token)), |_| quote!(Str::#new(&#token)));
            match passing {
                Passing::Bytes => Code::atom(token),
                Passing::Borrowed => Code::new(Precedence::Prefix, quote!(&#owned)),
                _ => Code::atom(owned),
            }
        }
    }
}

pub fn string_token(bytes: &[u8]) -> TokenStream {
    let token = str::from_utf8(bytes).map_or_else(|_| Token::byte_string(bytes), Token::string);
    quote!(#token)
}
