from xpp.modules.ops.shared import InvalidArgument, ensure_arguments, fetch_io_args

print("loading")


class XOperators:
    overrides = {"sum_": "total"}

    def sum_(mem, args):
        inputs, outputs = fetch_io_args("total", "total <n...> [?output]", ["n"], args)
        if any(isinstance(item.value, str) for item in inputs):
            raise InvalidArgument("total: numbers only")
        result = sum(item.value for item in inputs)
        for output in outputs:
            output.set(result)
        return result

    def show(mem, args):
        print([(item.raw, item.value) for item in args])

    def until(mem, args):
        ensure_arguments("until", "until <condition> <branch>", ["condition", "branch"], args)
        while not args[0].refresh():
            mem.interpreter.execute(args[1].value)

    def apply(mem, args):
        return mem.interpreter.run_section(args[0].value, [args[1].value])[0]
