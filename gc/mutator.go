package gc

import (
	"context"

	"github.com/wasmgc/wasmgc/internal/heap"
)

// Mutator is the collector's side of one guest thread: its allocation buffer,
// shadow stack and barrier log. Its methods are the core imports of the guest ABI, and
// checked access to objects for Go code.
type Mutator struct{ m *heap.Mutator }

// Layout registers an element of size bytes in which word i is a reference if
// bit i of the bitmap at address refs is set. The bitmap and the name are copied.
// flags is 0 or [abi.LayoutUnprotected].
func (m *Mutator) Layout(size uint32, refs Addr, flags uint32, name Addr, nameLen uint32) (LayoutID, error) {
	return m.m.Layout(size, refs, flags, name, nameLen)
}

// LayoutNamed returns the first layout that was registered with the given name.
func (m *Mutator) LayoutNamed(name string) (LayoutID, error) { return m.m.LayoutNamed(name) }

// Alloc returns size zeroed bytes with the given layout. It may collect.
func (m *Mutator) Alloc(ctx context.Context, layout LayoutID, size uint32) (Ref, error) {
	return m.m.Alloc(ctx, layout, size)
}

// Store writes value at object+offset, with the barrier. It never collects.
func (m *Mutator) Store(object Ref, offset uint32, value Ref) error {
	return m.m.Store(object, offset, value)
}

// Forward is the read barrier. It returns r, or where r's object has moved to since r was
// written in another object. Any word may be passed. It never collects.
func (m *Mutator) Forward(r Ref) (Ref, error) { return m.m.Forward(r) }

// Exchange writes value at object+offset if expected is there, as one atomic step and with the
// barrier. It returns what was there. It never collects.
func (m *Mutator) Exchange(object Ref, offset uint32, expected, value Ref) (Ref, error) {
	return m.m.Exchange(object, offset, expected, value)
}

// Copy moves size bytes from src+srcOffset to dst+dstOffset, as memmove does,
// with the barrier on each reference written. dst is an object or an address
// outside the heap, and src is any address. It never collects.
func (m *Mutator) Copy(dst Ref, dstOffset uint32, src Ref, srcOffset, size uint32) error {
	return m.m.Copy(dst, dstOffset, src, srcOffset, size)
}

// Root makes the word at slot a root. Doing so twice is the same as once.
func (m *Mutator) Root(slot Slot) error { return m.m.Root(slot) }

// Unroot makes the word at slot stop being a root, if it is one.
func (m *Mutator) Unroot(slot Slot) error { return m.m.Unroot(slot) }

// Pin keeps an object alive and where it is, until as many calls of Unpin. What
// is not a reference into the heap is ignored.
func (m *Mutator) Pin(object Ref) error { return m.m.Pin(object) }

// Unpin undoes one Pin.
func (m *Mutator) Unpin(object Ref) error { return m.m.Unpin(object) }

// Enter pushes a frame of n zeroed roots on the shadow stack.
func (m *Mutator) Enter(n uint32) (frame Addr, err error) { return m.m.Enter(n) }

// Leave pops frame and every frame above it.
func (m *Mutator) Leave(frame Addr) error { return m.m.Leave(frame) }

// Collect runs a collection of the given kind, [abi.CollectFull] or
// [abi.CollectMinor]. Everything that was unreachable before a full collection
// is free after it. With no young generation, a minor one is a safepoint. A plug-in collector decides what it is.
func (m *Mutator) Collect(ctx context.Context, kind uint32) error { return m.m.Collect(ctx, kind) }

// Trim returns every free page to the operating system. It never collects.
func (m *Mutator) Trim() error { return m.m.Trim() }

// Safepoint lets a cycle in progress move on to its next phase. It may collect.
func (m *Mutator) Safepoint(ctx context.Context) error { return m.m.Safepoint(ctx) }

// Hash returns a number for an object that stays the same all its life. Any
// word that is not a reference into the heap is its own hash.
func (m *Mutator) Hash(object Ref) (uint32, error) { return m.m.Hash(object) }

// Unprotect lets the guest write an object's references with plain stores, for
// the rest of its life.
func (m *Mutator) Unprotect(object Ref) error { return m.m.Unprotect(object) }

// Weak returns a new weak object. It may collect, and holds key and value meanwhile.
func (m *Mutator) Weak(ctx context.Context, key, value Ref) (Ref, error) {
	return m.m.Weak(ctx, key, value)
}

// WeakKey returns the key of a weak object, or 0 once that has been found unreachable.
func (m *Mutator) WeakKey(weak Ref) (Ref, error) { return m.m.WeakKey(weak) }

// WeakValue returns the value of a weak object, or 0 once its key has been cleared.
func (m *Mutator) WeakValue(weak Ref) (Ref, error) { return m.m.WeakValue(weak) }

// Finalizer asks to be told when object is unreachable. kind is
// [abi.FinalizeUnordered] or one of its kin.
func (m *Mutator) Finalizer(object, data Ref, kind uint32) (FinalizerID, error) {
	return m.m.Finalizer(object, data, kind)
}

// CancelFinalizer drops a finalizer that has not been taken, ready or not.
func (m *Mutator) CancelFinalizer(id FinalizerID) error { return m.m.CancelFinalizer(id) }

// NextFinalizer takes the finalizer that has been ready longest, and writes its
// object and data to the two words at out, which should be roots. It returns 0 if
// none is ready.
func (m *Mutator) NextFinalizer(out Slot) (FinalizerID, error) { return m.m.NextFinalizer(out) }

// Hold returns a handle for an object, or for a word that the collector ignores. It
// never collects.
func (m *Mutator) Hold(r Ref) (*Handle, error) { return m.m.Hold(r) }

// Own makes the object of a handle the owner of value. release, unless it is nil, is
// called once: after a collection has found the object dead, or by [Heap.Close]. It
// must not use the heap. If Own fails, release is never called. Own may collect.
func (m *Mutator) Own(ctx context.Context, object *Handle, value any, release func()) error {
	return m.m.Own(ctx, object, value, release)
}

// Owned returns the value that an object owns. Any word may be passed.
func (m *Mutator) Owned(object Ref) (any, error) { return m.m.Owned(object) }

// Bytes returns a copy of the whole of an object.
func (m *Mutator) Bytes(object Ref) ([]byte, error) { return m.m.Bytes(object) }

// WriteBytes writes data at offset in an object, where there must be no reference.
func (m *Mutator) WriteBytes(object Ref, offset uint32, data []byte) error {
	return m.m.WriteBytes(object, offset, data)
}

// Field returns the reference at offset in an object.
func (m *Mutator) Field(object Ref, offset uint32) (Ref, error) { return m.m.Field(object, offset) }

// SetField is [Mutator.Store] for an offset at which the object must have a reference.
func (m *Mutator) SetField(object Ref, offset uint32, value Ref) error {
	return m.m.SetField(object, offset, value)
}

// SizeOf returns the size that an object was allocated with.
func (m *Mutator) SizeOf(object Ref) (uint32, error) { return m.m.SizeOf(object) }

// LayoutOf returns the layout of an object.
func (m *Mutator) LayoutOf(object Ref) (LayoutID, error) { return m.m.LayoutOf(object) }

// Statistic returns a figure that one of the Stat constants of package abi names.
func (m *Mutator) Statistic(which uint32) (uint32, error) { return m.m.Statistic(which) }

// Inhibit stops all collection while on is true, even that which the guest or the host
// asks for. The heap just grows, and at its limit runs out of memory.
func (m *Mutator) Inhibit(on bool) error { return m.m.Inhibit(on) }
