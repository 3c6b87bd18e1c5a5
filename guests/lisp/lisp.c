/* A small Lisp with tagged integers, closures and tail calls.
 *
 *   lisp               runs a demonstration
 *   lisp '(print 42)'  runs the arguments
 *   lisp -             runs standard input
 *
 * Forms:     quote ' if define set! lambda let begin
 * Functions: + - * / % < = cons car cdr set-car! set-cdr! pair? null? list print gc
 *
 * A value is one word, and the collector ignores all but the last kind:
 *
 *   0        the empty list, which is also false
 *   ...1     a 31-bit integer
 *   ..10     a built-in function
 *   ..00     a reference to a Cell or Symbol
 *
 * A function that needs a value after a call that may collect keeps it in a
 * frame. Objects do not move, so the C variable stays valid too. */
#include <guest.h>

typedef void *Value;

enum { PAIR, CLOSURE, SYMBOL };

/* A pair, or a closure whose car is (parameters . body) and whose cdr is its environment. */
typedef struct {
  uint32_t kind;
  Value car, cdr;
} Cell;

typedef struct Symbol {
  uint32_t kind;
  struct Symbol *next;
  Value global;
  uint32_t defined;
  char name[32];
} Symbol;

static uint32_t cell_layout, symbol_layout;
static Symbol *symbols; /* a root; the others below are reachable from it */
static Symbol *s_true, *s_quote, *s_if, *s_define, *s_set, *s_lambda, *s_let, *s_begin;

static int is_int(Value v) { return (uintptr_t)v & 1; }
static int is_builtin(Value v) { return ((uintptr_t)v & 3) == 2; }
static int is(Value v, uint32_t kind) { return v && ((uintptr_t)v & 3) == 0 && ((Cell *)v)->kind == kind; }
static Value from_int(uint32_t n) { return (Value)(n << 1 | 1); }
static Value from_bool(int b) { return b ? s_true : 0; }

static int32_t to_int(Value v) {
  if (!is_int(v)) fail("lisp: ", "expected an integer");
  return (intptr_t)v >> 1;
}

static Cell *to_pair(Value v) {
  if (!is(v, PAIR)) fail("lisp: ", "expected a pair");
  return v;
}

static Symbol *to_symbol(Value v) {
  if (!is(v, SYMBOL)) fail("lisp: ", "expected a symbol");
  return v;
}

static Value car(Value v) { return to_pair(v)->car; }
static Value cdr(Value v) { return to_pair(v)->cdr; }
static Value second(Value v) { return car(cdr(v)); }

static Cell *new_cell(uint32_t kind, Value a, Value d) {
  void **frame = wasmgc_enter(2);
  frame[0] = a;
  frame[1] = d;
  Cell *cell = wasmgc_alloc(cell_layout, sizeof(Cell));
  wasmgc_leave(frame);
  cell->kind = kind;
  WASMGC_SET(cell, car, a);
  WASMGC_SET(cell, cdr, d);
  return cell;
}

static Cell *cons(Value a, Value d) { return new_cell(PAIR, a, d); }

/* Adds v to the list that starts in the root *head and ends at *last. */
static void append(void **head, Cell **last, Value v) {
  Cell *cell = cons(v, 0);
  if (*last) WASMGC_SET(*last, cdr, cell);
  else *head = cell;
  *last = cell;
}

static Symbol *intern(const char *name) {
  for (Symbol *s = symbols; s; s = s->next) {
    size_t i = 0;
    while (name[i] && name[i] == s->name[i]) i++;
    if (name[i] == s->name[i]) return s;
  }
  Symbol *s = wasmgc_alloc(symbol_layout, sizeof(Symbol));
  s->kind = SYMBOL;
  for (size_t i = 0; name[i]; i++) s->name[i] = name[i];
  WASMGC_SET(s, next, symbols);
  return symbols = s;
}

static void define(Symbol *s, Value v) {
  s->defined = 1;
  WASMGC_SET(s, global, v);
}

/* The C stack is small and has no guard, so nesting is counted. */
static int depth;

static void descend(void) {
  if (++depth > 10000) fail("lisp: ", "nested more than 10000 deep");
}

/* Reading */

static const char *source;

