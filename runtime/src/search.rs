//! Searching text.
//!
//! These name the `memchr` crate's routines for the vector instructions that every processor of the
//! architecture has. Its own entry points choose at run time, which costs an indirect call and
//! links every variant.

#[cfg(target_arch = "aarch64")]
use memchr::arch::aarch64::neon::memchr::One;
#[cfg(target_arch = "x86_64")]
use memchr::arch::x86_64::sse2::memchr::One;

/// Over this many bytes, trying each place where a part's first byte occurs beats preparing a searcher.
const NEAR: usize = 128;

/// Where a byte first occurs.
#[inline]
pub fn byte(text: &[u8], wanted: u8) -> Option<usize> {
    One::new(wanted).map_or_else(|| text.iter().position(|&byte| byte == wanted), |searcher| searcher.find(text))
}

/// Where a part first occurs, in linear time.
pub fn bytes(text: &[u8], part: &[u8]) -> Option<usize> {
    let Some(&first) = part.first() else { return Some(0) };
    let (near, mut start) = (&text[..text.len().min(NEAR)], 0);
    while let Some(skipped) = byte(&near[start..], first) {
        start += skipped;
        if text[start..].starts_with(part) {
            return Some(start);
        }
        start += 1;
    }
    let far = text.get(NEAR..)?;
    memchr::memmem::Finder::new(part).find(far).map(|at| NEAR + at)
}

/// Hands `visit` each place where a part that is not empty occurs, without overlaps, until it fails.
#[inline(always)]
pub fn each<E>(text: &[u8], part: &[u8], mut visit: impl FnMut(usize) -> Result<(), E>) -> Result<(), E> {
    let finder = (text.len() > NEAR && part.len() > 1).then(|| memchr::memmem::Finder::new(part));
    let mut start = 0;
    loop {
        let found = match (part, &finder) {
            (&[only], _) => byte(&text[start..], only),
            (_, Some(finder)) => finder.find(&text[start..]),
            _ => bytes(&text[start..], part),
        };
        let Some(skipped) = found else { return Ok(()) };
        visit(start + skipped)?;
        start += skipped + part.len();
    }
}
