package sched

import "internal/wasi"

// Timer is a call that waits for a time.
type Timer struct {
	// Fire must not wait.
	Fire func()
	// Wanted, unless it is nil, reports whether firing would wake anything.
	Wanted func() bool

	when int64
	// place counts from 1 in the heap, and is 0 outside it.
	place int
}

var (
	// timers is a binary heap, whose first entry is unused.
	timers []*Timer
	// reached is the latest time that has been slept until. A host may only pretend to sleep.
	reached int64
)

func now() int64 { return max(wasi.Now(wasi.Monotonic), reached) }

// Awaited reports whether a goroutine is waiting to receive from c.
func Awaited[T any](c chan T) bool { panic("the compiler supplies this function") }

// Deliver sends on a channel that has room. Unlike a send statement, it never passes.
func Deliver[T any](c chan T, value T) { panic("the compiler supplies this function") }

// Sleep waits for some nanoseconds.
func Sleep(duration int64) {
	self := Self()
	(&Timer{Fire: func() { Ready(self) }}).Start(duration)
	TryWait()
}

// Start has a timer that is not running fire after some nanoseconds.
func (t *Timer) Start(duration int64) {
	if timers == nil {
		timers, fireTimers = []*Timer{nil}, fire
		AllowOthers()
	}
	start := now()
	t.insert(start + min(max(duration, 0), 1<<63-1-start))
}

// Repeat has a timer that is firing do so again, at the first whole number of periods that is to come.
func (t *Timer) Repeat(period int64) {
	passed := t.when + (now()-t.when)/period*period
	t.insert(passed + min(period, 1<<63-1-passed))
}

func (t *Timer) insert(when int64) {
	t.when, timers = when, append(timers, t)
	t.settle(len(timers) - 1)
}

// Stop reports whether the timer was running.
func (t *Timer) Stop() bool {
	if t.place == 0 {
		return false
	}
	end := len(timers) - 1
	last := timers[end]
	if timers[end], timers = nil, timers[:end]; last != t {
		last.settle(t.place)
	}
	t.place = 0
	return true
}

// settle puts t in the heap, starting from a place that is vacant.
func (t *Timer) settle(place int) {
	for {
		other := place / 2
		if other == 0 || timers[other].when <= t.when {
			if other = 2 * place; other+1 < len(timers) && timers[other+1].when < timers[other].when {
				other++
			}
			if other >= len(timers) || timers[other].when >= t.when {
				break
			}
		}
		timers[place] = timers[other]
		timers[place].place, place = place, other
		timers[other] = t
	}
	timers[place], t.place = t, place
}

func anyWanted() bool {
	for _, t := range timers[1:] {
		if t.Wanted == nil || t.Wanted() {
			return true
		}
	}
	return false
}

func fire(sleep bool) bool {
	if len(timers) == 1 || sleep && !anyWanted() {
		return false
	}
	time := now()
	if first := timers[1].when; sleep && first > time {
		wasi.Sleep(first - time)
		time, reached = first, first
	}
	for len(timers) > 1 && timers[1].when <= time {
		t := timers[1]
		t.Stop()
		t.Fire()
	}
	return true
}
