package reserve

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const canPopulate = true

// populate fails before Linux 5.14. The pages are then faulted in as usual.
func populate(b []byte) {
	_, _, _ = unix.RawSyscall(unix.SYS_MADVISE, uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)), unix.MADV_POPULATE_WRITE)
}

// adviseHuge fails on a kernel that has no such pages.
func adviseHuge(b []byte, wanted bool) {
	advice := unix.MADV_NOHUGEPAGE
	if wanted {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(b, advice)
}
