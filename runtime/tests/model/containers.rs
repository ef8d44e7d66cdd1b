use fastrand::Rng;
use xppc_runtime::{Big, Dict, List, Value, ops};

use crate::{int, list, message, scalar, shown};

#[test]
fn a_list_matches_a_vector() {
    let mut random = Rng::with_seed(5);
    for round in 0..200 {
        let (mut ours, mut model) = (Value::from(List::new()), Vec::<String>::new());
        for _ in 0..100 {
            let item = if round % 2 == 0 && random.u8(..40) > 0 { int(random.i64(..9)) } else { scalar(&mut random) };
            let place = random.usize(..model.len().max(1));
            let from_end = int(place as i64 - model.len() as i64);
            match random.u8(..8) {
                0 => assert_eq!(ops::pop(&ours).ok().as_ref().map(shown), model.pop()),
                1 if !model.is_empty() => {
                    assert_eq!(shown(&ops::pop_at(&ours, &from_end).unwrap()), model.remove(place))
                }
                2 if !model.is_empty() => {
                    ops::set_index(&ours, &from_end, &item).unwrap();
                    model[place] = shown(&item);
                }
                3 => {
                    let position = model.iter().position(|it| *it == shown(&item)).map_or(-1, |at| at as i64);
                    assert_eq!(ops::find(&ours, &item).unwrap().as_int(), Some(position));
                }
                4 => {
                    model.extend([shown(&item), shown(&item)]);
                    ours = ops::add(&mut ours, &ops::mul(&list([item]), &int(2)).unwrap()).unwrap();
                }
                _ => {
                    ops::push(&ours, &item).unwrap();
                    model.push(shown(&item));
                }
            }
            assert_eq!(shown(&ours), format!("[{}]", model.join(", ")));
        }
    }
}

#[test]
fn adding_to_a_shared_list_leaves_it_alone() {
    let original = list([int(1)]);
    let sum = ops::add(&mut original.clone(), &original).unwrap();
    assert_eq!((shown(&original), shown(&sum)), ("[1]".into(), "[1, 1]".into()));
}

#[test]
fn a_dict_matches_a_list_of_pairs() {
    let mut random = Rng::with_seed(6);
    let (dict, mut model) = (Dict::new(), Vec::<(String, String)>::new());
    let mut key = Value::NULL;
    for step in 0..40_000 {
        if random.bool() {
            key = if random.bool() { scalar(&mut random) } else { int(random.i64(..300).rem_euclid(300) << 32) };
        }
        let place = model.iter().position(|(known, _)| *known == shown(&key));
        let removals = if step / 4000 % 2 == 0 { 1 } else { 8 };
        assert_eq!(dict.contains(&key), Ok(place.is_some()));
        assert_eq!(dict.get(&key).unwrap().as_ref().map(shown), place.map(|place| model[place].1.clone()));
        if random.u8(..9) < removals {
            assert_eq!(dict.remove(&key).unwrap().as_ref().map(shown), place.map(|place| model.remove(place).1));
        } else {
            let value = scalar(&mut random);
            match place {
                Some(place) => model[place].1 = shown(&value),
                None => model.push((shown(&key), shown(&value))),
            }
            dict.set(&key, value).unwrap();
        }
        assert_eq!(dict.len(), model.len());
        if step % 100 == 0 {
            assert_eq!(dict.iter().map(|(key, value)| (shown(&key), shown(&value))).collect::<Vec<_>>(), model);
        }
    }
}

