class XOperators:
    overrides = {
        "print_": "prt",
        "for_": "for",
    }

    def print_(mem, args):
        print("|".join(str(item.value) for item in args))

    def for_(mem, args):
        for number in range(args[1].value, args[2].value):
            args[0].set(number)
            mem.interpreter.execute(args[3].value)

    def len(mem, args):
        return -len(args)
