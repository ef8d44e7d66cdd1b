//! Disassembles a function's final bytes, for `--emit asm`.
//!
//! Cranelift puts constants and jump tables among the code, and keeps no record of where. So the code is found by
//! following every branch from the entry, and the rest is data. Each line ends with its offset and its
//! bytes, as the object has them:
//!
//! ```text
//!     add rax, rcx                             ; 1c: 48 01 c8
//!     jo .L3                                   ; 1f: 0f 80 2b 00 00 00
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use cranelift_codegen::binemit::Reloc;
use target_lexicon::Architecture;
use yaxpeax_arch::{Decoder, LengthedInstruction, U8Reader};
use yaxpeax_arm::armv8::a64;
use yaxpeax_x86::long_mode as x64;

use super::{Compiled, Reference};
use crate::symbol::Symbol;

/// The size of an entry of a jump table, which is a distance from the table's start.
const ENTRY_SIZE: usize = 4;
const DATA_BYTES_A_LINE: usize = 8;

/// Where control goes after an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// On to the next. If the instruction has an address, that is of data.
    Next,
    /// To its address, or on to the next.
    Branch,
    /// To its address, if it has one, and never on to the next.
    Jump,
}

struct Instruction {
    length: usize,
    flow: Flow,
    /// The offset that an operand refers to.
    address: Option<usize>,
    text: String,
    /// The part of the text that a label or a symbol replaces.
    operand: Range<usize>,
}

type Decode = fn(&[u8], usize) -> Option<Instruction>;

fn last_operand(text: &str) -> Range<usize> {
    text.rfind(' ').map_or(text.len(), |blank| blank + 1)..text.len()
}

fn decode_x86_64(code: &[u8], offset: usize) -> Option<Instruction> {
    use x64::{Opcode, Operand, RegSpec};

    let decoded = x64::InstDecoder::default().decode_slice(code.get(offset..)?).ok()?;
    let (length, text) = (decoded.len().to_const() as usize, decoded.to_string());
    let flow = match decoded.opcode() {
        Opcode::JMP | Opcode::RETURN | Opcode::UD2 => Flow::Jump,
        opcode if opcode == Opcode::CALL || opcode.is_jcc() => Flow::Branch,
        _ => Flow::Next,
    };
    let branches = flow != Flow::Next && decoded.opcode() != Opcode::RETURN;
    let distance = (0..decoded.operand_count()).find_map(|position| match decoded.operand(position) {
        Operand::ImmediateI8 { imm } if branches => Some(imm.into()),
        Operand::ImmediateI32 { imm } if branches => Some(imm),
        Operand::Disp { base: RegSpec::RIP, disp } => Some(disp),
        Operand::MemDeref { base: RegSpec::RIP } => Some(0),
        _ => None,
    });
    let address = distance.and_then(|distance| (offset + length).checked_add_signed(distance as isize));
    let in_brackets = text.find("[rip").zip(text.find(']')).map(|(open, close)| open + 1..close);
    Some(Instruction { length, flow, address, operand: in_brackets.unwrap_or(last_operand(&text)), text })
}

fn decode_aarch64(code: &[u8], offset: usize) -> Option<Instruction> {
    use a64::{Opcode, Operand};

    let decoded = a64::InstDecoder::default().decode(&mut U8Reader::new(code.get(offset..)?)).ok()?;
    let flow = match decoded.opcode {
        Opcode::B | Opcode::BR | Opcode::RET | Opcode::UDF => Flow::Jump,
        Opcode::Bcc(_) | Opcode::BL | Opcode::CBZ | Opcode::CBNZ | Opcode::TBZ | Opcode::TBNZ => Flow::Branch,
        _ => Flow::Next,
    };
    let address = decoded.operands.iter().find_map(|operand| match *operand {
        Operand::PCOffset(distance) => offset.checked_add_signed(distance as isize),
        _ => None,
    });
    let text = decoded.to_string();
    Some(Instruction { length: 4, flow, address, operand: last_operand(&text), text })
}

/// What the bytes of one function are, by offset.
struct Map<'a> {
    code: &'a [u8],
    decode: Decode,
    references: BTreeMap<usize, &'a Reference>,
    instructions: BTreeMap<usize, Instruction>,
    /// For each entry of a jump table, the table's start and where the entry leads.
    entries: BTreeMap<usize, (usize, usize)>,
    labels: BTreeSet<usize>,
    /// The jump tables whose entries are yet to be read.
    tables: Vec<usize>,
}

