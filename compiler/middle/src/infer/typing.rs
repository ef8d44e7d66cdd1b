//! What a prediction says of each instruction, block and function.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;
use xppc_abi::Kinds;

use super::heap::Heap;
use super::shapes::Shapes;
use super::types::Type;
use crate::ir::{Block, FuncId, Function, ValueMap};

/// The types at one instruction.
#[derive(Clone, Default)]
pub struct InstTypes {
    /// What the operands must be, which typed code checks where they might not.
    pub args: SmallVec<[Type; 2]>,
    pub results: SmallVec<[Type; 1]>,
    /// Whether an integer result might not fit.
    pub overflows: bool,
    /// For an instruction that stores into a container, or makes or reads a list: what that holds. For a store under a
    /// literal key, it is what that field holds.
    pub items: Kinds,
}

#[derive(Clone, Default)]
pub struct BlockTypes {
    /// The types of the block's parameters, and then of the values it inherits.
    pub entry: Vec<Type>,
    /// Stops short at an instruction that is not expected to give a result.
    pub insts: Vec<InstTypes>,
    /// What each edge that can be taken passes, in the order of its target's `entry`.
    pub edges: [Option<Vec<Type>>; 2],
    /// For each edge, the positions of the arguments whose ranges typed code must check.
    pub confined: [Vec<usize>; 2],
}

/// The types in one function. A block that is not expected to run has none.
#[derive(Clone)]
pub struct Typing {
    pub blocks: SecondaryMap<Block, Option<BlockTypes>>,
}

impl Typing {
    /// The type that each value has where it is defined.
    pub fn at_definitions(&self, function: &Function) -> ValueMap<Option<Type>> {
        let mut types = ValueMap::new(function, None);
        for (block, data) in &function.blocks {
            let Some(typed) = &self.blocks[block] else { continue };
            let results =
                data.insts.iter().zip(&typed.insts).flat_map(|(inst, typed)| inst.results.iter().zip(&typed.results));
            data.params.iter().zip(&typed.entry).chain(results).for_each(|(&value, &ty)| types[value] = Some(ty));
        }
        types
    }
}

/// The types in a program.
pub struct Prediction {
    pub functions: SecondaryMap<FuncId, Option<Typing>>,
    pub heap: Heap,
    /// They are the same in every prediction.
    pub shapes: Shapes,
    /// Whether text is read as a number that may be an integer or a float.
    pub parses_numbers: bool,
}
