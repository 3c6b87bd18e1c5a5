package reserve

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestPopulatedPagesAreResidentAndUnchanged(t *testing.T) {
	const size = 1 << 20
	region, err := New(size)
	if err != nil {
		t.Fatal(err)
	}
	defer region.Free() //nolint:errcheck // another test covers it
	pages, _ := region.Commit(size)
	if err := unix.Madvise(pages[:1], unix.MADV_POPULATE_WRITE); err != nil {
		t.Skip("this kernel cannot populate pages: ", err)
	}
	pages[7] = 42
	var p Populator
	p.Start(pages)
	p.Wait()
	resident := make([]byte, size/os.Getpagesize())
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&pages[0])), size, uintptr(unsafe.Pointer(&resident[0])))
	if errno != 0 || resident[len(resident)-1]&1 == 0 || pages[7] != 42 || pages[size-1] != 0 {
		t.Fatalf("%v: the last page's state is %d, and the bytes are %d and %d", errno, resident[len(resident)-1], pages[7], pages[size-1])
	}
}

func TestAnticipatingKeepsWhatIsThereAndStaysInTheRegion(t *testing.T) {
	const limit = 5<<20 + 64<<10
	for _, huge := range []bool{false, true} {
		region, err := New(limit)
		if err != nil {
			t.Fatal(err)
		}
		for size := 64 << 10; size <= limit; size += 1 << 20 {
			pages, _ := region.Commit(uint64(size))
			pages[size-1] = 42
			region.Anticipate(size-64<<10, size, huge)
			region.ahead.populator.Wait()
			if region.Release(size, 0, 32<<10, false); len(pages) != size || pages[size-1] != 42 || pages[64<<10-1] != 42 || region.ahead.resident > size {
				t.Fatalf("huge %t: %d bytes of %d end with %d, and %d are resident", huge, len(pages), size, pages[size-1], region.ahead.resident)
			}
		}
		if err := region.Free(); err != nil {
			t.Fatal(err)
		}
	}
}