impl Map<'_> {
    fn reference_in(&self, bytes: Range<usize>) -> Option<&Reference> {
        self.references.range(bytes).next().map(|(_, &reference)| reference)
    }

    /// Decodes all that control can reach from an offset without a jump table.
    fn follow(&mut self, start: usize) {
        let mut pending = vec![start];
        while let Some(offset) = pending.pop() {
            if self.instructions.contains_key(&offset) {
                continue;
            }
            let Some(instruction) = (self.decode)(self.code, offset) else { continue };
            let next = offset + instruction.length;
            let address = instruction.address.filter(|_| self.reference_in(offset..next).is_none());
            self.labels.extend(address);
            pending.extend(address.filter(|_| instruction.flow != Flow::Next));
            if instruction.flow != Flow::Jump {
                pending.push(next);
            } else if instruction.address.is_none() && self.takes_address(offset, next) {
                self.tables.push(next);
            }
            self.instructions.insert(offset, instruction);
        }
    }

    /// Whether the code just before a jump takes an address. A jump table follows its jump, which finds it that way.
    fn takes_address(&self, jump: usize, address: usize) -> bool {
        let mut before = self.instructions.range(..jump).rev().take(3).map(|(_, instruction)| instruction);
        before.any(|it| it.address == Some(address) && (it.text.starts_with("lea ") || it.text.starts_with("adr ")))
    }

    /// Reads entries up to `limit`, or to the constants or the padding that come first.
    fn read_table(&mut self, table: usize, limit: usize) {
        let mut offset = table;
        while let Some(&entry) = self.code.get(offset..limit).and_then(<[u8]>::first_chunk::<ENTRY_SIZE>)
            && let Some(target) = table.checked_add_signed(i32::from_le_bytes(entry) as isize)
            && target != table
            && target < self.code.len()
            && (offset == table || !self.labels.contains(&offset))
        {
            self.entries.insert(offset, (table, target));
            self.labels.insert(target);
            self.follow(target);
            offset += ENTRY_SIZE;
        }
    }

    /// The length of what is at an offset, and its text.
    fn line(&self, offset: usize, label: impl Fn(usize) -> String, name: impl Fn(Symbol) -> String) -> (usize, String) {
        if let Some(Instruction { length, address, text, operand, .. }) = self.instructions.get(&offset) {
            let end = offset + length;
            let target = self.reference_in(offset..end).map(|reference| symbolic(reference, end, name));
            let mut text = text.clone();
            if let Some(target) = target.or(address.map(label)) {
                text.replace_range(operand.clone(), &target);
            }
            return (*length, text);
        }
        if let Some(&(table, target)) = self.entries.get(&offset) {
            return (ENTRY_SIZE, format!(".long {} - {}", label(target), label(table)));
        }
        let end = self.labels.range(offset + 1..).next().map_or(self.code.len(), |&next| next.min(self.code.len()));
        let bytes = &self.code[offset..end.min(offset + DATA_BYTES_A_LINE)];
        let text = match bytes.try_into() {
            Ok(word) => format!(".quad {:#018x}", u64::from_le_bytes(word)),
            Err(_) => format!(".byte {}", bytes.iter().map(u8::to_string).collect::<Vec<_>>().join(", ")),
        };
        (bytes.len(), text)
    }
}

/// What the linker puts into the instruction that ends at `end`.
fn symbolic(reference: &Reference, end: usize, name: impl Fn(Symbol) -> String) -> String {
    let (part, addend) = match reference.kind {
        // The processor counts from the instruction's end, and the linker from the field.
        Reloc::X86CallPCRel4 | Reloc::X86PCRel4 => ("", reference.addend + end as i64 - i64::from(reference.offset)),
        Reloc::Aarch64AddAbsLo12Nc => (":lo12:", reference.addend),
        _ => ("", reference.addend),
    };
    let addend = if addend == 0 { String::new() } else { format!("{addend:+}") };
    format!("{part}{}{addend}", name(reference.symbol))
}

/// A line for each label, instruction and piece of data.
pub fn disassemble(function: &Compiled, name: impl Fn(Symbol) -> String) -> String {
    let Compiled { architecture, blocks, code, references, .. } = function;
    let mut map = Map {
        code,
        decode: if *architecture == Architecture::X86_64 { decode_x86_64 } else { decode_aarch64 },
        references: references.iter().map(|reference| (reference.offset as usize, reference)).collect(),
        instructions: BTreeMap::new(),
        entries: BTreeMap::new(),
        labels: BTreeSet::new(),
        tables: Vec::new(),
    };
    map.follow(0);
    while let Some(table) = map.tables.pop() {
        let next_block = blocks.iter().map(|&start| start as usize).find(|&start| start > table);
        map.read_table(table, next_block.unwrap_or(code.len()));
    }
    // Cranelift leaves jumps that nothing reaches: blocks that it has sent every branch past, and ways round constants.
    let ends: Vec<_> = map.instructions.iter().map(|(offset, instruction)| offset + instruction.length).collect();
    for start in blocks.iter().map(|&start| start as usize).chain(ends) {
        let is_jump = |found: Instruction| found.flow == Flow::Jump && found.address.is_some();
        let is_known = map.labels.contains(&start) || map.instructions.contains_key(&start);
        if !is_known && (map.decode)(code, start).is_some_and(is_jump) {
            map.follow(start);
        }
    }

    let labels = Vec::from_iter(map.labels.iter().copied());
    let label = |offset| format!(".L{}", labels.partition_point(|&earlier| earlier < offset));
    let (mut listing, mut offset) = (String::new(), 0);
    while offset < code.len() {
        if map.labels.contains(&offset) {
            listing += &format!("{}:\n", label(offset));
        }
        let (length, text) = map.line(offset, label, &name);
        let bytes: String = code[offset..offset + length].iter().map(|byte| format!(" {byte:02x}")).collect();
        listing += &format!("    {text:<40} ; {offset:x}:{bytes}\n");
        offset += length;
    }
    listing
}
