//! How values lie in memory.
//!
//! A value is two 64-bit words, `#[repr(C)] { payload, tag }`, passed and returned in two
//! registers. Two words cost more memory than one, but integers keep all 64 bits, floats and short
//! strings need no allocation, and unboxing is free: when the compiler knows the tag, the payload
//! is the machine value. Lists win the memory back by storing a tag only once while their items
//! share it.
//!
//! Every value has one representation. An integer that fits an `i64` or a `u64` is never [`tag::BIG`], and a string that
//! fits [`short::CAPACITY`] bytes is never [`tag::LONG`], so compiled code compares such values
//! word by word.

/// The size of a value in bytes.
pub const VALUE_SIZE: i32 = 16;
/// The offset of the payload within a value.
pub const PAYLOAD: i32 = 0;
/// The offset of the tag within a value.
pub const TAG: i32 = 8;

/// The tag word. A negative tag is a [`short`] string.
pub mod tag {
    /// Null. The payload is [`UNSET`](super::UNSET) or [`NULL`](super::NULL); primitives ignore it.
    pub const NULL: i64 = 0;
    /// The payload is an `i64`.
    pub const INT: i64 = 1;
    /// The payload is the bits of an `f64`.
    pub const FLOAT: i64 = 2;
    /// The payload is 0 or 1.
    pub const BOOL: i64 = 3;
    /// Not a value: what a primitive or a section returns after raising an error.
    pub const ERROR: i64 = 4;
    /// The payload is a `u64` beyond every `i64`, as half of all 64-bit hashes are.
    pub const HIGH: i64 = 5;
    /// From this tag up, the payload points to an object that starts with a
    /// [reference count](super::COUNT).
    pub const FIRST_COUNTED: i64 = 6;
    /// A [`big`](super::big) integer, which is neither an `i64` nor a `u64`.
    pub const BIG: i64 = 6;
    /// A [`long`](super::long) string.
    pub const LONG: i64 = 7;
    /// A [`list`](super::list).
    pub const LIST: i64 = 8;
    /// An insertion-ordered dict.
    pub const DICT: i64 = 9;
    /// A [`table`](super::table) of variables with computed names. Programs never see one.
    pub const TABLE: i64 = 10;
    /// A handle on an object in the Python helper.
    pub const FOREIGN: i64 = 11;
    /// A [`cursor`](super::cursor) over a dict's keys. Programs never see one.
    pub const CURSOR: i64 = 12;
}

/// The payload of a null that stands for a variable with no value. Zeroed memory is unset.
pub const UNSET: i64 = 0;
/// The payload of an ordinary null.
pub const NULL: i64 = 1;

/// The offset of the `u64` reference count in every counted object.
pub const COUNT: i32 = 0;
/// The count that a literal in the executable's data starts with, so that it is never freed.
pub const IMMORTAL: u64 = 1 << 62;

/// A string held in the value itself: UTF-8 in bytes 0 to 14, padded with zeros. Byte 15, the top
/// of the tag, is [`MARK`](short::MARK), the length in bytes, and [`WIDE`](short::WIDE).
pub mod short {
    /// The most bytes that fit.
    pub const CAPACITY: usize = 15;
    /// Set in the top byte of every short string.
    pub const MARK: u8 = 0x80;
    /// Set in the top byte exactly when the text is not all ASCII.
    pub const WIDE: u8 = 0x40;
    /// The bits of the top byte that hold the length in bytes.
    pub const LENGTH: u8 = 0x0f;
    /// The tag of every string of one ASCII character; the payload is that character.
    pub const CHARACTER: i64 = ((MARK | 1) as i64) << 56;

    /// The payload and tag of `text`, if it fits.
    pub fn encode(text: &str) -> Option<(i64, i64)> {
        if text.len() > CAPACITY {
            return None;
        }
        let mut bytes = [0; 16];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        bytes[15] = MARK | text.len() as u8 | if text.is_ascii() { 0 } else { WIDE };
        let words = u128::from_le_bytes(bytes);
        Some((words as i64, (words >> 64) as i64))
    }
}

