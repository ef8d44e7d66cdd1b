//! Searching text.
//!
//! These name the `memchr` crate's routines for the vector instructions that every processor of the
//! architecture has. Its own entry points choose at run time, which costs an indirect call and
//! links every variant.

#[cfg(target_arch = "aarch64")]
use memchr::arch::aarch64::neon::memchr::One;
#[cfg(target_arch = "x86_64")]
use memchr::arch::x86_64::sse2::memchr::One;

/// Where a byte first occurs.
#[inline]
pub fn byte(text: &[u8], wanted: u8) -> Option<usize> {
    One::new(wanted).map_or_else(|| text.iter().position(|&byte| byte == wanted), |searcher| searcher.find(text))
}

/// Where a part first occurs, in linear time.
pub fn bytes(text: &[u8], part: &[u8]) -> Option<usize> {
    /// Up to this size, trying each place where the first byte occurs beats preparing a searcher.
    const SMALL_TEXT: usize = 128;
    let Some(&first) = part.first() else { return Some(0) };
    if text.len() > SMALL_TEXT {
        return memchr::memmem::find(text, part);
    }
    let mut start = 0;
    loop {
        start += byte(&text[start..], first)?;
        if text[start..].starts_with(part) {
            return Some(start);
        }
        start += 1;
    }
}
