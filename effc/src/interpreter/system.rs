//! The primitives for files, folders and clocks, as requests to the host.

use super::Host;
use super::value::Value;
use crate::declarations::{Declarations, Primitive, PrimitiveType};
use crate::source::reason;

/// There is one for each primitive of the same name, which says what it means.
#[derive(Clone, Copy, Debug)]
pub enum Request<'a> {
    OpenFile { path: &'a [u8], mode: &'a [u8], permissions: i64 },
    ReadPiece { file: i64, count: i64 },
    WritePiece { file: i64, bytes: &'a [u8] },
    SeekFile { file: i64, offset: i64, whence: i64 },
    FlushFile(i64),
    CloseFile(i64),
    IsDirectory(&'a [u8]),
    IsRegularFile(&'a [u8]),
    RemoveFile(&'a [u8]),
    RenameFile { old: &'a [u8], new: &'a [u8] },
    ReadDirectory(&'a [u8]),
    MakeDirectory { path: &'a [u8], permissions: i64 },
    RemoveDirectory(&'a [u8]),
    ChangeDirectory(&'a [u8]),
    CurrentDirectory,
    EnvironmentVariable(&'a [u8]),
    ProgramName,
    ProcessorTime,
    WallTime,
    Sleep(f64),
}

#[derive(Debug)]
pub enum Reply {
    /// Stands for `()`, `None`, or the zero of whatever type was asked for.
    Nothing,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Vec<u8>),
    Texts(Vec<Vec<u8>>),
}

/// `None` unless `primitive` is one of these, and the operands suit it.
pub(super) fn apply(
    primitive: Primitive,
    operands: &[Value],
    declarations: &Declarations,
    host: &mut dyn Host,
) -> Option<Value> {
    let request = request(primitive, operands)?;
    let (reply, cause) = match host.system(request) {
        Ok(reply) => (reply, None),
        Err(error) => (Reply::Nothing, Some(Value::string(reason(&error).as_bytes()))),
    };
    let cause = Value::option(declarations, cause);
    Some(match (primitive.signature().1, request) {
        (PrimitiveType::Pair(ty, _), _) => {
            Value::Tuple([value(reply, *ty, declarations), cause].into_iter().collect())
        }
        (ty, Request::EnvironmentVariable(_)) => value(reply, ty, declarations),
        (PrimitiveType::Option(_), _) => cause,
        (ty, _) => value(reply, ty, declarations),
    })
}

fn request(primitive: Primitive, operands: &[Value]) -> Option<Request<'_>> {
    use Primitive::*;
    use Value::{Float, Int, String as Text};
    Some(match (primitive, operands) {
        (OpenFile, [Text(path), Text(mode), Int(permissions)]) => {
            Request::OpenFile { path, mode, permissions: *permissions }
        }
        (ReadPiece, &[Int(file), Int(count)]) => Request::ReadPiece { file, count },
        (WritePiece, [Int(file), Text(bytes)]) => Request::WritePiece { file: *file, bytes },
        (SeekFile, &[Int(file), Int(offset), Int(whence)]) => Request::SeekFile { file, offset, whence },
        (FlushFile, &[Int(file)]) => Request::FlushFile(file),
        (CloseFile, &[Int(file)]) => Request::CloseFile(file),
        (IsDirectory, [Text(path)]) => Request::IsDirectory(path),
        (IsRegularFile, [Text(path)]) => Request::IsRegularFile(path),
        (RemoveFile, [Text(path)]) => Request::RemoveFile(path),
        (RenameFile, [Text(old), Text(new)]) => Request::RenameFile { old, new },
        (ReadDirectory, [Text(path)]) => Request::ReadDirectory(path),
        (MakeDirectory, [Text(path), Int(permissions)]) => {
            Request::MakeDirectory { path, permissions: *permissions }
        }
        (RemoveDirectory, [Text(path)]) => Request::RemoveDirectory(path),
        (ChangeDirectory, [Text(path)]) => Request::ChangeDirectory(path),
        (CurrentDirectory, _) => Request::CurrentDirectory,
        (EnvironmentVariable, [Text(name)]) => Request::EnvironmentVariable(name),
        (ProgramName, _) => Request::ProgramName,
        (ProcessorTime, _) => Request::ProcessorTime,
        (WallTime, _) => Request::WallTime,
        (Sleep, &[Float(seconds)]) => Request::Sleep(seconds),
        _ => return None,
    })
}

fn value(reply: Reply, ty: PrimitiveType, declarations: &Declarations) -> Value {
    use crate::declarations::Base;
    let text = |bytes: Vec<u8>| Value::String(bytes.into());
    match (reply, ty) {
        (Reply::Nothing, PrimitiveType::Option(_)) => Value::option(declarations, None),
        (reply, PrimitiveType::Option(ty)) => {
            Value::option(declarations, Some(value(reply, *ty, declarations)))
        }
        (Reply::Bool(truth), _) => Value::Bool(truth),
        (Reply::Int(number), _) => Value::Int(number),
        (Reply::Float(number), _) => Value::Float(number),
        (Reply::Text(bytes), _) => text(bytes),
        (Reply::Texts(texts), _) => Value::list(declarations, texts.into_iter().map(text)),
        (Reply::Nothing, PrimitiveType::Base(Base::Bool)) => Value::Bool(false),
        (Reply::Nothing, PrimitiveType::Base(Base::Int)) => Value::Int(0),
        (Reply::Nothing, PrimitiveType::Base(Base::Float)) => Value::Float(0.0),
        (Reply::Nothing, PrimitiveType::Base(Base::String)) => Value::string(b""),
        (Reply::Nothing, PrimitiveType::List(_)) => Value::list(declarations, std::iter::empty()),
        (Reply::Nothing, _) => Value::Unit,
    }
}
