/* Plays n games of Reversi, in which a greedy player meets one that moves at random. */
#include "common.h"

typedef char Board[8][8];
typedef struct { int row, column; } Square;
typedef ARRAY(Square) Squares;
typedef struct { int row, column; Squares flips; } Move;
typedef ARRAY(Move) Moves;

static const Square directions[] = {{-1, -1}, {-1, 0}, {-1, 1}, {0, -1}, {0, 1}, {1, -1}, {1, 0}, {1, 1}};

static char opponent(char player) { return player == 'X' ? 'O' : 'X'; }

static bool holds(Board board, int row, int column, char piece) {
    return 0 <= row && row < 8 && 0 <= column && column < 8 && board[row][column] == piece;
}

static Squares flips_from(Board board, int row, int column, char player) {
    Squares flips = {0};
    char other = opponent(player);
    for (int d = 0; d < COUNT(directions); d++) {
        Square line[8];
        int length = 0, r = row + directions[d].row, c = column + directions[d].column;
        for (; holds(board, r, c, other); r += directions[d].row, c += directions[d].column)
            line[length++] = (Square){r, c};
        if (holds(board, r, c, player))
            for (int i = 0; i < length; i++) PUSH(flips, line[i]);
    }
    return flips;
}

static Moves legal_moves(Board board, char player) {
    Moves moves = {0};
    for (int row = 0; row < 8; row++)
        for (int column = 0; column < 8; column++) {
            if (board[row][column] != '.') continue;
            Squares flips = flips_from(board, row, column, player);
            if (flips.count) PUSH(moves, (Move){row, column, flips});
        }
    return moves;
}

static long worth(const Move *move) {
    bool is_corner = (move->row == 0 || move->row == 7) && (move->column == 0 || move->column == 7);
    return move->flips.count + (is_corner ? 10 : 0);
}

static Move *greedy(Moves moves) {
    Move *best = moves.items;
    for (long i = 0; i < moves.count; i++)
        if (worth(&moves.items[i]) > worth(best)) best = &moves.items[i];
    return best;
}

static void play(Board board, const Move *move, char player) {
    board[move->row][move->column] = player;
    for (long i = 0; i < move->flips.count; i++) board[move->flips.items[i].row][move->flips.items[i].column] = player;
}

static int score(Board board, char player) {
    int total = 0;
    for (int row = 0; row < 8; row++)
        for (int column = 0; column < 8; column++) total += board[row][column] == player;
    return total;
}

int main(void) {
    long n = read_size(), generated = 0, wins = 0, margin = 0;
    seed = 8;
    while (n--) {
        Board board;
        memset(board, '.', sizeof board);
        board[3][3] = board[4][4] = 'O';
        board[3][4] = board[4][3] = 'X';
        char player = 'X';
        for (int passes = 0; passes < 2; player = opponent(player)) {
            Moves moves = legal_moves(board, player);
            generated += moves.count;
            if (moves.count) {
                play(board, player == 'X' ? greedy(moves) : &moves.items[random_below(moves.count)], player);
                passes = 0;
            } else {
                passes++;
            }
            for (long i = 0; i < moves.count; i++) free(moves.items[i].flips.items);
            free(moves.items);
        }
        int lead = score(board, 'X') - score(board, 'O');
        wins += lead > 0;
        margin += lead;
    }
    printf("moves %ld wins %ld margin %ld\n", generated, wins, margin);
}
