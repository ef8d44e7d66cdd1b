class Shop:
    def __init__(self) -> None:
        self.seed = 1
        self.waiting = self.busy = self.lost = self.waited = 0
        self.takings = 0.0

    def random(self, limit: int) -> int:
        self.seed = self.seed * 48271 % 2147483647
        return self.seed % limit

    def arrive(self) -> None:
        if self.waiting < 12:
            self.waiting += 1
        else:
            self.lost += 1

    def serve(self) -> None:
        self.waiting -= 1
        self.busy = 1 + self.random(4)
        self.takings += self.random(2000) / 100

    def tick(self) -> None:
        if self.random(100) < 38:
            self.arrive()
        if self.busy > 0:
            self.busy -= 1
        if self.busy == 0 and self.waiting > 0:
            self.serve()
        self.waited += self.waiting


def main(n: int) -> None:
    shop = Shop()
    for _ in range(n):
        shop.tick()
    print(shop.lost, shop.waited, f"{shop.takings:.2f}")


main(int(input()))
