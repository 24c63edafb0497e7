package park

import (
	"syscall"
	"time"
	"unsafe"
)

// napThread puts the thread to sleep for about d, or until a signal, and reports whether it could.
// The call is raw so that the thread keeps its P, which would otherwise go to yet another thread.
// The kernel only reads span, and only during the call.
func napThread(d time.Duration) bool {
	span := syscall.NsecToTimespec(int64(d))
	_, _, err := syscall.RawSyscall(syscall.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&span)), 0, 0)
	return err == 0 || err == syscall.EINTR
}
