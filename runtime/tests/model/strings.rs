use fastrand::Rng;
use xppc_runtime::digits::Decimal;
use xppc_runtime::{List, Str, Value, ops};

use crate::{int, message, shown};

fn characters(random: &mut Rng, most: usize) -> Vec<char> {
    let alphabet: &[char] = if random.bool() { &['a', 'b', '\0'] } else { &['a', 'b', 'é', '€', '😀'] };
    (0..random.usize(..=most)).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

fn string(characters: &[char]) -> Value {
    String::from_iter(characters).as_str().into()
}

/// Checks the text, the count of characters, and that the form is the canonical one.
fn assert_text(value: &Value, expected: &str) {
    let text = value.as_str().unwrap();
    assert_eq!((text.as_str(), text.char_count()), (expected, expected.chars().count()));
    assert_eq!(value.is_counted(), expected.len() > 15);
    assert!(value.is_counted() || value.is(&expected.into()));
}

#[test]
fn indexing_stays_right_between_appends() {
    let mut random = Rng::with_seed(1);
    for _ in 0..60 {
        let (mut text, mut model) = (Value::from(""), Vec::new());
        for _ in 0..80 {
            let more = characters(&mut random, 12);
            let shared = random.u8(..8).eq(&0).then(|| (text.clone(), String::from_iter(&model)));
            text = ops::add(&mut text, &string(&more)).unwrap();
            model.extend(more);
            assert_text(&text, &String::from_iter(&model));
            shared.inspect(|(before, expected)| assert_text(before, expected));
            let length = model.len() as i64;
            for index in [random.i64(-length - 1..=length), length - 1, 0] {
                let expected = model.get(if index < 0 { index + length } else { index } as usize);
                let found = ops::index(&text, &int(index)).ok();
                assert_eq!(found.as_ref().map(shown), expected.map(|&character| shown(&string(&[character]))));
            }
        }
    }
}

#[test]
fn strings_that_grow_from_one_another_keep_their_own_text() {
    let mut random = Rng::with_seed(7);
    for _ in 0..30 {
        let mut pool = vec![(Value::from(""), String::new()); 4];
        for _ in 0..600 {
            // Mostly one string replaces itself, as a field does. Otherwise it branches off.
            let from = random.usize(..4).saturating_sub(2);
            let to = if random.u8(..5) > 0 { from } else { random.usize(..4) };
            let (mut text, mut model) = pool[from].clone();
            if random.bool() && to == from {
                pool[from].0 = Value::NULL;
            }
            let (more, expected) = match random.u8(..60) {
                0 if model.len() < 2000 => pool[3].clone(),
                _ => Some(characters(&mut random, 30)).map(|more| (string(&more), String::from_iter(more))).unwrap(),
            };
            text = if random.bool() {
                ops::add(&mut text, &more)
            } else {
                ops::concat(&mut text, &[more]).map(Value::from)
            }
            .unwrap();
            model.push_str(&expected);
            let position = random.usize(..=model.chars().count());
            let found = text.as_str().unwrap().char_at(position).map(|character| character.to_string());
            assert_eq!(found, model.chars().nth(position).map(String::from));
            pool[to] = (text, model);
            pool.iter().for_each(|(text, model)| assert_text(text, model));
        }
    }
}

#[test]
fn appending_to_a_shared_string_seldom_moves_its_text() {
    let (mut text, mut moves) = (Value::from("x".repeat(1000).as_str()), 0);
    let start = |text: &Value| text.as_str().unwrap().as_ptr();
    for _ in 0..20_000 {
        drop(ops::add(&mut text.clone(), &"abandoned".into()));
        let longer = ops::add(&mut text.clone(), &"kept".into()).unwrap();
        moves += usize::from(start(&longer) != start(&text));
        text = longer;
    }
    assert!(moves < 20, "{moves}");
}

/// The positions of a slice, by walking as Python's documentation describes.
fn sliced(length: i64, start: Option<i64>, stop: Option<i64>, step: i64) -> Vec<usize> {
    let from_end = |index: i64| if index < 0 { index + length } else { index };
    let (start, stop) = (start.map(from_end), stop.map(from_end));
    let walk: Vec<i64> = if step > 0 {
        (0..length).filter(|&at| start.is_none_or(|start| at >= start) && stop.is_none_or(|stop| at < stop)).collect()
    } else {
        (0..length).rev().filter(|&at| start.is_none_or(|it| at <= it) && stop.is_none_or(|it| at > it)).collect()
    };
    walk.into_iter().step_by(step.unsigned_abs() as usize).map(|at| at as usize).collect()
}

#[test]
fn slices_of_strings_and_lists_match_the_model() {
    let mut random = Rng::with_seed(2);
    for _ in 0..20_000 {
        let most = [3, 20, 150][random.usize(..3)];
        let model = characters(&mut random, most);
        let length = model.len() as i64;
        let mut bound = || match random.u8(..10) {
            0 | 1 => None,
            2 => Some([i64::MIN, i64::MAX][random.usize(..2)]),
            _ => Some(random.i64(-length - 2..length + 3)),
        };
        let (start, stop) = (bound(), bound());
        let step = [1, 1, 1, -1, 2, -2, 7, -7, i64::MAX, i64::MIN][random.usize(..10)];
        let expected: Vec<char> = sliced(length, start, stop, step).into_iter().map(|at| model[at]).collect();
        let slice = |whole| ops::slice(&[whole, start.into(), stop.into(), int(step)]).unwrap();
        let as_list = |model: &[char]| Value::from(List::collect(model.iter().map(|&it| string(&[it]))).unwrap());
        assert_text(&slice(string(&model)), &String::from_iter(&expected));
        assert_eq!(shown(&slice(as_list(&model))), shown(&as_list(&expected)));
    }
}

#[test]
fn concat_joins_any_pieces() {
    let mut random = Rng::with_seed(3);
    for _ in 0..20_000 {
        let piece = |random: &mut Rng| match random.u8(..9) {
            0 => (Value::from(1.5), "1.5".to_owned()),
            1..4 => {
                let integer = random.i64(..) >> random.u32(..64);
                (int(integer), integer.to_string())
            }
            _ => {
                let most = [2, 20][random.usize(..2)];
                let text = characters(random, most);
                (string(&text), String::from_iter(text))
            }
        };
        let (mut values, texts): (Vec<_>, Vec<_>) = (0..random.usize(1..5)).map(|_| piece(&mut random)).unzip();
        let (first, rest) = values.split_first_mut().unwrap();
        assert_text(&ops::concat(first, rest).unwrap().into(), &texts.concat());
    }
}

#[test]
fn integers_print_in_full() {
    let powers = (0..19).map(|exponent| 10_i64.pow(exponent)).chain((0..63).map(|exponent| 1 << exponent));
    let edges = powers.flat_map(|power| [power - 1, power, -power, 1 - power]);
    for integer in edges.chain(0..100_000).chain([i64::MIN, i64::MAX]) {
        assert_eq!(Decimal::new(integer).as_str(), integer.to_string());
    }
}

#[test]
fn searching_ordering_repeating_and_case_match_the_standard_library() {
    let mut random = Rng::with_seed(4);
    for _ in 0..20_000 {
        let most = [4, 16, 200][random.usize(..3)];
        let [a, b] = [most, 3].map(|most| String::from_iter(characters(&mut random, most)));
        let (text, part) = (Value::from(a.as_str()), Value::from(b.as_str()));
        let position = a.find(&b).map_or(-1, |offset| a[..offset].chars().count() as i64);
        assert_eq!(ops::find(&text, &part).unwrap().as_int(), Some(position), "{b:?} in {a:?}");
        assert_eq!(ops::contains(&text, &part), Ok(position >= 0));
        assert_eq!(ops::order(&text, &part), Ok(Some(a.cmp(&b))));
        let times = random.i64(-1..9);
        assert_text(&ops::mul(&int(times), &part).unwrap(), &b.repeat(times.max(0) as usize));
        assert_text(&ops::upper(&text).unwrap(), &a.to_uppercase());
    }
}

#[test]
fn an_impossible_repeat_is_an_error() {
    assert_eq!(message(Str::from("ab").repeat(1 << 55)), "out of memory");
    assert_eq!(message(Str::from("ab").repeat(usize::MAX)), "out of memory");
    assert_text(&Str::EMPTY.repeat(usize::MAX).unwrap().into(), "");
}
