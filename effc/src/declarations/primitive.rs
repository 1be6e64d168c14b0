//! The functions that the prelude cannot write in Eff, with their names and signatures.

use super::Base;

/// The type of a primitive's parameter or result. `Any` is its one type variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrimitiveType {
    Base(Base),
    Empty,
    Any,
    Scope,
    Array,
    List(&'static PrimitiveType),
    Option(&'static PrimitiveType),
    Pair(&'static PrimitiveType, &'static PrimitiveType),
}

/// What an optimiser may assume about a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purity {
    /// It may be dropped, and moved past anything but the test that guards it.
    Pure,
    /// It may be dropped, but not moved.
    Reads,
    /// It is observable.
    Writes,
}

const BOOL: PrimitiveType = PrimitiveType::Base(Base::Bool);
const CHAR: PrimitiveType = PrimitiveType::Base(Base::Char);
/// Why a request to the system failed, if it did.
const CAUSE: PrimitiveType = PrimitiveType::Option(&STRING);
const FLOAT: PrimitiveType = PrimitiveType::Base(Base::Float);
const INT: PrimitiveType = PrimitiveType::Base(Base::Int);
const STRING: PrimitiveType = PrimitiveType::Base(Base::String);
const UNIT: PrimitiveType = PrimitiveType::Base(Base::Unit);

