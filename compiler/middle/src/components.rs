//! The strongly connected components of a directed graph, by Tarjan's algorithm. It does not recurse, since chains
//! of calls can be as long as the program.

use std::hash::Hash;

use rustc_hash::FxHashMap;

pub struct Components<N> {
    /// The nodes that the roots reach, each after its successors except where they form a cycle.
    pub order: Vec<N>,
    /// Groups of nodes that all reach one another, each after the groups that it leads to.
    pub groups: Vec<Vec<N>>,
    /// A node's position in `groups`.
    pub group: FxHashMap<N, usize>,
}

impl<N: Copy + Eq + Hash> Components<N> {
    /// Asks for each node's successors once.
    pub fn new(roots: impl IntoIterator<Item = N>, mut successors: impl FnMut(N) -> Vec<N>) -> Self {
        let mut found = Self { order: Vec::new(), groups: Vec::new(), group: FxHashMap::default() };
        // For each node seen, the earliest position in `open` that it is known to reach.
        let mut low = FxHashMap::<N, usize>::default();
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in roots {
            let mut unseen = Some(root).filter(|root| !low.contains_key(root));
            loop {
                if let Some(node) = unseen.take() {
                    low.insert(node, open.len());
                    path.push((node, open.len(), successors(node).into_iter().peekable()));
                    open.push(node);
                }
                let Some(&mut (node, position, ref mut rest)) = path.last_mut() else { break };
                match rest.peek().copied() {
                    Some(next) if !low.contains_key(&next) => unseen = Some(next),
                    Some(next) => {
                        if !found.group.contains_key(&next) {
                            low.insert(node, low[&node].min(low[&next]));
                        }
                        rest.next();
                    }
                    None => {
                        if low[&node] == position {
                            let members = open.split_off(position);
                            found.group.extend(members.iter().map(|&member| (member, found.groups.len())));
                            found.groups.push(members);
                        }
                        found.order.push(node);
                        path.pop();
                    }
                }
            }
        }
        found
    }
}
