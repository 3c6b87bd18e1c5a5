// Package abi describes what a guest imports from wasmgc: the names, the
// signatures and the constants. docs/abi.md gives the rules that go with them,
// and include/wasmgc.h declares the same imports for C.
package abi

// Module is the module name under which a guest imports the collector.
const Module = "wasmgc"

// WASIModule is the module name of WASI preview 1, which guests may import too.
const WASIModule = "wasi_snapshot_preview1"

// Version is the version of the guest ABI. Imports may be added within a
// version; none is ever changed or removed.
const Version = 1

// MemoryExport is the name under which a guest exports its linear memory.
const MemoryExport = "memory"

// MovableExport is the name of an export, of any kind, by which a guest declares
// that its objects may move: it reads its references back from its roots after
// every call that may collect.
const MovableExport = "wasmgc_movable"

// ReadBarrierExport is the name of an export, of any kind, by which a guest declares that it
// passes each reference that it loads from an object through [Forward]. It implies [MovableExport].
const ReadBarrierExport = "wasmgc_read_barrier"

// ConservativeExport is the name of an export, of any kind, by which a guest declares
// that it keeps no rules: the collector must find its references, wherever they are.
const ConservativeExport = "wasmgc_conservative"

// FrameWindowExport is the name of a constant i32 global by which a guest declares that it never
// writes a shadow stack more than that many words below its top.
const FrameWindowExport = "wasmgc_frame_window"

// A guest may export these two functions, with no parameters or results.
const (
	// ForkingExport is called before a snapshot is taken, to let go of what cannot be copied.
	ForkingExport = "wasmgc_forking"
	// ForkedExport is called in each child of a snapshot before anything else, to forget what children must not share.
	ForkedExport = "wasmgc_forked"
)

// VariablesSection is the name of a custom section in which a guest may name its roots, for heap
// dumps. Each line of it has an address, a size in bytes and a name, with spaces between.
const VariablesSection = "wasmgc.variables"

// PlacesSection is the name of a custom section in which a guest may say where in its source each
// call is, for the imports that show a stack.
const PlacesSection = "wasmgc.places"

// DataEnd and HeapBase are the names of exported constants by which a conservative guest may
// say where its static data ends, and where that and its stack both have ended.
const (
	DataEnd  = "__data_end"
	HeapBase = "__heap_base"
)

// StackPointer is the name, as an export or in the name section, of a mutable i32
// global that the host sets back when a call fails. Clang keeps the top of the C
// stack there.
const StackPointer = "__stack_pointer"

// The names of the imports.
const (
	Alloc     = "alloc"
	TryAlloc  = "try_alloc"
	Store     = "store"
	Root      = "root"
	Unroot    = "unroot"
	Enter     = "enter"
	Leave     = "leave"
	Layout    = "layout"
	Copy      = "copy"
	Collect   = "collect"
	Safepoint = "safepoint"
	Hash      = "hash"
	Forward   = "forward"

	Pin             = "pin"
	Unpin           = "unpin"
	Unprotect       = "unprotect"
	Weak            = "weak"
	WeakKey         = "weak_key"
	WeakValue       = "weak_value"
	Finalizer       = "finalizer"
	CancelFinalizer = "cancel_finalizer"
	NextFinalizer   = "next_finalizer"

	SizeOf    = "size_of"
	LayoutOf  = "layout_of"
	Statistic = "statistic"
	Inhibit   = "inhibit"
	Tune      = "tune"

	Backtrace = "backtrace"
	Callers   = "callers"
	Place     = "place"

	Gather = "gather"
	Report = "report"

	Fiber       = "fiber"
	Resume      = "resume"
	Yield       = "yield"
	FiberStatus = "fiber_status"

	Spawn    = "spawn"
	Join     = "join"
	Exchange = "exchange"

	// These are only for conservative guests.
	Base         = "base"
	RootRange    = "root_range"
	UnrootRange  = "unroot_range"
	WeakSlot     = "weak_slot"
	SwapWeakSlot = "swap_weak_slot"
	DropRefs     = "drop_refs"
)

