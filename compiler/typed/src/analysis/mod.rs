//! What the passes and the verifier work out about a function, without changing it.

mod cfg;
mod facts;
mod induction;
mod invariance;
mod references;

pub use self::cfg::{Cfg, Loop};
pub use self::facts::Facts;
pub use self::induction::{Induction, Sum};
pub use self::invariance::Invariance;
pub use self::references::References;
