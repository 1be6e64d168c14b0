//! An immutable byte string in one word.

use std::alloc::Layout;
use std::num::NonZero;
use std::ptr::{self, NonNull};
use std::slice;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::count::Count;
use super::heap;
use super::pool::Purpose;

const WORD: usize = size_of::<usize>();
const LONGEST_INLINE: usize = WORD - 1;
/// Up to this length, the text is in the block of its header, whose size is a multiple of `STEP`.
const LONGEST_SHORT: usize = 32 * WORD - size_of::<Header>();
const STEP: usize = 2 * WORD;

const TAG: usize = 0b11;
const INLINE: usize = 0b01;
const LITERAL: usize = 0b10;

/// A string of bytes. The two lowest bits of the word say what it is:
///
/// - `INLINE`: the low byte holds the length above the tag, the others the text, padded with zeros.
///   Every string that fits has this form, so short strings are equal when their words are.
/// - `LITERAL`: the rest is a `&'static &'static str`.
/// - neither: a pointer to a live [`Header`].
pub struct Str(NonNull<u8>);

/// A short text follows its header. A longer one follows a [`Buffer`], to which the header holds a reference.
#[repr(C)]
struct Header {
    /// Any bytes. It has the place and the layout of a literal's `&str`, so that both are read alike.
    bytes: NonNull<str>,
    count: Count,
}

/// The start of a block of text, of which several strings may each be a prefix. The longest of them
/// can grow in place whoever holds it, since no string has the bytes beyond `used`.
#[repr(C)]
struct Buffer {
    count: Count,
    used: AtomicUsize,
    capacity: usize,
}

#[inline(always)]
fn bytes(text: NonNull<u8>, length: usize) -> NonNull<str> {
    // SAFETY: the address is that of `text`.
    unsafe { NonNull::new_unchecked(ptr::slice_from_raw_parts_mut(text.as_ptr(), length) as *mut str) }
}

impl Header {
    #[inline(always)]
    fn text(&self) -> NonNull<u8> {
        self.bytes.cast()
    }

    #[inline(always)]
    fn length(&self) -> usize {
        (self.bytes.as_ptr() as *const [u8]).len()
    }

    /// The block of a string with this length.
    #[inline]
    fn layout(length: usize) -> Layout {
        let size = size_of::<Header>() + if length <= LONGEST_SHORT { length } else { 0 };
        Layout::from_size_align(size.next_multiple_of(STEP), WORD).expect("it is small")
    }

    #[inline]
    fn buffer(&self) -> Option<&Buffer> {
        // SAFETY: a long text follows a buffer, which lives while the header does.
        (self.length() > LONGEST_SHORT).then(|| unsafe { self.text().cast::<Buffer>().sub(1).as_ref() })
    }

    /// Whether the text can grow to `length` where it is. If so, the new bytes are the caller's to write.
    #[inline]
    fn claim(&self, length: usize) -> bool {
        let is_unique = self.count.is_unique();
        match self.buffer() {
            None => {
                is_unique
                    && length <= LONGEST_SHORT
                    && Header::layout(length) == Header::layout(self.length())
            }
            Some(buffer) if length > buffer.capacity => false,
            Some(buffer) if is_unique && buffer.count.is_unique() => {
                buffer.used.store(length, Ordering::Relaxed);
                true
            }
            Some(buffer) => buffer
                .used
                .compare_exchange(self.length(), length, Ordering::Relaxed, Ordering::Relaxed)
                .is_ok(),
        }
    }
}

impl Buffer {
    fn layout(capacity: usize) -> Layout {
        size_of::<Buffer>()
            .checked_add(capacity)
            .and_then(|size| Layout::from_size_align(size, WORD).ok())
            .unwrap_or_else(|| crate::process::out_of_memory())
    }

    /// Where the text of a new buffer goes.
    fn allocate(used: usize, capacity: usize) -> NonNull<u8> {
        // SAFETY: the layout is not empty, and the block is fresh.
        unsafe {
            let block = heap::allocate(Buffer::layout(capacity), Purpose::Value).cast();
            block.write(Buffer { count: Count::one(), used: AtomicUsize::new(used), capacity });
            block.add(1).cast()
        }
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
        if bytes.len() <= LONGEST_INLINE { Str::inline(bytes) } else { Str::joined(bytes, &[], 0) }
    }

    #[inline(always)]
    fn inline(bytes: &[u8]) -> Str {
        let text = crate::number::little_endian(bytes) as usize;
        Str::of_word(
            if cfg!(target_endian = "little") { text << 8 } else { text.swap_bytes() } | (bytes.len() << 2),
        )
    }

    #[inline(always)]
    fn of_word(word: usize) -> Str {
        const ONE: NonZero<usize> = NonZero::new(INLINE).unwrap();
        Str(NonNull::dangling().with_addr(ONE | word))
    }