// Layout identifiers.
const (
	// LayoutBytes is the layout of objects that hold no references.
	LayoutBytes = 0
	// LayoutRefs is the layout of objects in which every word is a reference.
	LayoutRefs = 1
	// FirstLayout is what the first call of the layout import returns. Each
	// later call takes the next number, and returns it unless the layout is
	// unprotected.
	FirstLayout = 2
)

// LayoutUnprotected is a flag of the layout import. The references in its
// objects are written with plain stores.
const LayoutUnprotected = 1

// Kinds of finalizer.
const (
	// FinalizeUnordered is ready as soon as its object is unreachable, and
	// brings the object back.
	FinalizeUnordered = 0
	// FinalizeOrdered also holds back the finalizers of all that its object
	// reaches. It is never ready if the object reaches itself.
	FinalizeOrdered = 1
	// FinalizeCleanup is ready once its object has been freed.
	FinalizeCleanup = 2
	// FinalizeIgnoreSelf is FinalizeOrdered, except that the references which an
	// object has to itself do not count.
	FinalizeIgnoreSelf = 3
	// FinalizeLast is FinalizeOrdered, and also waits while the object of an
	// unordered finalizer reaches its own.
	FinalizeLast = 4
)

// Kinds of weak slot, for the swap_weak_slot import.
const (
	// SlotShort is cleared before any finalizer brings its object back.
	SlotShort = 0
	// SlotLong is cleared only as its object is freed.
	SlotLong = 1
)

// Settings of the tune import.
const (
	// TuneMaxHeap is a limit on the heap's bytes, within the host's own. 0 undoes it.
	TuneMaxHeap = iota
	// TuneMinHeap is the bytes that the heap may reach before a cycle is due.
	TuneMinHeap
	// TuneGrowth is what may be allocated between cycles, as a percentage of the usual.
	TuneGrowth
)

// Results of the fiber_status import.
const (
	// FiberSuspended has yielded, or has yet to start.
	FiberSuspended = 0
	// FiberRunning is running, or is waiting for a fiber that it has resumed.
	FiberRunning = 1
	// FiberFinished has returned, or was running when a call failed.
	FiberFinished = 2
)

// Arguments of the statistic import. Its result is the low 32 bits of the figure.
const (
	StatHeapBytes = iota
	StatLiveBytes
	StatAllocatedBytes
	StatMinorCollections
	StatMajorCollections
	// StatHeapLimit is the most that StatHeapBytes can be.
	StatHeapLimit
	StatPauseMilliseconds
)

// What the place import can be asked about a place: a number for a line of a function, as the callers import gives.
const (
	// PlaceFunction and PlaceFile are texts, and the result is the whole length.
	PlaceFunction = iota
	PlaceFile
	PlaceLine
	// PlaceStart is the place at which the function starts.
	PlaceStart
	// PlaceOfSlot is PlaceStart for the function at an index of table 0, which is passed as the place.
	PlaceOfSlot
)

// MaxGather is the most ranges that the gather import takes.
const MaxGather = 1024

// What the report import can be told. Each text is added to the earlier ones of its kind.
const (
	// ReportError is an error, which takes the place of the call's results.
	ReportError = iota
	// ReportHeading is what comes before the value of a panic in a message, if that is not "panic: ".
	ReportHeading
	// ReportValue and ReportStack describe a panic.
	ReportValue
	ReportStack
	// ReportSurvivable has no text, and says that the guest could be called again after that panic. If the
	// embedder wants that, the call into the guest ends here.
	ReportSurvivable
)

// Arguments of the collect import.
const (
	// CollectFull asks for a whole cycle, finished on return.
	CollectFull = 0
	// CollectMinor asks for a collection of the young generation.
	CollectMinor = 1
)

