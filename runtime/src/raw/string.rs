//! An immutable byte string in one word.

use std::alloc::Layout;
use std::num::NonZero;
use std::ptr::{self, NonNull};
use std::slice;

use super::count::Count;
use super::heap;
use super::pool::Purpose;

const WORD: usize = size_of::<usize>();
const LONGEST_INLINE: usize = WORD - 1;

const TAG: usize = 0b11;
const INLINE: usize = 0b01;
const LITERAL: usize = 0b10;

/// A string of bytes. The two lowest bits of the word say what it is:
///
/// - `INLINE`: the low byte holds the length above the tag, the others the text, padded with zeros.
///   Every string that fits has this form, so short strings are equal when their words are.
/// - `LITERAL`: the rest is a `&'static &'static str`.
/// - neither: a pointer to a live [`Header`], followed by the text.
pub struct Str(NonNull<u8>);

#[repr(C)]
struct Header {
    count: Count,
    length: usize,
    capacity: usize,
}

impl Header {
    fn layout(capacity: usize) -> Layout {
        size_of::<Header>()
            .checked_add(capacity)
            .and_then(|size| Layout::from_size_align(size, align_of::<Header>()).ok())
            .unwrap_or_else(|| crate::process::out_of_memory())
    }
}

impl Str {
    /// A string constant, which allocates nothing.
    #[inline(always)]
    pub fn new(text: &'static &'static str) -> Str {
        if text.len() <= LONGEST_INLINE {
            Str::inline(text.as_bytes())
        } else {
            Str(NonNull::from(text).cast::<u8>().map_addr(|address| address | LITERAL))
        }
    }

    /// Likewise, for code that is so long that inlining would slow its build.
    #[inline(never)]
    pub fn constant(text: &'static &'static str) -> Str {
        Str::new(text)
    }

    #[inline]
    pub fn from_bytes(bytes: &[u8]) -> Str {
        if bytes.len() <= LONGEST_INLINE { Str::inline(bytes) } else { Str::joined(bytes, &[], bytes.len()) }
    }

    #[inline(always)]
    fn inline(bytes: &[u8]) -> Str {
        let mut text = 0;
        let mut index = 0;
        while index < bytes.len() {
            let shift = if cfg!(target_endian = "little") { index + 1 } else { LONGEST_INLINE - index };
            text |= usize::from(bytes[index]) << (8 * shift);
            index += 1;
        }
        Str::of_word(text | (bytes.len() << 2))
    }

    #[inline(always)]
    fn of_word(word: usize) -> Str {
        const ONE: NonZero<usize> = NonZero::new(INLINE).unwrap();
        Str(NonNull::dangling().with_addr(ONE | word))
    }

    /// Two texts, too long together to be inline, in a block with at least this capacity.
    fn joined(front: &[u8], back: &[u8], capacity: usize) -> Str {
        let length = front.len() + back.len();
        let capacity = capacity.max(length).next_multiple_of(WORD);
        // SAFETY: the block is fresh, and has room for the header and `length` bytes after it.
        unsafe {
            let block = heap::allocate(Header::layout(capacity), Purpose::Value);
            block.cast().write(Header { count: Count::one(), length, capacity });
            let text = block.add(size_of::<Header>()).as_ptr();
            ptr::copy_nonoverlapping(front.as_ptr(), text, front.len());
            ptr::copy_nonoverlapping(back.as_ptr(), text.add(front.len()), back.len());
            Str(block)
        }
    }

    #[inline(always)]
    fn word(&self) -> usize {
        self.0.addr().get()
    }

    #[inline(always)]
    fn header(&self) -> Option<&Header> {
        // SAFETY: without a tag, the word points to a header that lives while `self` does.
        (self.word() & TAG == 0).then(|| unsafe { self.0.cast().as_ref() })
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        if self.word() & INLINE != 0 {
            let start = ptr::from_ref(self).cast::<u8>();
            let offset = usize::from(cfg!(target_endian = "little"));
            // SAFETY: the text is the bytes of this word, apart from the low one.
            unsafe { slice::from_raw_parts(start.add(offset), (self.word() >> 2) & LONGEST_INLINE) }
        } else if let Some(header) = self.header() {
            // SAFETY: `length` initialised bytes follow the header.
            unsafe { slice::from_raw_parts(self.0.add(size_of::<Header>()).as_ptr(), header.length) }
        } else {
            // SAFETY: without its tag, this is the reference that `new` was given.
            unsafe { *self.0.as_ptr().map_addr(|address| address & !TAG).cast::<&'static str>() }.as_bytes()
        }
    }

    /// Appends in place if nothing else refers to this string and it has room. A unique string
    /// doubles when it is full, so that appending in a loop takes linear time.
    pub(crate) fn append(self, back: &[u8]) -> Str {
        let front = self.as_bytes();
        let length = front.len() + back.len();
        match self.header() {
            _ if back.is_empty() => self,
            Some(header) if header.count.is_unique() && length <= header.capacity => {
                let end = size_of::<Header>() + header.length;
                // SAFETY: we own the only reference, so `back` is elsewhere, and there is room.
                unsafe {
                    ptr::copy_nonoverlapping(back.as_ptr(), self.0.add(end).as_ptr(), back.len());
                    (*self.0.cast::<Header>().as_ptr()).length = length;
                }
                self
            }
            Some(header) if header.count.is_unique() => Str::joined(front, back, 2 * header.length),
            _ if length > LONGEST_INLINE => Str::joined(front, back, length),
            _ => {
                let (text, shift) = (Str::inline(back).word() & !0xff, 8 * front.len());
                let text = if cfg!(target_endian = "little") { text << shift } else { text >> shift };
                Str::of_word((self.word() & !0xff) | text | (length << 2))
            }
        }
    }

    /// # Safety
    /// `block` is a header to which nothing refers any more.
    #[inline(never)]
    unsafe fn release(block: NonNull<u8>) {
        // SAFETY: `joined` allocated the block with the layout for its capacity.
        unsafe { heap::free(block, Header::layout(block.cast::<Header>().as_ref().capacity), Purpose::Value) }
    }
}

impl Clone for Str {
    #[inline]
    fn clone(&self) -> Str {
        if let Some(header) = self.header() {
            header.count.retain();
        }
        Str(self.0)
    }
}

impl Drop for Str {
    #[inline]
    fn drop(&mut self) {
        if self.header().is_some_and(|header| header.count.release()) {
            // SAFETY: this was the last reference.
            unsafe { Str::release(self.0) }
        }
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Str) -> bool {
        self.0 == other.0 || ((self.word() | other.word()) & INLINE == 0 && long_eq(self, other))
    }
}

#[inline(never)]
fn long_eq(left: &Str, right: &Str) -> bool {
    left.as_bytes() == right.as_bytes()
}

impl PartialEq<&str> for Str {
    #[inline(always)]
    fn eq(&self, text: &&str) -> bool {
        if text.len() <= LONGEST_INLINE {
            self.word() == Str::inline(text.as_bytes()).word()
        } else {
            self.as_bytes() == text.as_bytes()
        }
    }
}
