//! What each primitive computes.

use std::cmp::Ordering;

use super::compare::{Comparison, compare};
use super::hash::hash;
use super::value::Value;
use super::{Host, Stop, floats, print, system};
use crate::collections::Gather;
use crate::declarations::{Declarations, Primitive, Purity};
use crate::source::reason;

pub enum Fault {
    /// A run-time error.
    Error(String),
    /// The operands break the primitive's signature or its precondition.
    WrongOperands,
    Stop(Stop),
}

type Outcome<T = Value> = Result<T, Box<Fault>>;

#[inline]
pub fn apply(
    primitive: Primitive,
    operands: &[Value],
    declarations: &Declarations,
    host: &mut dyn Host,
) -> Outcome {
    if let [Value::Int(left), Value::Int(right)] = operands
        && let Some(value) = on_integers(primitive, *left, *right)
    {
        return Ok(value);
    }
    on_values(primitive, operands, declarations, host)
}

/// `None` unless `primitive` takes two integers, and these suit it.
#[inline(always)]
pub fn on_integers(primitive: Primitive, left: i64, right: i64) -> Option<Value> {
    use Primitive::*;
    Some(Value::Int(match primitive {
        Add => left.wrapping_add(right),
        Subtract => left.wrapping_sub(right),
        Multiply => left.wrapping_mul(right),
        Divide if right != 0 => left.wrapping_div(right),
        Remainder if right != 0 => left.wrapping_rem(right),
        Power if right >= 0 => power(left, right as u64),
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
        ShiftLeft => left << (right & 63),
        ShiftRight => (left as u64 >> (right & 63)) as i64,
        ShiftRightSigned => left >> (right & 63),
        _ => return comparison(primitive, Some(left.cmp(&right))),
    }))
}

fn power(base: i64, exponent: u64) -> i64 {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |result: i64, bit| {
        result.wrapping_mul(result).wrapping_mul(if exponent >> bit & 1 == 1 { base } else { 1 })
    })
}

/// The answer of `primitive`, if it is a comparison, for two values in this order.
#[inline(always)]
fn comparison(primitive: Primitive, order: Option<Ordering>) -> Option<Value> {
    Some(Value::Bool(match primitive {
        Primitive::Equal => order.is_some_and(Ordering::is_eq),
        Primitive::NotEqual => !order.is_some_and(Ordering::is_eq),
        Primitive::Less => order.is_some_and(Ordering::is_lt),
        Primitive::LessEqual => order.is_some_and(Ordering::is_le),
        Primitive::Greater => order.is_some_and(Ordering::is_gt),
        Primitive::GreaterEqual => order.is_some_and(Ordering::is_ge),
        Primitive::Compare => return Some(Value::Int(order.map_or(1, |order| order as i64))),
        _ => return None,
    }))
}