// Import is the signature of one imported function. Every parameter and
// result is an i32.
type Import struct {
	Name string
	// Params names the parameters, in order.
	Params []string
	// Result names the result, and is empty if there is none.
	Result string
	// MayCollect says that objects which no root reaches can be freed during
	// the call.
	MayCollect bool
}

// Imports returns every import of [Module].
func Imports() []Import {
	return []Import{
		{Name: Alloc, Params: []string{"layout", "size"}, Result: "ref", MayCollect: true},
		{Name: Store, Params: []string{"obj", "offset", "value"}},
		{Name: Root, Params: []string{"slot"}},
		{Name: Unroot, Params: []string{"slot"}},
		{Name: Enter, Params: []string{"n"}, Result: "frame"},
		{Name: Leave, Params: []string{"frame"}},
		{Name: Layout, Params: []string{"size", "bitmap", "flags", "name", "name_len"}, Result: "id"},
		{Name: Copy, Params: []string{"dst", "dst_offset", "src", "src_offset", "size"}},
		{Name: Collect, Params: []string{"kind"}, MayCollect: true},
		{Name: Safepoint, MayCollect: true},
		{Name: Hash, Params: []string{"obj"}, Result: "hash"},
		{Name: Pin, Params: []string{"obj"}},
		{Name: Unpin, Params: []string{"obj"}},
		{Name: Unprotect, Params: []string{"obj"}},
		{Name: Weak, Params: []string{"key", "value"}, Result: "ref", MayCollect: true},
		{Name: WeakKey, Params: []string{"weak"}, Result: "ref"},
		{Name: WeakValue, Params: []string{"weak"}, Result: "ref"},
		{Name: Finalizer, Params: []string{"obj", "data", "kind"}, Result: "id"},
		{Name: CancelFinalizer, Params: []string{"id"}},
		{Name: NextFinalizer, Params: []string{"out"}, Result: "id"},
		{Name: SizeOf, Params: []string{"obj"}, Result: "size"},
		{Name: LayoutOf, Params: []string{"obj"}, Result: "id"},
		{Name: Statistic, Params: []string{"which"}, Result: "value"},
		{Name: Inhibit, Params: []string{"on"}},
		{Name: Base, Params: []string{"word"}, Result: "ref"},
		{Name: RootRange, Params: []string{"start", "size"}},
		{Name: UnrootRange, Params: []string{"start", "size"}},
		{Name: WeakSlot, Params: []string{"slot", "obj"}, Result: "was"},
		{Name: DropRefs, Params: []string{"obj"}},
		{Name: Fiber, Params: []string{"function", "data", "stack_size"}, Result: "ref", MayCollect: true},
		{Name: Resume, Params: []string{"fiber", "value"}, Result: "ref", MayCollect: true},
		{Name: Yield, Params: []string{"value"}, Result: "ref", MayCollect: true},
		{Name: FiberStatus, Params: []string{"fiber"}, Result: "status"},
		{Name: Spawn, Params: []string{"function", "data", "stack_size"}, Result: "id"},
		{Name: Join, Params: []string{"id"}, Result: "ref", MayCollect: true},
		{Name: Exchange, Params: []string{"obj", "offset", "expected", "value"}, Result: "ref"},
		{Name: Backtrace, Params: []string{"out", "size"}, Result: "length"},
		{Name: Callers, Params: []string{"skip", "out", "count"}, Result: "found"},
		{Name: Place, Params: []string{"place", "what", "out", "size"}, Result: "value"},
		{Name: TryAlloc, Params: []string{"layout", "size"}, Result: "ref", MayCollect: true},
		{Name: Tune, Params: []string{"which", "value"}},
		{Name: SwapWeakSlot, Params: []string{"slot", "obj", "kind"}, Result: "old"},
		{Name: Forward, Params: []string{"ref"}, Result: "ref"},
		{Name: Gather, Params: []string{"ranges", "count"}, Result: "ref", MayCollect: true},
		{Name: Report, Params: []string{"kind", "text", "length"}},
	}
}