macro_rules! primitives {
    ($($(#[$doc:meta])* $variant:ident $name:literal $purity:ident ($($param:expr),*) -> $result:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive { $($(#[$doc])* $variant),* }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Self::$variant),*];

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn purity(self) -> Purity {
                match self { $(Self::$variant => Purity::$purity),* }
            }

            /// The parameters and the result.
            pub fn signature(self) -> (&'static [PrimitiveType], PrimitiveType) {
                use PrimitiveType::*;
                match self { $(Self::$variant => (&[$($param),*], $result)),* }
            }
        }
    };
}

impl Primitive {
    pub fn is_comparison(self) -> bool {
        use Primitive::*;
        matches!(self, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | Compare)
    }

    /// Whether code often branches on it again, so that its result is worth remembering.
    pub fn is_test(self) -> bool {
        self.is_comparison() || matches!(self, Primitive::ArrayHas | Primitive::StringHas)
    }

    /// Whether the runtime can fail in it, and so is given a location after the other arguments.
    pub fn is_located(self) -> bool {
        matches!(self, Primitive::Write | Primitive::RandomInt)
    }

    pub fn arity(self) -> usize {
        self.signature().0.len()
    }
}

primitives! {
    Add "add" Pure (INT, INT) -> INT;
    Subtract "subtract" Pure (INT, INT) -> INT;
    Multiply "multiply" Pure (INT, INT) -> INT;
    /// The prelude has checked that the divisor is not zero.
    Divide "divide" Pure (INT, INT) -> INT;
    /// The prelude has checked that the divisor is not zero.
    Remainder "remainder" Pure (INT, INT) -> INT;
    /// The prelude has checked that the exponent is not negative.
    Power "power" Pure (INT, INT) -> INT;
    Negate "negate" Pure (INT) -> INT;
    Abs "abs" Pure (INT) -> INT;
    BitAnd "bit_and" Pure (INT, INT) -> INT;
    BitOr "bit_or" Pure (INT, INT) -> INT;
    BitXor "bit_xor" Pure (INT, INT) -> INT;
    /// Shifts take their count modulo 64.
    ShiftLeft "shift_left" Pure (INT, INT) -> INT;
    ShiftRight "shift_right" Pure (INT, INT) -> INT;
    ShiftRightSigned "shift_right_signed" Pure (INT, INT) -> INT;

    FloatAdd "float_add" Pure (FLOAT, FLOAT) -> FLOAT;
    FloatSubtract "float_subtract" Pure (FLOAT, FLOAT) -> FLOAT;
    FloatMultiply "float_multiply" Pure (FLOAT, FLOAT) -> FLOAT;
    FloatDivide "float_divide" Pure (FLOAT, FLOAT) -> FLOAT;
    FloatNegate "float_negate" Pure (FLOAT) -> FLOAT;
    Acos "acos" Pure (FLOAT) -> FLOAT;
    Asin "asin" Pure (FLOAT) -> FLOAT;
    Atan "atan" Pure (FLOAT) -> FLOAT;
    Cos "cos" Pure (FLOAT) -> FLOAT;
    Sin "sin" Pure (FLOAT) -> FLOAT;
    Tan "tan" Pure (FLOAT) -> FLOAT;
    Exp "exp" Pure (FLOAT) -> FLOAT;
    Expm1 "expm1" Pure (FLOAT) -> FLOAT;
    Log "log" Pure (FLOAT) -> FLOAT;
    Log1p "log1p" Pure (FLOAT) -> FLOAT;
    Sqrt "sqrt" Pure (FLOAT) -> FLOAT;
    Cbrt "cbrt" Pure (FLOAT) -> FLOAT;
    Log2 "log2" Pure (FLOAT) -> FLOAT;
    Log10 "log10" Pure (FLOAT) -> FLOAT;
    Cosh "cosh" Pure (FLOAT) -> FLOAT;
    Sinh "sinh" Pure (FLOAT) -> FLOAT;
    Tanh "tanh" Pure (FLOAT) -> FLOAT;
    Floor "floor" Pure (FLOAT) -> FLOAT;
    Ceil "ceil" Pure (FLOAT) -> FLOAT;
    Round "round" Pure (FLOAT) -> FLOAT;
    Trunc "trunc" Pure (FLOAT) -> FLOAT;
    Atan2 "atan2" Pure (FLOAT, FLOAT) -> FLOAT;
    Hypot "hypot" Pure (FLOAT, FLOAT) -> FLOAT;
    MulAdd "mul_add" Pure (FLOAT, FLOAT, FLOAT) -> FLOAT;
    FloatPower "float_power" Pure (FLOAT, FLOAT) -> FLOAT;
    FloatRemainder "float_remainder" Pure (FLOAT, FLOAT) -> FLOAT;
    /// The bits of IEEE 754. Every `nan` gives the same, since Rust leaves its sign to chance.
    FloatToBits "float_to_bits" Pure (FLOAT) -> INT;
    FloatOfBits "float_of_bits" Pure (INT) -> FLOAT;
    FloatOfInt "float_of_int" Pure (INT) -> FLOAT;
    /// Truncates and saturates; `nan` gives 0.
    IntOfFloat "int_of_float" Pure (FLOAT) -> INT;
    /// As C's `%.*f`, with a count that is not negative. What is not finite is `inf`, `-inf` or `nan`.
    ShowFixed "show_fixed" Pure (FLOAT, INT) -> STRING;
    /// Likewise, as `%.*g`.
    ShowGeneral "show_general" Pure (FLOAT, INT) -> STRING;
    /// Likewise, as `%.*e`. A negative count asks for the fewest digits that read back exactly.
    ShowScientific "show_scientific" Pure (FLOAT, INT) -> STRING;

    CharCode "char_code" Pure (CHAR) -> INT;
    /// Takes the low eight bits.
    CharOfCode "char_of_code" Pure (INT) -> CHAR;
    /// Whether the first lies from the second to the third, as a range pattern asks.
    CharBetween "char_between" Pure (CHAR, CHAR, CHAR) -> BOOL;

    Not "not" Pure (BOOL) -> BOOL;
    /// Comparisons go left to right, and the first pair of parts that are not equal decides. If one
    /// of that pair is `nan`, only `NotEqual` holds. Reaching two functions, handlers, instances,
    /// scopes or arrays is a run-time error, and so is ordering values of different types.
    Equal "equal" Pure (Any, Any) -> BOOL;
    NotEqual "not_equal" Pure (Any, Any) -> BOOL;
    Less "less" Pure (Any, Any) -> BOOL;
    LessEqual "less_equal" Pure (Any, Any) -> BOOL;
    Greater "greater" Pure (Any, Any) -> BOOL;
    GreaterEqual "greater_equal" Pure (Any, Any) -> BOOL;
    /// -1 if `Less`, 0 if `Equal`, and 1 otherwise.
    Compare "compare" Pure (Any, Any) -> INT;
    /// Mixes a value into a hash: each part, from left to right, after its [`Mark`](super::Mark). Equal
    /// values mix alike, and what cannot be compared is left out.
    Hash "hash" Pure (Any, INT) -> INT;
    ToString "to_string" Pure (Any) -> STRING;

    Concat "concat" Pure (STRING, STRING) -> STRING;
    /// Appends the bytes of the number that come after the first which is not zero, the highest first. So a loop can
    /// gather seven in an integer, starting from 1, for each append.
    AppendPacked "append_packed" Pure (STRING, INT) -> STRING;
    /// Takes a byte and a width, and adds copies of the byte in front until the string is that long. With a
    /// negative width they go behind.
    Pad "pad" Pure (STRING, INT, INT) -> STRING;
    /// These two change ASCII letters only.
    Uppercase "uppercase" Pure (STRING) -> STRING;
    Lowercase "lowercase" Pure (STRING) -> STRING;
    /// The strings of the list, with the first argument between each two.
    Join "join" Pure (STRING, List(&STRING)) -> STRING;
    Length "length" Pure (STRING) -> INT;
    /// Whether the number is an index of it.
    StringHas "string_has" Pure (STRING, INT) -> BOOL;
    /// The prelude has checked the start and the length.
    Substring "substring" Pure (STRING, INT, INT) -> STRING;
    /// The prelude has checked the index.
    ByteAt "byte_at" Pure (STRING, INT) -> INT;
    /// The string of one byte, the low eight bits of the argument.
    OfByte "of_byte" Pure (INT) -> STRING;
    /// The first index of the second string in the first, from a valid start on, or -1.
    Find "find" Pure (STRING, STRING, INT) -> INT;
    /// The first index, from a valid start on, with a CR or a sequence that is not UTF-8; or else the length.
    PlainEnd "plain_end" Pure (STRING, INT) -> INT;
    ParseInt "parse_int" Pure (STRING) -> Option(&INT);
    ParseFloat "parse_float" Pure (STRING) -> Option(&FLOAT);

    /// The prelude has checked the length.
    ArrayMake "array_make" Reads (Scope, INT, Any) -> Array;
    ArrayOfList "array_of_list" Reads (Scope, List(&Any)) -> Array;
    /// Takes constant time if nothing else refers to the array, which then serves as its own copy.
    ArrayCopy "array_copy" Reads (Scope, Array) -> Array;
    ArrayLength "array_length" Pure (Array) -> INT;
    /// Whether the number is an index of it.
    ArrayHas "array_has" Pure (Array, INT) -> BOOL;
    /// The prelude has checked the index.
    ArrayGet "array_get" Reads (Array, INT) -> Any;
    /// The prelude has checked the index.
    ArraySet "array_set" Writes (Array, INT, Any) -> UNIT;

    Print "print" Writes (STRING) -> UNIT;
    PrintError "print_error" Writes (STRING) -> UNIT;
    /// A line of standard input without its end; empty at the end of the input.
    Read "read" Writes (UNIT) -> STRING;
    ReadLine "read_line" Writes (UNIT) -> Option(&STRING);
    /// Appends the second string to the file that the first names.
    Write "write" Writes (STRING, STRING) -> UNIT;
    /// `true` and the contents, or `false` and what went wrong.
    ReadFile "read_file" Writes (STRING) -> Pair(&BOOL, &STRING);
    RandomInt "random_int" Writes (INT) -> INT;
    RandomFloat "random_float" Writes (FLOAT) -> FLOAT;
    /// Restarts the random numbers from a seed, or from an unpredictable one.
    RandomSeed "random_seed" Writes (Option(&INT)) -> UNIT;
    Args "args" Reads (UNIT) -> List(&STRING);
    Exit "exit" Writes (INT) -> Empty;

    /// Takes a path, a mode and permissions, and numbers the file from 3 on. The mode has the letters `r` (read),
    /// `w` (write), `a` (append), `c` (create), `x` (only create) and `t` (truncate).
    OpenFile "open_file" Writes (STRING, STRING, INT) -> Pair(&INT, &CAUSE);
    /// At most so many bytes, and none only at the end. File 0 is standard input, where a line's end ends a piece.
    ReadPiece "read_piece" Writes (INT, INT) -> Pair(&STRING, &CAUSE);
    WritePiece "write_piece" Writes (INT, STRING) -> CAUSE;
    /// Takes a file, an offset, and 0, 1 or 2 for the start, the present place or the end. Gives the new place.
    SeekFile "seek_file" Writes (INT, INT, INT) -> Pair(&INT, &CAUSE);
    /// Flushing or closing any file flushes standard output first.
    FlushFile "flush_file" Writes (INT) -> CAUSE;
    CloseFile "close_file" Writes (INT) -> CAUSE;
    IsDirectory "is_directory" Writes (STRING) -> Pair(&BOOL, &CAUSE);
    IsRegularFile "is_regular_file" Writes (STRING) -> Pair(&BOOL, &CAUSE);
    RemoveFile "remove_file" Writes (STRING) -> CAUSE;
    RenameFile "rename_file" Writes (STRING, STRING) -> CAUSE;
    /// The names in it, sorted.
    ReadDirectory "read_directory" Writes (STRING) -> Pair(&List(&STRING), &CAUSE);
    MakeDirectory "make_directory" Writes (STRING, INT) -> CAUSE;
    RemoveDirectory "remove_directory" Writes (STRING) -> CAUSE;
    ChangeDirectory "change_directory" Writes (STRING) -> CAUSE;
    CurrentDirectory "current_directory" Writes (UNIT) -> Pair(&STRING, &CAUSE);
    EnvironmentVariable "environment_variable" Reads (STRING) -> Option(&STRING);
    ProgramName "program_name" Reads (UNIT) -> STRING;
    ProcessorTime "processor_time" Writes (UNIT) -> FLOAT;
    WallTime "wall_time" Writes (UNIT) -> FLOAT;
    Sleep "sleep" Writes (FLOAT) -> UNIT;
}
