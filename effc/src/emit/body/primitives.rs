//! The Rust for each primitive and intrinsic.

use proc_macro2::TokenStream;
use quote::quote;

use super::Writer;
use super::expressions::{Passing, string_token};
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{Literal, Primitive};
use crate::emit::Target;
use crate::emit::analysis::borrowing::{Demand, demand};
use crate::emit::code::{Code, Precedence};
use crate::emit::names::ident;
use crate::ir::{Atom, Cells, Expr, Intrinsic, Threading, Ty, Type, Var};

/// How an expression other than a call takes its operand at `position`.
pub fn passing(expr: &Expr, position: usize) -> Passing {
    use Primitive::*;
    match (expr, position) {
        _ if demand(expr, position) > Demand::Read => Passing::Owned,
        (Expr::Primitive(Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual, _), _) => {
            Passing::Place
        }
        (
            Expr::Primitive(Compare | ArrayOfList | Join, _) | Expr::Intrinsic(Intrinsic::ShareRegion, _),
            1,
        ) => Passing::Borrowed,
        (Expr::Primitive(Print | PrintError | Write | ReadFile | ParseInt | ParseFloat, _), _)
        | (Expr::Primitive(OpenFile | IsDirectory | RemoveFile | RenameFile | EnvironmentVariable, _), _)
        | (Expr::Primitive(IsRegularFile, _), _)
        | (Expr::Primitive(ReadDirectory | MakeDirectory | RemoveDirectory | ChangeDirectory, _), _)
        | (Expr::Intrinsic(Intrinsic::Fail, _), _)
        | (_, 1..) => Passing::Bytes,
        _ => Passing::Receiver,
    }
}

