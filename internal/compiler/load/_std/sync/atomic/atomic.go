// Package atomic has what package math/rand expects, for a program with one goroutine.
package atomic

// Pointer holds a *T.
type Pointer[T any] struct{ p *T }

// Load returns the pointer.
func (x *Pointer[T]) Load() *T { return x.p }

// Store sets the pointer.
func (x *Pointer[T]) Store(p *T) { x.p = p }

// CompareAndSwap sets the pointer to next if it is old.
func (x *Pointer[T]) CompareAndSwap(old, next *T) bool {
	if x.p != old {
		return false
	}
	x.p = next
	return true
}
