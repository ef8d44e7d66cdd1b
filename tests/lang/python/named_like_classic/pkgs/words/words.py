class XOperators:
    def out(mem, args):
        print("out:", args[0].value)