/// Field offsets of a string on the heap. Compiled code reads characters directly, and appends to
/// a string with a count of 1 by storing bytes and raising `LENGTH` and `EXCESS`, so nothing cached
/// in the object may be invalidated by that. ASCII that has no room to grow may start at `CAPACITY`.
pub mod long {
    /// The length in bytes.
    pub const LENGTH: i32 = 8;
    /// Bytes less characters: 0 exactly when the text is ASCII.
    pub const EXCESS: i32 = 16;
    /// The address of the UTF-8 text. At least eight readable bytes come before it.
    pub const TEXT: i32 = 24;
    /// How many bytes fit, negated. A word that is not negative means that the string cannot grow.
    pub const CAPACITY: i32 = 32;
    /// Unless the text is ASCII: the address of its [`positions`](super::positions), or 0 until the runtime needs them.
    pub const INDEX: i32 = 40;
    /// The size of these fields. A literal's text follows them.
    pub const SIZE: i32 = 48;
}

/// Field offsets of a big integer.
pub mod big {
    /// 1 if it is 2⁶⁴, by which programs cut a hash to 64 bits, and otherwise 0.
    pub const IS_MODULUS: i32 = 8;
}

/// Field offsets of the index from a string's characters to its bytes. A character's offset is that
/// of its block, plus its step.
pub mod positions {
    /// How many characters a block has. They span at most 256 bytes.
    pub const BLOCK: usize = 64;
    /// How many characters the index reaches.
    pub const KNOWN: i32 = 0;
    /// A pointer to a word for each block.
    pub const BLOCKS: i32 = 8;
    /// A pointer to a byte for each character.
    pub const STEPS: i32 = 16;
}

/// The word that each list and dict has for the cycle collector, and to say what follows its fields.
pub mod marks {
    /// The offset of the byte that says how many words follow the container's fields.
    pub const ROOM: i32 = 6;
    /// The offset of its last byte, the form: a dict's [shape](super::shape), or in a list [`IN_ROOM`] or 0.
    pub const FORM: i32 = 7;
    /// The form of a list whose arrays are in its own object.
    pub const IN_ROOM: u8 = 1;

    /// The word of a new container that has `room` more words after its fields.
    pub const fn new(room: u8, form: u8) -> u64 {
        u32::MAX as u64 | (room as u64) << 48 | (form as u64) << 56
    }
}

/// Field offsets of the [allocator](crate::symbols::HEAP). Compiled code takes small blocks from its lists.
pub mod heap {
    /// How many bytes are allocated.
    pub const IN_USE: i32 = 0;
    /// For each multiple of [`GRAIN`] from 0, a free block of that size or null. Each starts with the next.
    pub const FREE: i32 = 8;
    pub const GRAIN: usize = 16;
    /// The largest size for which that holds.
    pub const LAST_STEP: usize = 256;
}

/// Field offsets of a list. There is no array of tags while all items have the same one. A short list has its
/// arrays right after these fields, until it outgrows them. Compiled code reads and replaces items directly, pops by
/// lowering `LENGTH`, and pushes directly when there is room and the list needs no change of layout.
pub mod list {
    /// The number of items.
    pub const LENGTH: i32 = 8;
    /// How many items fit.
    pub const CAPACITY: i32 = 16;
    /// A pointer to `CAPACITY` payloads, which as many tags follow if the list is mixed.
    pub const PAYLOADS: i32 = 24;
    /// The tag of every item, or [`MIXED`] or [`NUMBERS`].
    pub const SHARED_TAG: i32 = 32;
    pub const MARKS: i32 = 40;
    /// The size of these fields.
    pub const SIZE: i32 = 48;
    /// The most items that a list has in its own room.
    pub const SHORT: usize = 8;
    /// In `SHARED_TAG`: each item has its own tag.
    pub const MIXED: i64 = super::tag::ERROR;
    /// In `SHARED_TAG`: each item is a float, or an integer [`disguised`](super::disguised) as one.
    /// It is one bit away from the tag of floats, so one test finds either.
    pub const NUMBERS: i64 = super::tag::FLOAT | 16;
}