fn runtime(function: &str, arguments: &[Code]) -> Code {
    let function = ident(function);
    Code::atom(quote!(rt::#function(#(#arguments),*)))
}

/// Calls a method of the first operand.
pub fn method(name: &str, mut operands: Vec<Code>) -> Code {
    let (name, receiver) = (ident(name), operands.remove(0));
    receiver.then(quote!(.#name(#(#operands),*)))
}

/// Likewise, for a method whose result has the type of its last argument in it.
pub fn container(name: &str, operands: Vec<Code>) -> Code {
    let is_typed = operands.last().is_some_and(Code::is_typed);
    method(name, operands).typed_if(is_typed)
}

fn binary(operator: TokenStream, precedence: Precedence, operands: Vec<Code>) -> Code {
    let Ok([left, right]) = <[Code; 2]>::try_from(operands) else { unreachable!("it has two operands") };
    left.binary(operator, right, precedence)
}

fn comparison(operator: TokenStream, opposite: TokenStream, operands: Vec<Code>) -> Code {
    let opposite = binary(opposite, Precedence::Comparison, operands.clone());
    binary(operator, Precedence::Comparison, operands).with_opposite(opposite)
}

fn cast(operand: Code, ty: TokenStream) -> Code {
    let operand = operand.with_type().at(Precedence::Prefix);
    Code::new(Precedence::Unclear, quote!(#operand as #ty))
}

impl Writer<'_> {
    /// The method that writes to a cell or an array: the usual one, or the one that skips the test for versions.
    pub fn writing(&self, place: &Atom, [usual, plain]: [&'static str; 2]) -> &'static str {
        let is_exempt = self.emitter.versions.is_exempt(self.id, place.var());
        if is_exempt && !self.emitter.borrowing.is_local(self.id, place.var()) { plain } else { usual }
    }

    /// The arrays of plain data that the member does nothing with but index them. The runtime has no `Row` of an
    /// array that keeps versions, or of one that threads may share.
    pub fn find_rows(&self) -> FxHashSet<Var> {
        use Primitive::*;
        let (program, mut others) = (self.emitter.program, FxHashMap::default());
        if program.cells != Cells::Plain || matches!(self.emitter.target, Target::Library(_, Threading::Send))
        {
            return FxHashSet::default();
        }
        for expr in self.function.body.all_exprs() {
            if let Expr::Primitive(ArrayLength | ArrayHas | ArrayGet | ArraySet, atoms) = expr
                && let Atom::Var(array) = atoms[0]
                && matches!(program.types[self.ty(array)], Type::Array(item) if self.emitter.types.is_copy(item))
            {
                *others.entry(array).or_insert(self.uses[&array]) -= 1;
            }
        }
        others.into_iter().filter(|(_, other_uses)| *other_uses == 0).map(|(array, _)| array).gather()
    }

    pub fn primitive(&self, primitive: Primitive, atoms: &[Atom], mut codes: Vec<Code>) -> Code {
        use Primitive::*;
        // With such a divisor, Rust's operators neither panic nor overflow.
        let plain_divisor = matches!(atoms, [_, Atom::Literal(Literal::Int(..-1 | 1..))]);
        match (primitive, atoms) {
            // With the literal second, the receiver needs no suffix.
            (Add | Multiply, [Atom::Literal(_), Atom::Var(_)]) => codes.swap(0, 1),
            (Equal | NotEqual, [_, Atom::Literal(Literal::String(bytes))])
                if str::from_utf8(bytes).is_ok() =>
            {
                codes[1] = Code::atom(string_token(bytes));
            }
            _ => {}
        }
        let is_float = |operand: &Atom| operand.ty(&self.function.locals) == Ty::FLOAT;
        let ordering = |operator, opposite, codes| match is_float(&atoms[0]) {
            // `nan` makes both a comparison and its mirror image false.
            true => binary(operator, Precedence::Comparison, codes),
            false => comparison(operator, opposite, codes),
        };
        match primitive {
            Add => method("wrapping_add", codes),
            Subtract => method("wrapping_sub", codes),
            Multiply => method("wrapping_mul", codes),
            Divide if plain_divisor => binary(quote!(/), Precedence::Product, codes),
            Divide => method("wrapping_div", codes),
            Remainder if plain_divisor => binary(quote!(%), Precedence::Product, codes),
            Remainder => method("wrapping_rem", codes),
            Negate => method("wrapping_neg", codes),
            Abs => method("wrapping_abs", codes),
            BitAnd => binary(quote!(&), Precedence::Unclear, codes),
            BitOr => binary(quote!(|), Precedence::Unclear, codes),
            BitXor => binary(quote!(^), Precedence::Unclear, codes),

            FloatAdd => binary(quote!(+), Precedence::Sum, codes),
            FloatSubtract => binary(quote!(-), Precedence::Sum, codes),
            FloatMultiply => binary(quote!(*), Precedence::Product, codes),
            FloatDivide => binary(quote!(/), Precedence::Product, codes),
            FloatNegate => codes.remove(0).with_type().prefixed(quote!(-)),
            FloatRemainder => binary(quote!(%), Precedence::Product, codes),
            FloatPower => method("powf", codes),
            Expm1 => method("exp_m1", codes),
            Log => method("ln", codes),
            Log1p => method("ln_1p", codes),
            FloatOfInt => match atoms {
                [Atom::Literal(Literal::Int(number))] => Code::float(*number as f64),
                _ => cast(codes.remove(0), quote!(f64)),
            },
            IntOfFloat => cast(codes.remove(0), quote!(i64)),

            CharCode => Code::atom(quote!(i64::from(#(#codes)*))),
            CharOfCode => cast(codes.remove(0), quote!(u8)),
            CharBetween => {
                let [byte, first, last] = &codes[..] else { unreachable!("it has three operands") };
                Code::atom(quote!(matches!(#byte, #first..=#last)))
            }

            Not => codes.remove(0).negated(),
            Equal => comparison(quote!(==), quote!(!=), codes),
            NotEqual => comparison(quote!(!=), quote!(==), codes),
            Less => ordering(quote!(<), quote!(>=), codes),
            LessEqual => ordering(quote!(<=), quote!(>), codes),
            Greater => ordering(quote!(>), quote!(<=), codes),
            GreaterEqual => ordering(quote!(>=), quote!(<), codes),
            Compare if atoms[0].ty(&self.function.locals) == Ty::STR => method("compare", codes),
            Compare => runtime("compare", &codes.into_iter().map(Code::with_type).gather::<Vec<_>>()),
            Hash if atoms[0].ty(&self.function.locals) == Ty::INT => runtime("hash_int", &codes),
            Hash => method("hash_onto", codes),
            ToString => match atoms[0].ty(&self.function.locals) {
                Ty::BOOL => runtime("show_bool", &codes),
                Ty::CHAR => runtime("show_char", &codes),
                Ty::FLOAT => runtime("show_float", &codes),
                Ty::INT => runtime("show_int", &codes),
                _ => method("quoted", codes),
            },

            OfByte => Code::atom(quote!(Str::of_byte(#(#codes)*))),
            ArrayMake => container("array", codes),
            ArrayOfList => container("array_of_list", codes),
            ArrayCopy => container("array_copy", codes),
            ArrayLength => method("length", codes),
            ArrayHas | StringHas => method("has", codes),
            ArrayGet => method("get", codes),
            ArraySet => method(self.writing(&atoms[0], ["set", "set_plain"]), codes),

            Acos | Asin | Atan | Cos | Sin | Tan | Exp | Sqrt | Cbrt | Log2 | Log10 | Cosh | Sinh | Tanh
            | Floor | Ceil | Round | Trunc | Atan2 | Hypot | MulAdd | Concat | Length | Substring
            | ByteAt | Find | Join | AppendPacked | Pad | Uppercase | Lowercase | PlainEnd => {
                method(primitive.name(), codes)
            }
            Read | ReadLine | Args | CurrentDirectory | ProgramName | ProcessorTime | WallTime => {
                runtime(primitive.name(), &[])
            }
            OpenFile | ReadPiece | WritePiece | FlushFile | CloseFile | IsDirectory | RemoveFile
            | RenameFile | ReadDirectory | MakeDirectory | RemoveDirectory | ChangeDirectory
            | EnvironmentVariable | Sleep | SeekFile | IsRegularFile => runtime(primitive.name(), &codes),
            Power | ShiftLeft | ShiftRight | ShiftRightSigned | ParseInt | ParseFloat | FloatToBits
            | FloatOfBits | ShowFixed | ShowGeneral | ShowScientific | Print | PrintError | Write
            | ReadFile | RandomInt | RandomFloat | RandomSeed | Exit => runtime(primitive.name(), &codes),
        }
    }

    pub fn intrinsic(&self, intrinsic: Intrinsic, atoms: &[Atom], codes: Vec<Code>, ty: Ty) -> Code {
        match intrinsic {
            Intrinsic::Fail => runtime("fail", &codes),
            Intrinsic::SetGlobal(global) => {
                let name = &self.emitter.globals[&global];
                Code::atom(if !self.emitter.target.lends_globals() {
                    quote!(rt::set(&#name, #(#codes)*))
                } else {
                    quote!(#name.set(#(#codes)*))
                })
            }
            Intrinsic::SetField(index) => self.emitter.types.with_field(ty, &codes[0], index, &codes[1]),
            Intrinsic::StrandFrame => runtime("strand_frame", &[]),
            Intrinsic::FreshLabel => runtime("fresh_label", &[]),
            Intrinsic::NewScope => Code::atom(quote!(Scope::fresh())),
            Intrinsic::GlobalScope => Code::atom(quote!(Scope::global())),
            Intrinsic::NewCell => container("cell", codes),
            Intrinsic::ReadCell => method("get", codes),
            Intrinsic::WriteCell => method(self.writing(&atoms[0], ["set", "set_plain"]), codes),
            Intrinsic::OpenRegion => method("open_region", codes),
            Intrinsic::ShareRegion => method("share", codes),
            Intrinsic::CloseRegion => method("close", codes),
            Intrinsic::SuspendRegion => method("suspend", codes),
            Intrinsic::ResumeRegion => method("resume", codes),
            Intrinsic::Extern(id) => {
                let types = atoms.iter().map(|atom| atom.ty(&self.function.locals));
                self.emitter.leave(id, types.gather(), codes, ty)
            }
        }
    }
}
