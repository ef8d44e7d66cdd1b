//! State that lasts for the whole run.
//!
//! Invariant: a compiled program has one thread, so there a global is a plain static. Under `std`
//! each thread has its own, which keeps tests apart.

#![allow(unsafe_code)]

/// Declares `static NAME: Type = constant;`, to be reached by `NAME.with(|state| ...)`. The type is
/// usually a `Cell` or a `RefCell`.
macro_rules! global {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        #[cfg(feature = "standalone")]
        $(#[$doc])*
        static $name: $crate::global::Global<$type> = $crate::global::Global($value);
        #[cfg(not(feature = "standalone"))]
        std::thread_local!($(#[$doc])* static $name: $type = const { $value });
    };
}

#[cfg(feature = "standalone")]
#[repr(transparent)]
pub struct Global<T>(pub T);

// SAFETY: there is no second thread.
#[cfg(feature = "standalone")]
unsafe impl<T> Sync for Global<T> {}

#[cfg(feature = "standalone")]
impl<T> Global<T> {
    #[inline(always)]
    pub fn with<R>(&self, visit: impl FnOnce(&T) -> R) -> R {
        visit(&self.0)
    }
}
