package core

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/park"
)

var (
	descs  sync.Pool
	making atomic.Int32 // goroutines that are allocating a descriptor
)

// newDesc returns a descriptor, on which the caller defers finish.
func newDesc(k kind, standIn bool) *desc {
	d, ok := descs.Get().(*desc)
	if !ok {
		d = makeDesc()
	}
	d.kind, d.standIn, d.ended = k, standIn, false
	return d
}

// makeDesc is for a caller who has found the pool empty.
//
// While the collector holds one such caller up, its P still has no descriptor. That P would send
// every goroutine in the program after the first, and the runtime lets them go again one by one.
// So the others first cede for about a time slice, after which they tend to be on another P.
func makeDesc() *desc {
	for n := 0; n < 6*park.Cessions && making.Load() != 0 && cede(n); n++ {
		if d, ok := descs.Get().(*desc); ok {
			return d
		}
	}
	making.Add(1)
	defer making.Add(-1)
	d := &desc{lastLayout: countLayout}
	d.reads = d.own[:0]
	d.writes.init()
	d.activity = register(d)
	return d
}

// crowdPerProc is how many descriptors for each P make a crowd.
const crowdPerProc = 8

// cede is park.Cede, unless the crowd that it is to prevent is there already. It would then only
// make each round of the scheduler longer.
func cede(already int) bool {
	return activities.count.Load() < crowdPerProc*int64(runtime.GOMAXPROCS(0)) && park.Cede(already)
}
