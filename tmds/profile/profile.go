// Package profile finds where transactions conflict. It samples conflicts into the
// runtime/pprof profile "tmds.conflicts":
//
//	defer profile.Start(100)()
//
// With net/http/pprof in the program, read it like any other profile:
//
//	go tool pprof -lines -top http://localhost:6060/debug/pprof/tmds.conflicts
//
// A sample's stack ends at the line that read what another goroutine then changed, and
// that line names the container. For a direct call with a callback, such as Compute, it
// is the line of the call. The profile holds the latest 4,096 samples.
//
// A transaction's sample is taken when the body runs again and repeats the read. If that
// run takes another path, the sample is of its read in the same position, if it has one.
package profile

import (
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"

	"github.com/go-tmds/stm/internal/protocol/diag"
)

const maxSamples = 4096

var (
	conflicts = pprof.NewProfile("tmds.conflicts")

	recording sync.Mutex
	samples   uint64 // taken so far, which numbers them; guarded by recording
)

// Start empties the profile, and samples one conflict in rate until stop is called. The
// samples stay readable after that, and calling stop again does nothing. Each sample
// takes a few microseconds, of a goroutine that has just lost a conflict.
//
// Start panics if rate is not positive, or if an earlier Start has not been stopped.
func Start(rate int) (stop func()) {
	if rate < 1 {
		panic("tmds: profile.Start needs a rate of 1 or more; 1 samples every conflict")
	}
	recording.Lock()
	defer recording.Unlock()
	p := &diag.Profiler{Rate: rate, Record: record}
	if !diag.Profiling.CompareAndSwap(nil, p) {
		panic("tmds: profile.Start was called again before stop")
	}
	for age := range uint64(maxSamples) {
		conflicts.Remove(samples - age)
	}
	return func() { diag.Profiling.CompareAndSwap(p, nil) }
}

func record(earlier uint64) uint64 {
	skip := libraryFrames()
	recording.Lock()
	defer recording.Unlock()
	samples++
	conflicts.Remove(earlier)
	conflicts.Remove(samples - maxSamples)
	conflicts.Add(samples, skip)
	return samples
}

// libraryFrames counts the frames from itself up to the user's code.
func libraryFrames() (n int) {
	var pcs [64]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(1, pcs[:])])
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); !inLibrary(frame) && !drivesIterator(frame) {
			break
		}
		n++
	}
	return n
}

// inLibrary goes by the file, since a closure is named after the function that it
// was inlined into.
func inLibrary(frame runtime.Frame) bool {
	for _, dir := range [...]string{"engine", "specstm", "tmds", "internal/protocol", "internal/container"} {
		if strings.HasPrefix(frame.File, root+dir+"/") {
			return !strings.HasSuffix(frame.File, "_test.go")
		}
	}
	return false
}

// root is the directory that the module was built from, with a final slash.
var root = func() string {
	_, file, _, _ := runtime.Caller(0)
	return strings.TrimSuffix(file, "tmds/profile/profile.go")
}()

func drivesIterator(frame runtime.Frame) bool {
	pkg, _, _ := strings.Cut(frame.Function, ".")
	return pkg == "slices" || pkg == "maps" || pkg == "iter"
}
