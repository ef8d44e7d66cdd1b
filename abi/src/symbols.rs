//! The symbols, other than primitives, by which a program and the runtime find each other.
//! Functions use the C calling convention.

/// Program: `fn() -> Value`. Runs the program, and returns null or the error mark.
pub const MAIN: &str = "xpp_main";
/// Program: the bytes of the [site records](crate::layout::site).
pub const SITES: &str = "xpp_sites";
/// Program, when it uses a primitive with [`Flags::SCOPES`](crate::Flags::SCOPES):
/// `fn(section: Value, arguments: Value) -> Value`. Calls the section of that number with a list
/// of arguments, and returns a list of its results or the error mark. It owns both parameters.
pub const CALL_SECTION: &str = "xpp_call_section";

/// Runtime: `fn(shapes: *const u8, count: usize)`. Makes the program's [shapes](crate::layout::shape) known. A program
/// that has any calls it first.
pub const SET_SHAPES: &str = "xpp_set_shapes";
/// Runtime: the [allocator](crate::layout::heap). In the checking runtime its lists are always empty.
pub const HEAP: &str = "xpp_heap";
/// Runtime: `fn(size: usize) -> *mut u8`. The memory of a new object. It ends the program if there is none.
pub const ALLOCATE: &str = "xpp_allocate";
/// Runtime: `fn(Value)`. Tells the cycle collector, if that is on, of a list or a dict that compiled code has made.
pub const TRACK: &str = "xpp_track";
/// Runtime: `fn(address: *const u8)`. Starts to bring memory into the cache, for which Cranelift has no instruction.
pub const PREFETCH: &str = "xpp_prefetch";
/// Runtime: `fn(Value)`. Frees a counted object whose count has just been lowered to 0.
pub const FREE: &str = "xpp_free";
/// Runtime: `fn(values: *mut Value, count: usize)`. Releases each value, of any kind.
pub const RELEASE_ALL: &str = "xpp_release_all";
/// Runtime: `fn(to: *mut Value, from: *mut Value, count: usize)`. Moves values, and leaves zeros.
pub const MOVE_ALL: &str = "xpp_move_all";
/// Runtime: `fn(list: *mut u8, tag: i64, more: usize)`. Gives a list room for more items, and the
/// layout for an item with this tag, if there is the memory.
pub const ADMIT: &str = "xpp_admit";
/// Runtime: like [`ADMIT`] for the tag of a number, but it prefers the layout of
/// [`NUMBERS`](crate::layout::list::NUMBERS), and returns 1 if there was the memory and 0 if not.
pub const ADMIT_NUMBER: &str = "xpp_admit_number";
/// Runtime: `fn(dict: *mut u8, key: Value) -> *mut Value`. The place of a key's value, or null. It
/// lasts until the dict gains or loses a key. The key is no container and no Python object.
pub const ENTRY: &str = "xpp_entry";
/// Runtime: `fn(i64) -> Value`. The integer as a short string, or null if it needs a long one.
pub const DIGITS: &str = "xpp_digits";
/// Runtime: `fn(low: u64, high: i64) -> Value`. The integer with these two words.
pub const WIDE: &str = "xpp_wide";
/// Runtime: `fn(low: u64, high: i64, divisor: i64) -> i64`. Python's `%` of that integer. The
/// divisor is not 0.
pub const WIDE_REMAINDER: &str = "xpp_wide_remainder";
/// Runtime: `fn(site: u32)`. Adds a site, and those it was inlined into, to the current error's
/// call stack.
pub const TRACE: &str = "xpp_trace";
/// Checking runtime: `fn(guard: usize) -> u64`. 1 if the guard of this number is to fail although it
/// holds, and otherwise 0.
pub const STRESS_GUARD: &str = "xpp_stress_guard";
/// Runtime: a `usize`. A recursive section raises an error when the stack pointer is below it.
/// Enough stack remains below it for any primitive and any chain of non-recursive calls.
pub const STACK_LIMIT: &str = "xpp_stack_limit";
