class XOperators:
    def greet(mem, args):
        print("hello", args[0].value)
