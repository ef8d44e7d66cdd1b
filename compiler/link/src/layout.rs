//! Gives each atom an address. Atoms of one class lie together, as a section of the output.

use std::cmp::Reverse;

use crate::atom::{Access, Atom, AtomId, Class, Place};

/// What a container asks of the addresses.
pub struct Geometry {
    /// The first address after its headers, which are read-only.
    pub start: u64,
    /// The largest page that the executable must run with.
    pub page: u64,
    /// Where memory with another access may start, given where the last ends and the size of a page.
    pub next_segment: fn(u64, u64) -> u64,
}

pub struct Section<'a> {
    pub class: Class<'a>,
    /// 0 if it is not loaded.
    pub address: u64,
    pub size: u64,
    pub alignment: u64,
    pub atoms: Vec<AtomId>,
}

pub struct Layout<'a> {
    pub sections: Vec<Section<'a>>,
    /// For each atom.
    pub addresses: Vec<u64>,
}

/// Code keeps the order of its objects, so that neighbours share cache lines, except that what seldom runs
/// comes after the rest, and the linker's own comes last. Data is ordered so as to need no padding.
fn rank<'a>(atom: &Atom<'a>) -> impl Ord + use<'a> {
    let alignment = if atom.class == Class::Code { 0 } else { atom.alignment };
    (atom.class, Reverse(alignment), atom.origin.is_none(), atom.name.starts_with(b".text.unlikely"), atom.origin)
}

impl<'a> Layout<'a> {
    pub fn new(atoms: &[Atom<'a>], geometry: &Geometry) -> Self {
        let mut order: Vec<AtomId> = (0..atoms.len()).collect();
        order.sort_by_cached_key(|&atom| rank(&atoms[atom]));
        let mut layout = Self { sections: Vec::new(), addresses: vec![0; atoms.len()] };
        let (mut end, mut access) = (geometry.start, Access::Read);
        for members in order.chunk_by(|&a, &b| atoms[a].class == atoms[b].class) {
            let class = atoms[members[0]].class;
            match class.access() {
                None => end = 0,
                Some(other) if other != access => (end, access) = ((geometry.next_segment)(end, geometry.page), other),
                Some(_) => {}
            }
            let alignment = members.iter().map(|&atom| atoms[atom].alignment).fold(1, u64::max);
            end = end.next_multiple_of(alignment);
            let address = end;
            for &atom in members {
                layout.addresses[atom] = end.next_multiple_of(atoms[atom].alignment);
                end = layout.addresses[atom] + atoms[atom].size;
            }
            layout.sections.push(Section { class, address, size: end - address, alignment, atoms: members.to_vec() });
        }
        layout
    }

    pub fn address(&self, place: Place) -> i64 {
        (self.addresses[place.atom] as i64).wrapping_add(place.offset)
    }
}