fn on_values(
    primitive: Primitive,
    operands: &[Value],
    declarations: &Declarations,
    host: &mut dyn Host,
) -> Outcome {
    use Primitive::*;
    use Value::{Bool, Char, Float, Int};
    Ok(match (primitive, operands) {
        (Negate, [Int(number)]) => Int(number.wrapping_neg()),
        (Abs, [Int(number)]) => Int(number.wrapping_abs()),
        (FloatAdd, [Float(left), Float(right)]) => Float(left + right),
        (FloatSubtract, [Float(left), Float(right)]) => Float(left - right),
        (FloatMultiply, [Float(left), Float(right)]) => Float(left * right),
        (FloatDivide, [Float(left), Float(right)]) => Float(left / right),
        (FloatNegate, [Float(number)]) => Float(-number),
        (Acos, [Float(number)]) => Float(number.acos()),
        (Asin, [Float(number)]) => Float(number.asin()),
        (Atan, [Float(number)]) => Float(number.atan()),
        (Cos, [Float(number)]) => Float(number.cos()),
        (Sin, [Float(number)]) => Float(number.sin()),
        (Tan, [Float(number)]) => Float(number.tan()),
        (Exp, [Float(number)]) => Float(number.exp()),
        (Expm1, [Float(number)]) => Float(number.exp_m1()),
        (Log, [Float(number)]) => Float(number.ln()),
        (Log1p, [Float(number)]) => Float(number.ln_1p()),
        (Sqrt, [Float(number)]) => Float(number.sqrt()),
        (Cbrt, [Float(number)]) => Float(number.cbrt()),
        (Log2, [Float(number)]) => Float(number.log2()),
        (Log10, [Float(number)]) => Float(number.log10()),
        (Cosh, [Float(number)]) => Float(number.cosh()),
        (Sinh, [Float(number)]) => Float(number.sinh()),
        (Tanh, [Float(number)]) => Float(number.tanh()),
        (Floor, [Float(number)]) => Float(number.floor()),
        (Ceil, [Float(number)]) => Float(number.ceil()),
        (Round, [Float(number)]) => Float(number.round()),
        (Trunc, [Float(number)]) => Float(number.trunc()),
        (Atan2, [Float(left), Float(right)]) => Float(left.atan2(*right)),
        (Hypot, [Float(left), Float(right)]) => Float(left.hypot(*right)),
        (MulAdd, [Float(left), Float(right), Float(addend)]) => Float(left.mul_add(*right, *addend)),
        (FloatPower, [Float(left), Float(right)]) => Float(left.powf(*right)),
        (FloatRemainder, [Float(left), Float(right)]) => Float(left % right),
        (FloatToBits, [Float(number)]) if number.is_nan() => Int(0x7ff8 << 48),
        (FloatToBits, [Float(number)]) => Int(number.to_bits() as i64),
        (FloatOfBits, [Int(bits)]) => Float(f64::from_bits(*bits as u64)),
        (FloatOfInt, [Int(number)]) => Float(*number as f64),
        (IntOfFloat, [Float(number)]) => Int(*number as i64),
        (ShowFixed, [Float(number), Int(places @ 0..)]) => {
            text(floats::fixed(*number, *places as usize).ok_or_else(out_of_memory)?.into())
        }
        (ShowGeneral, [Float(number), Int(digits @ 0..)]) => {
            text(floats::general(*number, *digits as usize).into())
        }
        (ShowScientific, [Float(number), Int(places)]) => {
            text(floats::scientific(*number, (*places).try_into().ok()).ok_or_else(out_of_memory)?.into())
        }
        (CharCode, [Char(byte)]) => Int((*byte).into()),
        (CharOfCode, [Int(code)]) => Char(*code as u8),
        (CharBetween, [Char(byte), Char(first), Char(last)]) => Bool((first..=last).contains(&byte)),
        (Not, [Bool(truth)]) => Bool(!truth),
        (Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | Compare, [left, right]) => {
            comparison(primitive, order(primitive, left, right)?).expect("it is a comparison")
        }
        (Hash, [value, Int(state)]) => Int(hash(value, *state, declarations)),
        (ToString, [value]) => text(print::to_string(value, declarations)),
        (ArrayHas, [Value::Array(_, length), Int(index)]) => Bool((0..(*length).into()).contains(index)),
        (ArrayHas, [Value::GlobalArray(items), Int(index)]) => {
            Bool((0..items.0.borrow().len() as i64).contains(index))
        }
        (ArrayLength, [Value::Array(_, length)]) => Int((*length).into()),
        (ArrayLength, [Value::GlobalArray(items)]) => Int(items.0.borrow().len() as i64),
        _ if primitive.purity() == Purity::Pure => on_strings(primitive, operands, declarations)?,
        _ => on_the_world(primitive, operands, declarations, host)?,
    })
}

fn text(bytes: Vec<u8>) -> Value {
    Value::String(bytes.into())
}

fn out_of_memory() -> Fault {
    Fault::Error("out of memory".to_owned())
}