/// An integer among floats: a signalling NaN, which no arithmetic gives, with the integer in its low bits.
pub mod disguised {
    /// The bits above the integer's.
    pub const MARK: u64 = 0xfff1 << BITS;
    /// How many bits the integer has.
    pub const BITS: u32 = 48;
    /// The greatest size of the integer.
    pub const MOST: i64 = (1 << (BITS - 1)) - 1;

    pub fn encode(integer: i64) -> u64 {
        MARK | integer as u64 & ((1 << BITS) - 1)
    }

    /// The integer, unless the word is a float.
    pub fn decode(word: u64) -> Option<i64> {
        (word >> BITS == MARK >> BITS).then_some((word << (64 - BITS)) as i64 >> (64 - BITS))
    }
}

/// Field offsets of a dict, which is a *record* or a *map*. A record has the keys of a [`shape`], and its values
/// follow these fields. It turns into a map when it gains or loses a key. Compiled code reads and replaces the values
/// of both.
pub mod dict {
    pub const MARKS: i32 = 8;
    /// The number of its shape, or 0 in a map.
    pub const SHAPE: i32 = MARKS + super::marks::FORM;
    /// The size of these fields, and so the offset of a record's first value, or of the pointer to a [`map`](super::map).
    pub const SIZE: i32 = 16;
}

/// Field offsets of a dict's hash table.
pub mod map {
    /// A pointer to the entries, each a key and then its value. A removed one's key is the error mark.
    pub const ENTRIES: i32 = 0;
    /// How many entries there are, removed ones included.
    pub const USED: i32 = 8;
    /// How many keys there are.
    pub const LENGTH: i32 = 48;
    /// The size of an entry in bytes.
    pub const ENTRY_SIZE: i32 = 32;
    /// The offset of the value within an entry.
    pub const VALUE: i32 = 16;
}

/// The keys that the records of one sort share: distinct strings, in order. A program's shapes are an array, and are
/// numbered from 1. Each is five words: the address and the number of its keys, and then the address, the multiplier
/// and the shift of a perfect hash table, whose bytes are the positions of the short keys.
pub mod shape {
    /// The most shapes that a program has.
    pub const MOST: usize = u8::MAX as usize;
    /// The most keys that one has.
    pub const MOST_KEYS: usize = 32;

    /// The place of a short string in the table.
    #[inline(always)]
    pub fn slot(payload: u64, tag: i64, multiplier: u64, shift: u32) -> usize {
        (payload ^ (tag as u64).rotate_left(29)).wrapping_mul(multiplier).wrapping_shr(shift) as usize
    }
}

/// Field offsets of the cursor through which `for` reaches a dict's keys. Its length is that of the dict when
/// the loop began, and indexing it gives the next key, whatever the index.
pub mod cursor {
    /// The number of keys.
    pub const LENGTH: i32 = 8;
}

/// A table starts with the fields of a [`list`], which hold the variables with the integer keys
/// `BASE..BASE + LENGTH`; an unset item is a gap. Compiled code reads, replaces and pushes those as
/// it does a list's, so a table that holds a constant or a bound variable keeps that part empty,
/// with a capacity of 0.
pub mod table {
    /// The key of the first item.
    pub const BASE: i32 = 48;
}

/// A record of [`SITES`](crate::symbols::SITES): five little-endian `u32`s, at these offsets. A site
/// is named by the offset of its record, never 0. Text is an offset to NUL-terminated UTF-8.
pub mod site {
    /// The site of the call that this one was inlined into, or 0.
    pub const CALLER: usize = 0;
    /// The line number, from 1.
    pub const LINE: usize = 4;
    /// The file's name.
    pub const FILE: usize = 8;
    /// The section's name; empty at a file's top level.
    pub const SECTION: usize = 12;
    /// The source line.
    pub const TEXT: usize = 16;
    /// The size of a record.
    pub const SIZE: usize = 20;
}
