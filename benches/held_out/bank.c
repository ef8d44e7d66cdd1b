/* Posts n months of transactions to a bank's accounts. A handler, found by the transaction's kind, may refuse. */
#include "common.h"

enum { ACCOUNTS = 1000 };

typedef enum { DEPOSIT, CASH, PAYMENT, RECEIPT, INTEREST, MEMOS } Memo;
typedef struct { Memo memo; long amount; } Entry;
typedef struct { char number[16]; long balance, overdraft, rate; ARRAY(Entry) entries; } Account;
typedef struct Order {
    bool (*handler)(const Map *, const struct Order *);
    char account[16], payee[16];
    long amount;
} Order;

static Account *open_account(long serial) {
    Account *account = calloc(1, sizeof *account);
    bool is_savings = random_below(3) == 0;
    snprintf(account->number, sizeof account->number, "AC-%ld", 10000 + serial);
    account->balance = random_below(100000);
    account->overdraft = is_savings ? 0 : 20000;
    account->rate = is_savings ? 25 : 0;
    return account;
}

static bool post(Account *account, long amount, Memo memo) {
    if (account->balance + amount < -account->overdraft) return false;
    account->balance += amount;
    PUSH(account->entries, (Entry){memo, amount});
    return true;
}

static Account *look_up(const Map *accounts, const char *number) {
    Slot *slot = map_find(accounts, number);
    return slot ? slot->pointer : NULL;
}

static bool deposit(const Map *accounts, const Order *order) {
    Account *account = look_up(accounts, order->account);
    return account && post(account, order->amount, DEPOSIT);
}

static bool withdraw(const Map *accounts, const Order *order) {
    Account *account = look_up(accounts, order->account);
    return account && post(account, -order->amount, CASH);
}

static bool transfer(const Map *accounts, const Order *order) {
    Account *source = look_up(accounts, order->account), *target = look_up(accounts, order->payee);
    return source && target && post(source, -order->amount, PAYMENT) && post(target, order->amount, RECEIPT);
}

static void any_number(char number[16]) { snprintf(number, 16, "AC-%ld", 10000 + random_below(1010)); }

static Order new_order(void) {
    static bool (*const handlers[])(const Map *, const Order *) = {deposit, withdraw, transfer, transfer};
    Order order = {.handler = handlers[random_below(4)]};
    any_number(order.account);
    order.amount = 100 + random_below(15000);
    if (order.handler == transfer) any_number(order.payee);
    return order;
}

static void close_month(Account *account, long *totals) {
    if (account->balance > 0 && account->rate > 0) post(account, account->balance * account->rate / 10000, INTEREST);
    for (long i = 0; i < account->entries.count; i++)
        totals[account->entries.items[i].memo] += account->entries.items[i].amount;
    account->entries.count = 0;
}

int main(void) {
    static const char *memos[] = {"deposit", "cash", "payment", "receipt", "interest"};
    long n = read_size(), totals[MEMOS] = {0}, refused = 0;
    seed = 1494;
    Map accounts = map_new();
    Account *opened[ACCOUNTS];
    for (long i = 0; i < ACCOUNTS; i++) {
        opened[i] = open_account(i);
        map_entry(&accounts, opened[i]->number)->pointer = opened[i];
    }
    while (n--) {
        for (int i = 0; i < 10000; i++) {
            Order order = new_order();
            refused += !order.handler(&accounts, &order);
        }
        for (long i = 0; i < ACCOUNTS; i++) close_month(opened[i], totals);
    }
    Account *richest = opened[0];
    for (long i = 0; i < ACCOUNTS; i++)
        if (opened[i]->balance > richest->balance) richest = opened[i];
    for (Memo memo = 0; memo < MEMOS; memo++) printf("%-9s %16.2f\n", memos[memo], totals[memo] / 100.0);
    printf("refused %ld richest %s %ld\n", refused, richest->number, richest->balance);
}
