#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>
int main(void) {
    long n, seed = 1, same = 0, vowels = 0;
    if (scanf("%ld", &n) != 1) return 1;
    const wchar_t *letters = L"abcéñßαβγδεжзикоあかさ漢字語🙂🚀";
    wchar_t *text = malloc(n * sizeof *text), *mirror = malloc(n * sizeof *mirror);
    for (long i = 0; i < n; i++) text[i] = letters[(seed = seed * 75 % 65537) % 24];
    for (long i = 0; i < n; i++) mirror[i] = text[n - 1 - i];
    for (long i = 0; i < n; i++) {
        same += text[i] == mirror[i * 7 % n];
        vowels += wcschr(L"aéαεиоあ", text[i]) != NULL;
    }
    printf("%ld %ld\n", same, vowels);
}
