/* Keeps moving the only reference to each token from one holder to another.
 *
 * When a token goes from a holder that the marker has yet to reach to one that
 * it has passed, only the write barrier keeps the token alive. Each token
 * carries a seal, so the guest notices by itself if one is freed. */
#include <guest.h>

typedef struct {
  uint32_t id, seal;
} Token;

typedef struct {
  uint32_t visits;
  Token *token;
} Holder;

static Holder **holders;
static uint32_t token_layout;

static uint32_t seal(uint32_t id) { return id * 2654435761u ^ 0x5ea15ea1; }

static Token *new_token(uint32_t id) {
  Token *token = wasmgc_alloc(token_layout, sizeof(Token));
  *token = (Token){id, seal(id)};
  return token;
}

static Token *token_of(const Holder *holder) {
  if (holder->token->seal != seal(holder->token->id)) fail("shuffle: ", "a live token was freed");
  return holder->token;
}

static uint32_t random_below(uint32_t n) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (state >> 32) * n >> 32;
}

static void guest_main(void) {
  const char *usage = "shuffle [MOVES [HOLDERS, up to 50000000]]";
  uint32_t moves = number_arg(1, 5000000, UINT32_MAX, usage);
  uint32_t count = number_arg(2, 20000, 50000000, usage);
  uint32_t holder_layout = WASMGC_LAYOUT(Holder, WASMGC_REF(Holder, token));
  token_layout = WASMGC_LAYOUT(Token, 0);

  wasmgc_root(&holders);
  holders = wasmgc_alloc(WASMGC_LAYOUT_REFS, count * sizeof(Holder *));
  for (uint32_t i = 0; i < count; i++) {
    wasmgc_store(holders, i * sizeof(Holder *), wasmgc_alloc(holder_layout, sizeof(Holder)));
    Token *token = new_token(i);
    WASMGC_SET(holders[i], token, token);
  }

  for (uint32_t move = 0; move < moves; move++) {
    Holder *a = holders[random_below(count)], *b = holders[random_below(count)];
    Token *held = token_of(a);
    WASMGC_SET(a, token, token_of(b));
    WASMGC_SET(b, token, held);
    a->visits++;
    /* A copy of the token keeps cycles coming. Most copies are dropped. */
    Token *copy = new_token(held->id);
    if (move % 16 == 0) WASMGC_SET(b, token, copy);
  }

  uint64_t sum = 0;
  uint32_t order = 0;
  for (uint32_t i = 0; i < count; i++) {
    sum += token_of(holders[i])->id;
    order = order * 31 + holders[i]->token->id + holders[i]->visits;
  }
  print_int(moves);
  print(" moves between ");
  print_int(count);
  print(" holders: sum of ids ");
  print_int(sum);
  print(", order ");
  print_int(order);
  print_char('\n');
}
