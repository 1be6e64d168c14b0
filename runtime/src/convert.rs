//! Where Eff's values meet Rust's own types.

use std::convert::Infallible;

use super::Str;

/// Eff's `empty`. It has no values and takes no room, but its field is private, so that rustc does
/// not warn about the code that follows a value of a type that holds one.
#[derive(Clone, Copy)]
pub struct Never(Infallible);

impl Never {
    pub fn absurd(self) -> ! {
        match self.0 {}
    }
}

impl AsRef<[u8]> for Str {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl From<&str> for Str {
    fn from(text: &str) -> Str {
        Str::from_bytes(text.as_bytes())
    }
}

impl From<String> for Str {
    fn from(text: String) -> Str {
        Str::from_bytes(text.as_bytes())
    }
}

/// Bytes that are not UTF-8 become U+FFFD.
impl From<Str> for String {
    fn from(text: Str) -> String {
        String::from_utf8_lossy(text.as_bytes()).into_owned()
    }
}