fn on_strings(primitive: Primitive, operands: &[Value], declarations: &Declarations) -> Outcome {
    use Primitive::*;
    use Value::{Float, Int, String as Text};
    Ok(match (primitive, operands) {
        (Concat, [Text(left), Text(right)]) => text([&left[..], right].concat()),
        (AppendPacked, [Text(bytes), Int(packed)]) => {
            let more: Vec<u8> =
                packed.to_be_bytes().into_iter().skip_while(|byte| *byte == 0).skip(1).gather();
            text([&bytes[..], &more].concat())
        }
        (Pad, [Text(bytes), Int(byte), Int(width)]) => {
            let (length, mut padded) = (bytes.len().max(width.unsigned_abs() as usize), bytes.to_vec());
            padded.try_reserve_exact(length - bytes.len()).map_err(|_| out_of_memory())?;
            padded.resize(length, *byte as u8);
            padded.rotate_left(if *width < 0 { 0 } else { bytes.len() });
            text(padded)
        }
        (Uppercase, [Text(bytes)]) => text(bytes.to_ascii_uppercase()),
        (Lowercase, [Text(bytes)]) => text(bytes.to_ascii_lowercase()),
        (PlainEnd, [Text(bytes), Int(start)]) => {
            Int(start + plain_length(bytes.get(*start as usize..).ok_or(Fault::WrongOperands)?) as i64)
        }
        (Join, [Text(separator), list]) => {
            let parts = list.items().map(|item| if let Text(bytes) = item { Some(&bytes[..]) } else { None });
            text(parts.collect::<Option<Vec<_>>>().ok_or(Fault::WrongOperands)?.join(&separator[..]))
        }
        (StringHas, [Text(bytes), Int(index)]) => Value::Bool((0..bytes.len() as i64).contains(index)),
        (Length, [Text(bytes)]) => Int(bytes.len() as i64),
        (Substring, [Text(bytes), Int(start), Int(length)]) => {
            let part = bytes.get(*start as usize..).and_then(|rest| rest.get(..*length as usize));
            Value::string(part.ok_or(Fault::WrongOperands)?)
        }
        (ByteAt, [Text(bytes), Int(index)]) => {
            Int((*bytes.get(*index as usize).ok_or(Fault::WrongOperands)?).into())
        }
        (OfByte, [Int(byte)]) => Value::string(&[*byte as u8]),
        (Find, [Text(bytes), Text(needle), Int(start)]) => {
            let found = bytes.get(*start as usize..).and_then(|rest| memchr::memmem::find(rest, needle));
            Int(found.map_or(-1, |offset| start + offset as i64))
        }
        (ParseInt, [Text(bytes)]) => Value::option(declarations, parse_int(bytes).map(Int)),
        (ParseFloat, [Text(bytes)]) => Value::option(declarations, parse_float(bytes).map(Float)),
        _ => return Err(Fault::WrongOperands.into()),
    })
}

/// How many of the first bytes are UTF-8 without a CR.
fn plain_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    loop {
        let window = &bytes[length..bytes.len().min(length + 4)];
        match window.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
            None | Some('\r') => return length,
            Some(character) => length += character.len_utf8(),
        }
    }
}

