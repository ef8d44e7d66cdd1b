class XOperators:
    def hello(mem, args):
        print("hello", args)
