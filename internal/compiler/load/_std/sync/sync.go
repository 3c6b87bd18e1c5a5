// Package sync has the locks of the standard package, for a program with one
// goroutine.
package sync

import (
	"internal/wasi"
	"internal/watch"
)

func fatal(message string) {
	wasi.Write(2, "fatal error: "+message+"\n")
	wasi.Exit(2)
}

const deadlock = "all goroutines are asleep - deadlock!"

// Locker is a lock.
type Locker interface {
	Lock()
	Unlock()
}

// Mutex is a lock.
type Mutex struct{ locked bool }

// TryLock locks m if it is free.
func (m *Mutex) TryLock() bool {
	if m.locked {
		return false
	}
	m.locked = true
	watch.Locks++
	return true
}

// Lock locks m. Nobody could unlock it while this waited.
func (m *Mutex) Lock() {
	if !m.TryLock() {
		fatal(deadlock)
	}
}

// Unlock unlocks m.
func (m *Mutex) Unlock() {
	if !m.locked {
		fatal("sync: unlock of unlocked mutex")
	}
	m.locked = false
	watch.Unlocked()
}

// RWMutex is a lock for many readers or one writer.
type RWMutex struct {
	writer  Mutex
	readers int
}

// Lock locks m for writing.
func (m *RWMutex) Lock() {
	if m.writer.Lock(); m.readers > 0 {
		fatal(deadlock)
	}
}

// Unlock undoes Lock.
func (m *RWMutex) Unlock() { m.writer.Unlock() }

// RLock locks m for reading.
func (m *RWMutex) RLock() {
	watch.Locks++
	if m.readers++; m.writer.locked {
		fatal(deadlock)
	}
}

// RUnlock undoes RLock.
func (m *RWMutex) RUnlock() {
	if m.readers--; m.readers < 0 {
		fatal("sync: RUnlock of unlocked RWMutex")
	}
	watch.Unlocked()
}

// Once runs a function once.
type Once struct{ done bool }

// Do calls f unless Do has been called before.
func (o *Once) Do(f func()) {
	if !o.done {
		o.done = true
		f()
	}
}

// Pool keeps the last value that it was given.
type Pool struct {
	New  func() any
	kept any
}

// Get returns the kept value, or a new one.
func (p *Pool) Get() (x any) {
	if x, p.kept = p.kept, nil; x == nil && p.New != nil {
		return p.New()
	}
	return x
}

// Put keeps x.
func (p *Pool) Put(x any) { p.kept = x }
