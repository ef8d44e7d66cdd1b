//! The core tree: what every dialect becomes, and all that later stages know of the language.
//!
//! Everything is an expression, evaluated left to right. One that has no value gives null.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use xppc_abi::Prim;

/// A range of bytes in a source file.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

/// The number is how primitives are told the dialect.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Dialect {
    X2 = 0,
    Classic = 1,
    Xpp3 = 2,
}

impl Dialect {
    /// In order of preference, when nothing else decides.
    pub const ALL: [Self; 3] = [Self::Classic, Self::Xpp3, Self::X2];
}

/// One source file.
#[derive(Clone, Debug)]
pub struct Module {
    pub dialect: Dialect,
    /// The statements outside any section, as a section with an empty name and no parameters.
    pub top: Section,
    pub sections: Vec<Section>,
    /// What [`ExprKind::Import`] refers to.
    pub imports: Vec<Import>,
}

#[derive(Clone, Debug)]
pub struct Section {
    pub name: String,
    /// Whether only its own file may call it.
    pub private: bool,
    /// Set from the arguments, in order. A call must supply them all, and may supply more.
    pub params: Vec<Variable>,
    /// Its value is dropped: a section that reaches its end has no results.
    pub body: Expr,
    /// The header line.
    pub span: Span,
    /// In no order, and some of them more than once.
    #[cfg(feature = "mentions")]
    pub mentions: Vec<Mention>,
}

/// A variable's name where the tree does not tell its place: one that is set or removed, or that a string names.
#[cfg(feature = "mentions")]
#[derive(Clone, Debug)]
pub struct Mention {
    pub variable: Variable,
    /// The whole argument, with any `?`, sigil or quotes.
    pub span: Span,
    pub sets: bool,
}

#[derive(Clone, Debug)]
pub struct Import {
    /// The path or package name, as written.
    pub path: String,
    pub alias: Option<String>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Scope {
    /// One call of a section, or one run of a top level.
    Local,
    /// `@name`.
    File,
    /// `#name`, and every variable of x2.
    Global,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Variable {
    pub scope: Scope,
    /// Without the sigil.
    pub name: String,
}

/// A variable, however it is named.
#[derive(Clone, Debug)]
pub enum Place {
    Named(Variable),
    /// The name is the pieces joined. With no scope, the name's own `@` or `#` chooses it.
    Computed {
        scope: Option<Scope>,
        pieces: Vec<Piece>,
    },
    /// A numbered variable of the section that programs cannot name. It is set before it is read.
    Temp(u32),
}

#[derive(Clone, Debug)]
pub enum Piece {
    Text(String),
    /// Contributes `str(value)`.
    Value(Expr),
}

/// What using a variable that holds nothing does.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum IfUnset {
    Null,
    Error,
}

#[derive(Clone, PartialEq, Debug)]
pub enum Literal {
    Null,
    Bool(bool),
    Int(i64),
    /// An integer beyond 64 bits, in decimal, perhaps after `-`.
    Big(String),
    Float(f64),
    Str(String),
}

/// The section that a call runs.
#[derive(Clone, Debug)]
pub enum Callee {
    /// As written: `name` or `package.name`.
    Named(String),
    /// The section that the variable names if it holds a non-empty string, else the one called `name`.
    Shadowed { variable: Variable, name: String },
    /// The section that the value names.
    Computed(Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    /// Where the section is named.
    pub callee_span: Span,
    pub args: Vec<Expr>,
    /// These receive the results in order. With no results the first receives null; any others
    /// beyond the results keep their values.
    pub outputs: Vec<Place>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    Read(Place, IfUnset),
    /// Evaluates the value, then the pieces of a computed name. Refuses a constant. Gives the value.
    Write(Place, Box<Expr>),
    /// Makes a variable constant.
    Freeze(Place),
    /// Unsets a variable. Refuses a constant.
    Remove(Place, IfUnset),
    /// Gives the value of the last.
    Seq(Vec<Expr>),
    /// Tests the truth of the first, and gives the value of the second or third.
    If(Box<[Expr; 3]>),
    /// Repeats the body until a `Break`.
    Loop(Box<Expr>),
    /// Writes each item of a list, key of a dict or character of a string, and runs the body.
    For {
        item: Place,
        items: Box<Expr>,
        body: Box<Expr>,
    },
    /// Leaves the nearest `Loop` or `For` of its section; the parser puts it nowhere else.
    Break,
    /// Goes back to the start of the nearest `Loop`, or on to the next item of a `For`.
    Continue,
    /// Gives the value of the first or, if that raises an error, of the second.
    Try(Box<[Expr; 2]>),
    Prim(Prim, Vec<Expr>),
    /// Gives null for no results, the result itself for one, and a list for several.
    Call(Box<Call>),
    /// Leaves the section, or the top level, with these results.
    Return(Vec<Expr>),
    /// Runs the top level of the file that [`Module::imports`] names at this position.
    Import(usize),
}

impl Place {
    fn values(&self) -> impl Iterator<Item = &Expr> {
        let pieces = match self {
            Self::Computed { pieces, .. } => pieces.as_slice(),
            _ => &[],
        };
        pieces.iter().filter_map(|piece| match piece {
            Piece::Value(value) => Some(value),
            Piece::Text(_) => None,
        })
    }

    fn values_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let pieces = match self {
            Self::Computed { pieces, .. } => pieces.as_mut_slice(),
            _ => &mut [],
        };
        pieces.iter_mut().filter_map(|piece| match piece {
            Piece::Value(value) => Some(value),
            Piece::Text(_) => None,
        })
    }
}

macro_rules! children {
    ($(#[$doc:meta])* $name:ident, $iter:ident, $values:ident $(, $mutable:tt)?) => {
        $(#[$doc])*
        pub fn $name<'a>(&'a $($mutable)? self, visit: &mut dyn FnMut(&'a $($mutable)? Expr)) {
            match & $($mutable)? self.kind {
                ExprKind::Literal(_) | ExprKind::Break | ExprKind::Continue | ExprKind::Import(_) => {}
                ExprKind::Read(place, _) | ExprKind::Freeze(place) | ExprKind::Remove(place, _) => {
                    place.$values().for_each(visit);
                }
                ExprKind::Write(place, value) => {
                    visit(value);
                    place.$values().for_each(visit);
                }
                ExprKind::Seq(items) | ExprKind::Prim(_, items) | ExprKind::Return(items) => {
                    items.$iter().for_each(visit);
                }
                ExprKind::If(parts) => parts.$iter().for_each(visit),
                ExprKind::Try(parts) => parts.$iter().for_each(visit),
                ExprKind::Loop(body) => visit(body),
                ExprKind::For { item, items, body } => {
                    visit(items);
                    item.$values().for_each(&mut *visit);
                    visit(body);
                }
                ExprKind::Call(call) => {
                    let Call { callee, args, outputs, .. } = & $($mutable)? **call;
                    if let Callee::Computed(name) = callee {
                        visit(name);
                    }
                    args.$iter().for_each(&mut *visit);
                    outputs.$iter().flat_map(Place::$values).for_each(visit);
                }
            }
        }
    };
}

impl Expr {
    children!(
        /// Visits the direct subexpressions, in the order they are evaluated.
        each_child, iter, values
    );
    children!(
        /// Like [`Expr::each_child`], for a visitor that changes them.
        each_child_mut, iter_mut, values_mut, mut
    );

    /// The text of a string literal.
    pub fn as_text(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Literal(Literal::Str(text)) => Some(text),
            _ => None,
        }
    }

    /// Visits this expression and then all those within it.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        self.each_child(&mut |child| child.walk(visit));
    }
}
