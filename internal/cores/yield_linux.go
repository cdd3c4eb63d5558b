package cores

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// longSlice is well above the kernel's default, which is 3 ms at most.
const longSlice = 10 * time.Millisecond

// Yielding runs work on a thread that gives way at once to any other that wakes up.
// Its share of the CPU stays the same. From Linux 6.12 on a thread gets that by
// asking for a long time slice; older kernels ignore the request.
func Yielding(work func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if usual, err := unix.SchedGetAttr(0, 0); err == nil && usual.Policy == unix.SCHED_NORMAL {
		long := *usual
		long.Runtime = uint64(longSlice)
		if unix.SchedSetAttr(0, &long, 0) == nil {
			defer func() { _ = unix.SchedSetAttr(0, usual, 0) }() // a thread with a long slice still works
		}
	}
	work()
}
