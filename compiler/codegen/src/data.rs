//! The program's data: its constants, and the records that call stacks are printed from.

use rustc_hash::FxHashMap;
use xppc_abi::layout::{self, long, site};

use super::frame;
use super::symbol::Area;
use xppc_front::Lines;
use xppc_front::Program;
use xppc_middle::Analysed;
use xppc_middle::infer::{AliasClass, Shape};
use xppc_middle::ir::{Const, Module, Site, Value};

/// The most of a source line that a call stack shows, in characters.
const LONGEST_LINE: usize = 200;

pub struct Data<'a> {
    program: &'a Program,
    module: &'a Module,
    shapes: &'a [Shape],
    lines: &'a Lines<'a>,
    /// Writable, since long strings have counts and inline caches change.
    pub constants: Vec<u8>,
    /// Each place in `constants` that holds an address, with what it is the address of.
    pub addresses: Vec<(i32, Area, i32)>,
    pub sites: Vec<u8>,
    arrays: FxHashMap<Vec<Words>, i32>,
    objects: FxHashMap<Value, i32>,
    tables: FxHashMap<Vec<u8>, i32>,
    inline_caches: FxHashMap<(Option<AliasClass>, Words), i32>,
    records: FxHashMap<[u32; 5], u32>,
    texts: FxHashMap<&'a str, u32>,
}

/// The payload of a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Payload {
    Bits(i64),
    Address(Area, i32),
}

/// The payload and tag of a constant.
pub type Words = (Payload, i64);

impl<'a> Data<'a> {
    pub fn new(program: &'a Program, analysed: &'a Analysed, lines: &'a Lines<'a>) -> Self {
        Self {
            program,
            module: &analysed.module,
            shapes: analysed.predictions.first().map_or(&[], |prediction| &prediction.shapes.all),
            lines,
            constants: Vec::new(),
            addresses: Vec::new(),
            // No record may start at 0.
            sites: vec![0],
            arrays: FxHashMap::default(),
            objects: FxHashMap::default(),
            tables: FxHashMap::default(),
            inline_caches: FxHashMap::default(),
            records: FxHashMap::default(),
            texts: FxHashMap::default(),
        }
    }

    fn append(&mut self, bytes: &[u8]) -> i32 {
        let start = self.constants.len();
        self.constants.extend(bytes);
        self.constants.resize(self.constants.len().next_multiple_of(8), 0);
        start as i32
    }

    pub fn words(&mut self, value: Value) -> Words {
        let constant = self.module.constants.get(value).expect("the value is a constant");
        let payload = match (constant.words(), constant) {
            (Some((bits, _)), _) => Payload::Bits(bits),
            (None, Const::Address(global)) => Payload::Address(Area::Globals, frame::offset(global.as_u32() as usize)),
            (None, _) => Payload::Address(Area::Constants, self.long_string(value)),
        };
        (payload, constant.tag())
    }

    fn long_string(&mut self, value: Value) -> i32 {
        if let Some(&known) = self.objects.get(&value) {
            return known;
        }
        let text = self.module.constants.as_text(value).unwrap_or_default();
        let mut object = vec![0; long::SIZE as usize];
        let (length, excess) = (text.len() as u64, (text.len() - text.chars().count()) as u64);
        for (field, word) in [(layout::COUNT, layout::IMMORTAL), (long::LENGTH, length), (long::EXCESS, excess)] {
            object[field as usize..][..8].copy_from_slice(&word.to_le_bytes());
        }
        object.extend(text.as_bytes());
        let start = self.append(&object);
        self.addresses.push((start + long::TEXT, Area::Constants, start + long::SIZE));
        self.objects.insert(value, start);
        start
    }

    /// The offset of an array of these constants.
    pub fn array(&mut self, values: &[Value]) -> i32 {
        let words = values.iter().map(|&value| self.words(value)).collect();
        self.array_of(words)
    }

    pub fn array_of(&mut self, words: Vec<Words>) -> i32 {
        if let Some(&known) = self.arrays.get(&words) {
            return known;
        }
        let start = self.constants.len() as i32;
        for &(payload, tag) in &words {
            let place = self.append(&if let Payload::Bits(bits) = payload { bits } else { 0 }.to_le_bytes());
            self.append(&tag.to_le_bytes());
            if let Payload::Address(area, offset) = payload {
                self.addresses.push((place, area, offset));
            }
        }
        self.arrays.insert(words, start);
        start
    }

    /// The offset of a table of bytes.
    pub fn table(&mut self, bytes: &[u8]) -> i32 {
        if let Some(&known) = self.tables.get(bytes) {
            return known;
        }
        let start = self.append(bytes);
        self.tables.insert(bytes.to_vec(), start);
        start
    }

    /// The offset and the length of the array of shapes, if there are any.
    pub fn shapes(&mut self) -> Option<(i32, usize)> {
        let shapes = self.shapes;
        let parts: Vec<_> =
            shapes.iter().map(|shape| (self.array(&shape.keys), self.table(&shape.positions))).collect();
        let start = self.constants.len() as i32;
        for (shape, (keys, positions)) in shapes.iter().zip(parts) {
            let words = [0, shape.keys.len() as u64, 0, shape.multiplier, shape.shift.into()];
            let place = self.append(words.map(u64::to_le_bytes).as_flattened());
            self.addresses.extend([(place, Area::Constants, keys), (place + 16, Area::Constants, positions)]);
        }
        (!shapes.is_empty()).then_some((start, shapes.len()))
    }

    /// The offset of a table with a byte for each number of a shape: one more than a key's position, or 0.
    pub fn positions_of(&mut self, key: Value) -> i32 {
        let ranks = self.shapes.iter().map(|shape| shape.position(key).map_or(0, |position| position as u8 + 1));
        self.table(&[0].into_iter().chain(ranks).collect::<Vec<_>>())
    }

    /// The offset of a word for where a key was last found in an alias class of dicts. It starts as 0.
    pub fn inline_cache(&mut self, class: Option<AliasClass>, key: Words) -> i32 {
        if let Some(&known) = self.inline_caches.get(&(class, key)) {
            return known;
        }
        let start = self.append(&[0; 8]);
        self.inline_caches.insert((class, key), start);
        start
    }

    fn text(&mut self, text: &'a str) -> u32 {
        *self.texts.entry(text).or_insert_with(|| {
            let start = self.sites.len() as u32;
            self.sites.extend(text.bytes().filter(|&byte| byte != 0).chain([0]));
            start
        })
    }

    /// The number by which the runtime knows a site, or 0 if call stacks leave it out.
    pub fn site(&mut self, site: Site) -> u32 {
        let data = self.module.sites[site];
        let caller = data.caller.map_or(0, |caller| self.site(caller));
        if data.span.start == data.span.end || self.program.files[data.section.file].built_in {
            return caller;
        }
        let (line, text) = self.lines.find(data.section.file, data.span.start);
        let text = text.trim_start();
        let text = text.char_indices().nth(LONGEST_LINE).map_or(text, |(end, _)| &text[..end]).trim_end();
        let mut fields = [0; 5];
        fields[site::CALLER / 4] = caller;
        fields[site::LINE / 4] = line;
        fields[site::FILE / 4] = self.text(&self.program.files[data.section.file].name);
        fields[site::SECTION / 4] = self.text(&self.program.section(data.section).name);
        fields[site::TEXT / 4] = self.text(text);
        *self.records.entry(fields).or_insert_with(|| {
            self.sites.extend(fields.iter().flat_map(|field| field.to_le_bytes()));
            (self.sites.len() - site::SIZE) as u32
        })
    }
}
