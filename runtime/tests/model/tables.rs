use std::collections::BTreeMap;

use fastrand::Rng;
use xppc_runtime::{Table, Value};

use crate::{int, message, scalar, shown};

/// Sets, and now and then removes, each key, by its number or by its text.
fn check_against_a_map(keys: impl IntoIterator<Item = i64>) {
    let mut random = Rng::with_seed(7);
    let (table, mut model) = (Table::new(), BTreeMap::new());
    for key in keys {
        let name = if random.u8(..4) == 0 { key.to_string().as_str().into() } else { int(key) };
        let value = if random.u8(..10) == 0 { Value::UNSET } else { scalar(&mut random) };
        let expected = match value.is_unset() {
            true => model.remove(&key.to_string()),
            false => model.insert(key.to_string(), shown(&value)),
        };
        let old = table.replace(&name, value).unwrap();
        assert_eq!((!old.is_unset()).then(|| shown(&old)), expected, "key {key}");
    }
    let variables = table.variables();
    assert_eq!(variables.len(), model.len());
    assert_eq!(BTreeMap::from_iter(variables.iter().map(|(name, value)| (name.to_string(), shown(value)))), model);
}

#[test]
fn any_order_of_keys_matches_a_map() {
    let mut random = Rng::with_seed(8);
    check_against_a_map((1000..4000).chain(0..5000));
    check_against_a_map((-3000..3000).rev().chain(-3500..0));
    check_against_a_map((0..3000).map(|key| key * 7).chain((0..3000).map(|key| key * 1000)).chain(0..9000));
    check_against_a_map([1 << 40].into_iter().chain(0..2000).chain([1 << 40]));
    check_against_a_map((0..63).flat_map(|shift| [1 << shift, -1 << shift, i64::MAX - shift, i64::MIN + shift]));
    for spread in [10, 300, 10_000, 1 << 50] {
        check_against_a_map((0..8000).map(|_| random.i64(-spread..spread)));
    }
}

#[test]
fn a_name_is_its_text() {
    let table = Table::new();
    for name in [int(5), "05".into(), "-0".into(), 5.0.into(), true.into()] {
        table.set(&name, name.clone()).unwrap();
    }
    let found = ["5", "05", "-0", "5.0", "True"].map(|name| shown(&table.get(&name.into()).unwrap()));
    assert_eq!(found, ["5", "'05'", "'-0'", "5.0", "True"]);
    assert!(table.get(&int(0)).unwrap().is_unset());
}

#[test]
fn a_constant_refuses_only_ordinary_changes() {
    let table = Table::new();
    (0..50).for_each(|key| table.set(&int(key), int(key)).unwrap());
    table.freeze(&"7".into()).unwrap();
    assert_eq!(message(table.set(&int(7), int(0))), "cannot change the constant 7");
    assert_eq!(table.replace(&int(7), Value::UNSET).unwrap().as_int(), Some(7));
    assert!(table.set(&int(7), int(0)).is_err());
    assert_eq!(table.get(&int(49)).unwrap().as_int(), Some(49));
}

#[test]
fn a_bound_name_is_the_variable_itself() {
    let mut variable = int(1);
    let table = Table::new();
    // SAFETY: the variable outlives the table, and is not touched until the table's last use.
    unsafe { table.bind(&"n".into(), &raw mut variable) }.unwrap();
    assert_eq!(table.replace(&"n".into(), int(2)).unwrap().as_int(), Some(1));
    assert_eq!(variable.as_int(), Some(2));
}
