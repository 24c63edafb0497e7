package core

import (
	"bytes"
	"runtime"
)

// A goroutine identifies one. Finding out takes microseconds, so it is done only
// by those who are about to queue or have met the token.
type goroutine struct {
	id     uint64
	bubble uint64 // its testing/synctest bubble, or 0
}

// currentGoroutine reads the first line of the caller's stack trace:
//
//	goroutine 7 [running, synctest bubble 1]:
func currentGoroutine() goroutine {
	buf := make([]byte, 160)
	header, _, _ := bytes.Cut(buf[:runtime.Stack(buf, false)], []byte("\n"))
	g := goroutine{numberAfter(header, "goroutine "), numberAfter(header, "synctest bubble ")}
	if g.id == 0 {
		panic("tmds: cannot find the goroutine's number in the stack header " + string(header))
	}
	return g
}

func numberAfter(text []byte, prefix string) (n uint64) {
	_, rest, _ := bytes.Cut(text, []byte(prefix))
	for _, c := range rest {
		if c < '0' || c > '9' {
			break
		}
		n = 10*n + uint64(c-'0')
	}
	return n
}
