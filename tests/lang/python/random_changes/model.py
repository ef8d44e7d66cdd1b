import random

dice = random.Random(1)
models = {}


def change(container):
    value = dice.choice([1, 1.0, True, 0.0, -0.0, None, 2**70, "text long enough to be counted"])
    place, way = dice.randrange(len(container)), dice.randrange(5)
    if isinstance(container, list):
        part = slice(place, place + dice.choice([0, 1, 1, 3]))
        return (lambda x: x.append(value)) if way == 0 else (lambda x: x.__setitem__(part, [value] * (way % 3)))
    key = list(container)[place]
    if way == 0:
        return lambda x: x.pop(key)
    if way == 1:
        return lambda x: x.update({key: x.pop(key)})
    key = key if way == 2 else dice.randrange(5000)
    return lambda x: x.update({key: value})


class XOperators:
    def start(mem, args):
        models[args[0].raw] = args[0].value.copy()

    def disturb(mem, args):
        for _ in range(dice.randrange(3)):
            action = change(args[0].value)
            action(args[0].value)
            action(models[args[0].raw])

    def record(mem, args):
        models[args[0].raw][args[1].value] = args[2].value

    def expected(mem, args):
        return repr(models[args[0].raw])