    /// Two texts, too long together to be inline. If they need a buffer, it has this much `room` besides.
    fn joined(front: &[u8], back: &[u8], room: usize) -> Str {
        let length = front.len() + back.len();
        let text = (length > LONGEST_SHORT).then(|| Buffer::allocate(length, length.saturating_add(room)));
        // SAFETY: the buffer is fresh and has room for `length` bytes, and so has the header if there is none.
        unsafe {
            let (string, text) = Str::with_header(text, length);
            ptr::copy_nonoverlapping(front.as_ptr(), text.as_ptr(), front.len());
            ptr::copy_nonoverlapping(back.as_ptr(), text.add(front.len()).as_ptr(), back.len());
            string
        }
    }

    /// A string of this length, whose bytes are zero until `write` is given them.
    #[inline]
    pub(crate) fn written(length: usize, write: impl FnOnce(&mut [u8])) -> Str {
        if length <= LONGEST_INLINE {
            let bytes = &mut [0; LONGEST_INLINE][..length];
            write(bytes);
            return Str::inline(bytes);
        }
        let text = (length > LONGEST_SHORT).then(|| Buffer::allocate(length, length));
        // SAFETY: as in `joined`. Nothing else can reach the text before the string is returned.
        unsafe {
            let (string, text) = Str::with_header(text, length);
            text.write_bytes(0, length);
            write(slice::from_raw_parts_mut(text.as_ptr(), length));
            string
        }
    }

    /// A new string, and where its text is.
    ///
    /// # Safety
    /// For a long string, and no other, `text` follows a buffer, and the caller gives up a reference to that.
    /// The text is written before the string is read.
    #[inline]
    unsafe fn with_header(text: Option<NonNull<u8>>, length: usize) -> (Str, NonNull<u8>) {
        // SAFETY: the layout is not empty, and the block is fresh.
        unsafe {
            let block = heap::allocate(Header::layout(length), Purpose::Value);
            let text = text.unwrap_or(block.add(size_of::<Header>()));
            block.cast().write(Header { bytes: bytes(text, length), count: Count::one() });
            (Str(block), text)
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
        } else {
            // SAFETY: without its tag, this is the reference that `new` was given, or points to a header.
            // The bytes of that are initialised, and nothing writes to them while it lives.
            unsafe {
                &*(*self.0.as_ptr().map_addr(|address| address & !TAG).cast::<*const str>() as *const [u8])
            }
        }
    }

    /// Like `as_bytes()[index]`, but the string can stay in a register.
    #[inline(always)]
    pub(crate) fn byte(&self, index: usize) -> u8 {
        if self.word() & INLINE == 0 {
            return self.as_bytes()[index];
        }
        assert!(index < self.as_bytes().len(), "an index is checked before it is used");
        let place = if cfg!(target_endian = "little") { index + 1 } else { LONGEST_INLINE - index };
        (self.word() >> (8 * place)) as u8
    }

    /// For an inline string, its bytes from the highest down and then its length, so that these numbers
    /// are ordered as their strings are.
    #[inline(always)]
    pub(crate) fn inline_rank(&self) -> Option<usize> {
        let word = self.word();
        let rank = if cfg!(target_endian = "little") { word.swap_bytes().rotate_left(8) } else { word };
        (word & INLINE != 0).then_some(rank)
    }

    /// A buffer that is full is replaced by one with half as much room again as the front takes. So
    /// appending in a loop takes linear time, and no string keeps more than 1.5 times its length.
    pub(crate) fn append(self, back: &[u8]) -> Str {
        let front = self.as_bytes();
        let length = front.len() + back.len();
        match self.header() {
            _ if back.is_empty() => self,
            // SAFETY: the new bytes are claimed, so `back` is elsewhere. A shared header that can claim
            // has a buffer, and a unique one is ours to change.
            Some(header) if header.claim(length) => unsafe {
                ptr::copy_nonoverlapping(
                    back.as_ptr(),
                    header.text().add(header.length()).as_ptr(),
                    back.len(),
                );
                match header.buffer() {
                    Some(buffer) if !header.count.is_unique() => {
                        buffer.count.retain();
                        Str::with_header(Some(header.text()), length).0
                    }
                    _ => {
                        (*self.0.cast::<Header>().as_ptr()).bytes = bytes(header.text(), length);
                        self
                    }
                }
            },
            _ if length > LONGEST_INLINE => {
                Str::joined(front, back, (front.len() / 2).saturating_sub(back.len()))
            }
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
        // SAFETY: each block was allocated with the layout that it gives, and the header's reference to its
        // buffer is given up once.
        unsafe {
            let header = block.cast::<Header>().as_ref();
            let layout = Header::layout(header.length());
            if let Some(buffer) = header.buffer().filter(|buffer| buffer.count.release()) {
                heap::discard(
                    header.text().sub(size_of::<Buffer>()),
                    Buffer::layout(buffer.capacity),
                    Purpose::Value,
                );
            }
            heap::discard(block, layout, Purpose::Value);
        }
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
