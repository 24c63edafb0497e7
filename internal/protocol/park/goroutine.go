package park

import (
	"bytes"
	"runtime"
	"sync"
	"time"
)

// Goroutine returns the caller's number, which is not 0. Finding it takes a stack trace,
// under a lock of the runtime's, so it is only for operations that are slow already.
func Goroutine() uint64 {
	id := fromHeader("goroutine ")
	if id == 0 {
		panic("tmds: cannot find the goroutine's number in its stack trace")
	}
	return id
}

// InBubble reports whether now, from time.Now, was read in a testing/synctest bubble.
func InBubble(now time.Time) bool {
	return now == now.Round(0) //nolint:staticcheck // only a bubble's clock has no monotonic reading
}

// bubble returns the number of the caller's testing/synctest bubble, or 0.
func bubble() uint64 {
	if !InBubble(time.Now()) {
		return 0
	}
	return fromHeader("synctest bubble ")
}

const headerBytes = 160

var headers = sync.Pool{New: func() any { return new([headerBytes]byte) }}

// fromHeader returns the number after prefix in the first line of the caller's stack trace:
//
//	goroutine 7 [running, synctest bubble 1]:
func fromHeader(prefix string) (n uint64) {
	buf := headers.Get().(*[headerBytes]byte)
	defer headers.Put(buf)
	header, _, _ := bytes.Cut(buf[:runtime.Stack(buf[:], false)], []byte("\n"))
	_, rest, _ := bytes.Cut(header, []byte(prefix))
	for _, c := range rest {
		if c < '0' || c > '9' {
			break
		}
		n = 10*n + uint64(c-'0')
	}
	return n
}