static int is_space(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

static char peek(void) {
  for (int comment = 0; *source; source++) {
    comment = *source == ';' || (comment && *source != '\n');
    if (!comment && !is_space(*source)) break;
  }
  return *source;
}

static Value read_atom(void) {
  char name[sizeof symbols->name] = {0};
  for (size_t n = 0; *source && !is_space(*source) && *source != '(' && *source != ')' && *source != ';'; n++) {
    if (n == sizeof name - 1) fail("lisp: name longer than 31 bytes: ", name);
    name[n] = *source++;
  }
  int negative = name[0] == '-' && name[1];
  uint32_t n = 0;
  for (const char *p = name + negative; *p; p++) {
    if (*p < '0' || *p > '9') return intern(name);
    if (n > 1 << 27 || (n = n * 10 + (*p - '0')) >= (1u << 30) + negative) fail("lisp: integer does not fit 31 bits: ", name);
  }
  return from_int(negative ? -n : n);
}

static Value read(void) {
  char c = peek();
  if (!c) fail("lisp: ", "the program ends inside an expression");
  if (c == ')') fail("lisp: ", "unexpected )");
  if (c != '(' && c != '\'') return read_atom();
  source++;
  descend();
  void **frame = wasmgc_enter(1);
  if (c == '\'') {
    frame[0] = cons(s_quote, cons(read(), 0));
  } else {
    for (Cell *last = 0; peek() != ')';) append(frame, &last, read());
    source++;
  }
  Value list = frame[0];
  wasmgc_leave(frame);
  depth--;
  return list;
}

/* Printing */

static void show(Value v) {
  if (is_int(v)) return print_int(to_int(v));
  if (is(v, SYMBOL)) return print(((Symbol *)v)->name);
  if (v && !is(v, PAIR)) return print("<function>");
  descend();
  print_char('(');
  for (; is(v, PAIR); v = cdr(v)) {
    show(car(v));
    if (cdr(v)) print_char(' ');
  }
  if (v) {
    print(". ");
    show(v);
  }
  print_char(')');
  depth--;
}

/* Built-in functions */

enum { ADD, SUB, MUL, DIV, REM, LESS, EQUAL, CONS, CAR, CDR, SET_CAR, SET_CDR, IS_PAIR, IS_NULL, LIST, PRINT, GC, BUILTINS };

static const char *const builtin_names[BUILTINS] = {
    "+", "-", "*", "/", "%", "<", "=", "cons", "car", "cdr", "set-car!", "set-cdr!", "pair?", "null?", "list", "print", "gc"};

static Value arithmetic(int op, Value args) {
  int32_t result = to_int(car(args));
  if (op == SUB && !cdr(args)) return from_int(-result);
  for (args = cdr(args); args; args = cdr(args)) {
    int64_t a = result, b = to_int(car(args));
    if (op >= DIV && b == 0) fail("lisp: ", "division by zero");
    int64_t wide = op == ADD ? a + b : op == SUB ? a - b : op == MUL ? a * b : op == DIV ? a / b : a % b;
    if ((result = to_int(from_int(wide))) != wide) fail("lisp: ", "integer overflow");
  }
  return from_int(result);
}

static Value call_builtin(int op, Value args) {
  switch (op) {
  case LESS: return from_bool(to_int(car(args)) < to_int(second(args)));
  case EQUAL: return from_bool(car(args) == second(args));
  case CONS: return cons(car(args), second(args));
  case CAR: return car(car(args));
  case CDR: return cdr(car(args));
  case SET_CAR: WASMGC_SET(to_pair(car(args)), car, second(args)); return 0;
  case SET_CDR: WASMGC_SET(to_pair(car(args)), cdr, second(args)); return 0;
  case IS_PAIR: return from_bool(is(car(args), PAIR));
  case IS_NULL: return from_bool(!car(args));
  case LIST: return args;
  case GC: wasmgc_collect(WASMGC_COLLECT_FULL); return 0;
  case PRINT:
    for (; args; args = cdr(args)) {
      show(car(args));
      if (cdr(args)) print_char(' ');
    }
    print_char('\n');
    return 0;
  default: return arithmetic(op, args);
  }
}

/* Evaluation. An environment is a list of (symbol . value). */

static Cell *binding(Symbol *s, Value env) {
  for (; env; env = cdr(env)) {
    if (car(car(env)) == s) return car(env);
  }
  if (!s->defined) fail("lisp: undefined: ", s->name);
  return 0;
}

static Value eval(Value x, Value env);

/* Evaluates all of a body but its last expression, which it returns. */
static Value eval_to_tail(Value body, Value env) {
  for (; cdr(body); body = cdr(body)) eval(car(body), env);
  return car(body);
}

static void eval_define(Value rest, Value env) {
  Value target = car(rest);
  if (is(target, PAIR)) define(to_symbol(car(target)), new_cell(CLOSURE, cons(cdr(target), cdr(rest)), env));
  else define(to_symbol(target), eval(second(rest), env));
}

static void eval_set(Value rest, Value env) {
  Symbol *s = to_symbol(car(rest));
  Value v = eval(second(rest), env);
  Cell *local = binding(s, env);
  if (local) WASMGC_SET(local, cdr, v);
  else define(s, v);
}

/* Roots of one activation of eval. */
enum { EXPRESSION, ENVIRONMENT, FUNCTION, SCRATCH, EVAL_ROOTS };

static Value eval_form(Value x, Value env, void **frame) {
  while (is(x, PAIR)) {
    frame[EXPRESSION] = x;
    frame[ENVIRONMENT] = env;
    Value head = car(x), rest = cdr(x);
    if (head == s_quote) return car(rest);
    if (head == s_lambda) return new_cell(CLOSURE, rest, env);
    if (head == s_define) return eval_define(rest, env), (Value)0;
    if (head == s_set) return eval_set(rest, env), (Value)0;
    if (head == s_if) {
      Value branches = cdr(rest);
      if (!eval(car(rest), env)) branches = cdr(branches);
      x = branches ? car(branches) : 0;
    } else if (head == s_begin) {
      x = eval_to_tail(rest, env);
    } else if (head == s_let) {
      frame[SCRATCH] = env;
      for (Value b = car(rest); b; b = cdr(b)) {
        Cell *bound = cons(to_symbol(car(car(b))), eval(second(car(b)), env));
        frame[SCRATCH] = cons(bound, frame[SCRATCH]);
      }
      x = eval_to_tail(cdr(rest), env = frame[SCRATCH]);
    } else {
      Cell *f = frame[FUNCTION] = eval(head, env);
      frame[SCRATCH] = 0;
      for (Cell *last = 0; rest; rest = cdr(rest)) append(&frame[SCRATCH], &last, eval(car(rest), env));
      Value args = frame[SCRATCH];
      if (is_builtin(f)) return call_builtin((uintptr_t)f >> 2, args);
      if (!is(f, CLOSURE)) fail("lisp: ", "not a function");
      Value params = car(f->car);
      for (env = f->cdr; params && args; params = cdr(params), args = cdr(args)) {
        frame[ENVIRONMENT] = env = cons(cons(to_symbol(car(params)), car(args)), env);
      }
      if (params || args) fail("lisp: ", "wrong number of arguments");
      x = eval_to_tail(cdr(f->car), env);
    }
  }
  return eval(x, env);
}

static Value eval(Value x, Value env) {
  if (is(x, SYMBOL)) {
    Cell *local = binding(x, env);
    return local ? local->cdr : ((Symbol *)x)->global;
  }
  if (!is(x, PAIR)) return x;
  descend();
  void **frame = wasmgc_enter(EVAL_ROOTS);
  Value v = eval_form(x, env, frame);
  wasmgc_leave(frame);
  depth--;
  return v;
}

static void run(const char *program) {
  for (source = program; peek();) eval(read(), 0);
}

static const char *read_input(void) {
  static char text[(1 << 20) + 2];
  size_t length = 0, done;
  do {
    IoVec rest = {text + length, sizeof text - 1 - length};
    if (wasi_fd_read(STDIN, &rest, 1, &done) != 0) fail("lisp: ", "cannot read standard input");
    if ((length += done) == sizeof text - 1) fail("lisp: ", "the program is longer than 1 MiB");
  } while (done);
  for (size_t i = 0; i < length; i++) {
    if (!text[i]) fail("lisp: ", "the program has a zero byte; if it is UTF-16, save it as UTF-8");
  }
  int byte_order_mark = text[0] == '\xef' && text[1] == '\xbb' && text[2] == '\xbf';
  return text + 3 * byte_order_mark;
}

static const char demonstration[] =
    "(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))"
    "(print 'fib 22 '= (fib 22))"
    "(define (fold f acc xs) (if xs (fold f (f acc (car xs)) (cdr xs)) acc))"
    "(define (range n acc) (if (= n 0) acc (range (- n 1) (cons n acc))))"
    "(print 'sum 'to 20000 '= (fold + 0 (range 20000 ())))"
    "(define (safe? q placed d)"
    "  (if (null? placed) t"
    "    (let ((gap (- q (car placed))))"
    "      (if (= (* gap (- (* gap gap) (* d d))) 0) () (safe? q (cdr placed) (+ d 1))))))"
    "(define (queens n left placed)"
    "  (if (= left 0) 1"
    "    (fold (lambda (ways q) (if (safe? q placed 1) (+ ways (queens n (- left 1) (cons q placed))) ways))"
    "          0 (range n ()))))"
    "(print 'queens 8 '= (queens 8 8 ()))"
    "(define (counter) (let ((seen ())) (lambda (x) (set! seen (cons x seen)) seen)))"
    "(define remember (counter))"
    "(remember 1) (remember 'two) (gc)"
    "(print (remember (cons 3 4)))";

static void guest_main(void) {
  cell_layout = WASMGC_LAYOUT(Cell, WASMGC_REF(Cell, car) | WASMGC_REF(Cell, cdr));
  symbol_layout = WASMGC_LAYOUT(Symbol, WASMGC_REF(Symbol, next) | WASMGC_REF(Symbol, global));
  wasmgc_root(&symbols);
  s_true = intern("t"), s_quote = intern("quote"), s_if = intern("if"), s_define = intern("define");
  s_set = intern("set!"), s_lambda = intern("lambda"), s_let = intern("let"), s_begin = intern("begin");
  define(s_true, s_true);
  for (uintptr_t op = 0; op < BUILTINS; op++) define(intern(builtin_names[op]), (Value)(op << 2 | 2));

  if (arg_count < 2) run(demonstration);
  for (size_t i = 1; i < arg_count; i++) run(args[i][0] == '-' && !args[i][1] ? read_input() : args[i]);
}
