/* The finalizers of gc.h. The host knows which are ready, and this knows their
 * functions. The table is in memory from malloc, which keeps no object alive. */
#include <gc.h>
#include <stdlib.h>

typedef struct Record {
  struct Record *next;
  void *object, *data;
  GC_finalization_proc function;
  uint32_t id;
} Record;

static Record **buckets;
static size_t bucket_count, record_count;

int GC_private_has_finalizers;
static int on_demand, running;
static GC_finalizer_notifier_proc notifier;

/* The object and data of a finalizer that has been taken from the host and not
 * yet run. Being static, they are roots. */
static void *taken[2];

static Record **find(void *object) {
  Record **place = &buckets[(uintptr_t)object * 2654435761u / 256 % bucket_count];
  while (*place && (*place)->object != object) place = &(*place)->next;
  return place;
}

static void *zeroed(size_t count, size_t size) {
  void *memory = calloc(count, size);
  if (!memory) abort();
  return memory;
}

static void make_room(void) {
  if (record_count < bucket_count) return;
  Record **old = buckets;
  size_t old_count = bucket_count;
  buckets = zeroed(bucket_count = 2 * bucket_count + 61, sizeof *buckets);
  for (size_t i = 0; i < old_count; i++) {
    for (Record *record = old[i], *next; record; record = next) {
      next = record->next;
      record->next = NULL;
      *find(record->object) = record;
    }
  }
  free(old);
}

/* Takes an object's record out of the table. Its function is null if it had none. */
static Record remove_record(void *object) {
  Record **place = find(object), *record = *place, copy = {0};
  if (record) {
    copy = *record;
    *place = record->next;
    free(record);
    GC_private_has_finalizers = --record_count > 0;
  }
  return copy;
}

static void set(uint32_t kind, void *object, GC_finalization_proc function, void *data, GC_finalization_proc *old, void **old_data) {
  make_room();
  Record before = remove_record(object);
  if (before.function && taken[0] == object) {
    taken[0] = taken[1] = NULL;
  } else if (before.function) {
    wasmgc_cancel_finalizer(before.id);
  }
  if (old) *old = before.function;
  if (old_data) *old_data = before.data;
  if (!function || !object || GC_base(object) != object) return;
  Record *record = zeroed(1, sizeof *record);
  *record = (Record){NULL, object, data, function, wasmgc_finalizer(object, data, kind)};
  *find(object) = record;
  GC_private_has_finalizers = ++record_count > 0;
}

void GC_register_finalizer(void *object, GC_finalization_proc function, void *data, GC_finalization_proc *old, void **old_data) {
  set(WASMGC_FINALIZE_ORDERED, object, function, data, old, old_data);
}

void GC_register_finalizer_no_order(void *object, GC_finalization_proc function, void *data, GC_finalization_proc *old, void **old_data) {
  set(WASMGC_FINALIZE_UNORDERED, object, function, data, old, old_data);
}

void GC_register_finalizer_ignore_self(void *object, GC_finalization_proc function, void *data, GC_finalization_proc *old, void **old_data) {
  set(WASMGC_FINALIZE_IGNORE_SELF, object, function, data, old, old_data);
}

int GC_should_invoke_finalizers(void) { return taken[0] || wasmgc_next_finalizer(taken); }

int GC_invoke_finalizers(void) {
  int count = 0, was_running = running;
  for (running = 1; GC_should_invoke_finalizers(); count++) {
    void *object = taken[0], *data = taken[1];
    taken[0] = taken[1] = NULL;
    remove_record(object).function(object, data);
  }
  running = was_running;
  return count;
}

void GC_set_finalize_on_demand(int on) { on_demand = on; }

int GC_get_finalize_on_demand(void) { return on_demand; }

void GC_set_finalizer_notifier(GC_finalizer_notifier_proc function) { notifier = function; }

void GC_private_collected(void) {
  static uint32_t notified_at;
  uint32_t cycle = wasmgc_statistic(WASMGC_STAT_MAJOR_COLLECTIONS);
  if (running || !GC_should_invoke_finalizers()) return;
  if (!on_demand) {
    GC_invoke_finalizers();
  } else if (notifier && notified_at != cycle) {
    notified_at = cycle;
    notifier();
  }
}

/* Asking the host takes as long as many small allocations. But a ready finalizer holds its
 * object, so it must not wait for many large ones. */
void GC_private_allocating(size_t size) {
  static size_t unasked;
  if ((unasked += size + 256) < 65536) return;
  unasked = 0;
  GC_private_collected();
}