#[test]
fn a_cursor_gives_the_keys_that_its_dict_began_with() {
    let mut random = Rng::with_seed(8);
    let (dict, mut cursors) = (Dict::new(), Vec::new());
    for step in 0..60_000 {
        let (key, chosen) = (int(random.i64(..).rem_euclid(60)), random.usize(..cursors.len().max(1)));
        match random.u16(..200) {
            0 => dict.clear().unwrap(),
            1..10 if cursors.len() < 4 => {
                let keys: Vec<_> = dict.iter().map(|(key, _)| shown(&key)).collect();
                let cursor = ops::items(dict.as_value()).unwrap();
                assert_eq!(ops::len(&cursor).unwrap().as_int(), Some(keys.len() as i64));
                cursors.push((cursor, keys.into_iter()));
            }
            10..16 if !cursors.is_empty() => drop(cursors.remove(chosen)),
            16..130 if let Some((cursor, keys)) = cursors.get_mut(chosen) => {
                assert_eq!(cursor.as_cursor().unwrap().next_key().as_ref().map(shown), keys.next());
            }
            130..145 => drop(dict.iter().next().map(|(first, _)| dict.remove(&first))),
            145..160 if step / 5000 % 2 == 0 => drop(dict.remove(&key)),
            _ => dict.set(&key, Value::NULL).unwrap(),
        }
    }
}

#[test]
fn a_cursor_with_only_holes_ahead_survives_their_closing() {
    for clears in [false, true] {
        let dict = Dict::new();
        let set = |keys: std::ops::Range<i64>| keys.for_each(|key| dict.set(&int(key), Value::NULL).unwrap());
        let remove = |keys: std::ops::Range<i64>| keys.for_each(|key| drop(dict.remove(&int(key)).unwrap()));
        set(0..10);
        remove(5..10);
        let cursor = ops::items(dict.as_value()).unwrap();
        let next = || cursor.as_cursor().unwrap().next_key().and_then(|key| key.as_int());
        (0..5).for_each(|key| assert_eq!(next(), Some(key)));
        remove(0..5);
        if clears {
            dict.clear().unwrap();
        }
        set(10..16);
        remove(15..16);
        assert_eq!(next(), None);
    }
}

#[test]
fn equal_numbers_are_one_key_and_the_first_spelling_stays() {
    let big = || Value::from(Big::from(1) << 80);
    let keys = [1.0.into(), int(1), true.into(), big(), 2_f64.powi(80).into(), big(), (-0.0).into(), false.into()];
    let dict = Dict::new();
    for (number, key) in keys.iter().enumerate() {
        dict.set(key, number.into()).unwrap();
    }
    assert_eq!(shown(&dict.into()), "{1.0: 2, 1208925819614629174706176: 5, -0.0: 7}");
}

#[test]
fn errors_name_what_went_wrong() {
    let (dict, pair) = (Value::from(Dict::new()), list([int(1), int(2)]));
    assert_eq!(message(ops::contains(&dict, &pair)), "a list cannot be a dict key");
    assert_eq!(message(ops::index(&dict, &"k".into())), "the dict has no key 'k'");
    assert_eq!(message(ops::index(&pair, &int(-3))), "index -3 is out of range for a list of length 2");
    assert_eq!(message(ops::index(&pair, &1.0.into())), "a list's index must be an integer, not a float");
    assert_eq!(message(ops::lt(&pair, &list(["a".into()]))), "cannot compare an integer with a string");
    assert_eq!(message(ops::mul(&pair, &int(1 << 55))), "out of memory");
}

#[test]
fn lists_are_ordered_by_their_first_difference() {
    assert_eq!(ops::lt(&list([Value::NULL, int(1)]), &list([Value::NULL, 1.5.into()])), Ok(true));
    assert_eq!(ops::lt(&list([list([int(1)]), int(9)]), &list([list([int(1), int(0)])])), Ok(true));
    assert_eq!(ops::ge(&list([f64::NAN.into()]), &list([int(0)])), Ok(false));
    assert_eq!(ops::eq(&list([true.into()]), &list([1.0.into()])), Ok(true));
}

#[test]
fn dropping_a_deep_nest_uses_no_stack() {
    let innermost = Value::from("a string that the innermost list shares");
    let mut nest = list([innermost.clone()]);
    for depth in 0..300_000 {
        nest = if depth % 3 == 0 { ops::make_dict(&[int(0), nest]).unwrap().into() } else { list([nest]) };
    }
    drop(nest);
    assert!(innermost.is_only_reference());
}