fn on_the_world(
    primitive: Primitive,
    operands: &[Value],
    declarations: &Declarations,
    host: &mut dyn Host,
) -> Outcome {
    use Primitive::*;
    use Value::{Bool, Float, Int, String as Text};
    Ok(match (primitive, operands) {
        (Print, [Text(bytes)]) => {
            host.print(bytes).map_err(|error| Fault::Stop(Stop::Output(error)))?;
            Value::Unit
        }
        (PrintError, [Text(bytes)]) => {
            host.print_error(bytes);
            Value::Unit
        }
        (Read, _) => read_line(host)?.unwrap_or(Value::string(b"")),
        (ReadLine, _) => Value::option(declarations, read_line(host)?),
        (Write, [Text(path), Text(bytes)]) => {
            let name = String::from_utf8_lossy(path);
            host.append_to_file(path, bytes)
                .map_err(|error| Fault::Error(format!("cannot write {name}: {}", reason(&error))))?;
            Value::Unit
        }
        (ReadFile, [Text(path)]) => {
            let (success, contents) = match host.read_file(path) {
                Ok(contents) => (true, contents),
                Err(error) => (
                    false,
                    format!("cannot read {}: {}", String::from_utf8_lossy(path), reason(&error)).into(),
                ),
            };
            Value::Tuple([Bool(success), text(contents)].into_iter().collect())
        }
        (RandomInt, [Int(bound @ 1..)]) => Int(random_below(*bound as u64, host) as i64),
        (RandomInt, [Int(bound)]) => {
            return Err(
                Fault::Error(format!("the bound of RandomInt must be positive, but it is {bound}")).into()
            );
        }
        (RandomFloat, [Float(bound)]) => {
            Float((host.random_bits() >> 11) as f64 / (1u64 << 53) as f64 * bound)
        }
        (RandomSeed, [option]) => {
            host.seed_random(match option {
                Value::Variant(_, fields) => match fields[..] {
                    [Int(seed)] => Some(seed as u64),
                    _ => return Err(Fault::WrongOperands.into()),
                },
                _ => None,
            });
            Value::Unit
        }
        (Args, _) => Value::list(declarations, host.arguments().into_iter().map(text)),
        (Exit, [Int(status)]) => return Err(Fault::Stop(Stop::Exit(*status)).into()),
        _ => system::apply(primitive, operands, declarations, host).ok_or(Fault::WrongOperands)?,
    })
}

/// Draws again where the bits fall in the last run of `bound` numbers, which may be partial.
fn random_below(bound: u64, host: &mut dyn Host) -> u64 {
    loop {
        let bits = host.random_bits();
        if bits / bound < u64::MAX / bound {
            return bits % bound;
        }
    }
}

/// `None` if the values are neither equal nor ordered.
fn order(primitive: Primitive, left: &Value, right: &Value) -> Outcome<Option<Ordering>> {
    let message = match compare(left, right) {
        Comparison::Ordered(order) => return Ok(Some(order)),
        Comparison::Unordered => return Ok(None),
        Comparison::DifferentTypes if matches!(primitive, Primitive::Equal | Primitive::NotEqual) => {
            return Ok(None);
        }
        Comparison::DifferentTypes => "cannot order values of different types".to_owned(),
        Comparison::Opaque(kind) => format!("cannot compare {kind}"),
    };
    Err(Fault::Error(message).into())
}

fn read_line(host: &mut dyn Host) -> Outcome<Option<Value>> {
    let line = host
        .read_line()
        .map_err(|error| Fault::Error(format!("cannot read standard input: {}", reason(&error))))?;
    let text = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(&line);
    Ok((!line.is_empty()).then(|| Value::string(text)))
}

/// An optional sign, then an integer as a literal writes it.
fn parse_int(bytes: &[u8]) -> Option<i64> {
    let (is_negative, unsigned) = match bytes {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, bytes),
    };
    let (radix, digits) = match unsigned {
        [b'0', b'x' | b'X', digits @ ..] => (16, digits),
        [b'0', b'o' | b'O', digits @ ..] => (8, digits),
        [b'0', b'b' | b'B', digits @ ..] => (2, digits),
        digits => (10, digits),
    };
    char::from(*digits.first()?).to_digit(radix)?;
    let magnitude = digits.iter().filter(|digit| **digit != b'_').try_fold(0u64, |number, digit| {
        number.checked_mul(radix.into())?.checked_add(char::from(*digit).to_digit(radix)?.into())
    })?;
    let number = if is_negative { -i128::from(magnitude) } else { magnitude.into() };
    // The other bases give any pattern of 64 bits.
    if radix == 10 { number.try_into().ok() } else { Some(number as i64) }
}

fn parse_float(bytes: &[u8]) -> Option<f64> {
    match str::from_utf8(bytes).ok()? {
        "neg_infinity" => Some(f64::NEG_INFINITY),
        text => text.replace('_', "").parse().ok(),
    }
}
